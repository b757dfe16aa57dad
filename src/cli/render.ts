import { unique } from '../core/collections';
import { printable } from '../core/text';
import { type Json, type Row, type ViewName, VIEWS } from '../speaker/catalog';
import type { Explanation } from '../speaker/control';

function cellOf(value: Json): string {
  if (value === null || value === undefined || value === '') return '-';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value !== 'object') return printable(String(value));
  if (Array.isArray(value)) return value.map(cellOf).join(', ') || '-';
  const parts = Object.entries(value).map(([name, inner]) => `${name} ${cellOf(inner)}`);
  return parts.join(' ') || '-';
}

function formatUptime(seconds: number): string {
  const clock = new Date(seconds * 1000).toISOString().slice(11, 19);
  return seconds < 86_400 ? clock : `${Math.floor(seconds / 86_400)}d ${clock}`;
}

/** `also` names fields to show beside the view's usual columns. */
export function renderTable(
  view: ViewName,
  rows: readonly Row[],
  also: readonly string[] = [],
): string {
  if (rows.length === 0) return `no ${view === 'forwarding' ? 'forwarding entries' : view}`;
  const extra = also.map((field) => field.split('.')[0]);
  // It is rare, but without it a stale route would look like any other.
  if (rows.some(({ stale }) => [stale].flat().some(Boolean))) extra.push('stale');
  const fields = [
    ...new Set([...(rows[0].node ? ['node'] : []), ...VIEWS[view].columns, ...extra]),
  ];
  const heading = fields.map((field) => field.replace(/[A-Z]/g, ' $&').toUpperCase());
  const cells = rows.map((row) =>
    fields.map((field) => {
      const value = row[field];
      return field === 'uptime' && typeof value === 'number' ? formatUptime(value) : cellOf(value);
    }),
  );
  const lines = [heading, ...cells];
  const widths = fields.map((_, column) =>
    lines.reduce((widest, line) => Math.max(widest, line[column].length), 0),
  );
  return lines
    .map((line) =>
      line
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

const MAX_NOTES = 5;

/** What the rows have to say that fits in no column. */
export function renderNotes(rows: readonly Row[]): string[] {
  const notes = unique(
    rows.flatMap(({ node, note }) =>
      note ? `note: ${node ? `${cellOf(node)}: ` : ''}${cellOf(note)}` : [],
    ),
  );
  const more = notes.length - MAX_NOTES;
  return more > 0 ? [...notes.slice(0, MAX_NOTES), `note: and ${more} more: see --json`] : notes;
}

export function renderExplanation(explanation: Explanation): string {
  const { vrf, source, group, role, blockedAt, steps } = explanation;
  const passes = { egress: 'can arrive', ingress: 'is sent', bridge: 'is forwarded' }[role];
  const verdict = blockedAt === null ? passes : `is blocked at ${blockedAt}`;
  const width = Math.max(12, ...steps.map(({ step }) => step.length + 2));
  const lines = steps.map(
    ({ step, ok, text }) =>
      `  ${(ok ? 'ok' : 'BLOCKED').padEnd(8)}${step.padEnd(width)}${printable(text)}`,
  );
  return [`(${source},${group}) in ${vrf} ${verdict}`, ...lines].join('\n');
}

/** A regular expression's `^` would also match after U+2028, in the middle of a neighbor's text. */
export function indent(text: string, margin: string = '    '): string {
  return margin + text.replaceAll('\n', `\n${margin}`);
}
