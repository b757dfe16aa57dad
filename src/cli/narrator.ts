/** Tells what happens in a lab, a line at a time. */
import type { Trace } from '../api/trace';
import { plural, printable } from '../core/text';
import type { Found } from '../lab/expectations';
import type { StepResult } from '../lab/junit';
import type { Reporter } from '../lab/runner';
import type { Clock } from '../platform/platform';
import type { Row, ViewName } from '../speaker/catalog';
import type { EventType, Explanation, SpeakerEvent } from '../speaker/control';
import { valuesAt } from '../speaker/filter';
import { print } from './output';
import { indent, renderExplanation, renderNotes, renderTable } from './render';
import { renderTrace } from './render-trace';

export const NARRATED_EVENTS: readonly EventType[] = ['neighbor', 'route', 'flow'];

const MOST_ROWS_FOUND = 15;

const ROUTE_NAMES: Readonly<Record<string, string>> = {
  1: 'I-PMSI A-D',
  2: 'Inter-AS I-PMSI A-D',
  3: 'S-PMSI A-D',
  4: 'Leaf A-D',
  5: 'Source Active',
  6: 'Shared Tree Join',
  7: 'Source Tree Join',
};

function field(row: Row, name: string): string {
  return valuesAt(row, [name]).join(',');
}

function describeRoute({ action, data }: SpeakerEvent): string | undefined {
  const family = field(data, 'family');
  const route = field(data, 'route');
  const isOwn = data.from === 'local';
  if (family === 'rt-constraint') return undefined;
  const kind = family.endsWith('-mvpn') ? ROUTE_NAMES[route[0]] : 'VPN route';
  // Every PE learns every other's routes of these kinds, which would drown the rest.
  if (!isOwn && (kind === 'VPN route' || route[0] === '1')) return undefined;
  if (action === 'delete') return `drops ${kind} ${route}`;
  if (!isOwn) return `learns ${kind} ${route}`;
  const details = [field(data, 'tunnelType'), data.label ? `label ${field(data, 'label')}` : ''];
  return [`advertises ${kind} ${route}`, ...details.filter(Boolean)].join(', ');
}

function describeFlow({ action, data }: SpeakerEvent): string {
  const flow = `(${field(data, 'source')},${field(data, 'group')})`;
  const isIngress = data.role === 'ingress';
  if (action === 'delete') return `no longer ${isIngress ? 'sends' : 'receives'} ${flow}`;
  if (data.pmsi === null) return `has ${flow} in state ${field(data, 'state')}`;
  const verb = isIngress ? `sends ${flow}` : `receives ${flow} from ${field(data, 'upstreamPe')}`;
  return `${verb} on the ${field(data, 'pmsi').toUpperCase()} tunnel (${field(data, 'tunnelType')})`;
}

function describeNeighbor({ data }: SpeakerEvent): string {
  const address = field(data, 'address');
  if (data.state === 'established') return `has a session with ${address}`;
  return `lost its session with ${address}: ${field(data, 'lastError')}`;
}

function renderFound(found: Found): string {
  if (found.kind === 'text') return found.text;
  if (found.kind === 'trace') return `${found.fault}\n${indent(renderTrace(found.trace))}`;
  if (found.kind === 'explanation') return `\n${indent(renderExplanation(found.explanation))}`;
  const { view, rows, fields, matching } = found;
  const more = rows.length > MOST_ROWS_FOUND ? `\n… and ${rows.length - MOST_ROWS_FOUND} more` : '';
  const table = renderTable(view, rows.slice(0, MOST_ROWS_FOUND), fields);
  return `${plural(matching, 'matching row')}, among:\n${indent(table + more)}`;
}

export class Narrator implements Reporter {
  /** One for each step that has begun. */
  readonly results: StepResult[] = [];
  private readonly startedAt: number;
  private stepBegan: number = 0;
  private isFinished: boolean = false;
  private readonly lastTold: Map<string, string> = new Map();

  constructor(
    private readonly clock: Clock,
    private readonly tellsPasses: boolean,
  ) {
    this.startedAt = clock.now();
  }

  heard(event: SpeakerEvent): void {
    const { type, node = '', data } = event;
    let text: string | undefined;
    if (type === 'neighbor') text = describeNeighbor(event);
    if (type === 'route') text = describeRoute(event);
    if (type === 'flow') text = describeFlow(event);
    const subject = ['address', 'family', 'route', 'vrf', 'source', 'group', 'role'];
    const identity = type === 'route' ? subject.slice(1, 3) : subject;
    const key = [node, ...identity.map((name) => field(data, name))].join(' ');
    if (text === undefined || text === this.lastTold.get(key)) return;
    if (event.action === 'delete') this.lastTold.delete(key);
    else this.lastTold.set(key, text);
    this.line(`${node} ${text}`);
  }

  begins(): void {
    this.stepBegan = this.clock.now();
    this.results.push({ seconds: 0, failure: 'the lab was interrupted' });
  }

  ended(failure?: string): void {
    if (this.isFinished) return;
    this.results[this.results.length - 1] = {
      seconds: (this.clock.now() - this.stepBegan) / 1000,
      failure,
    };
  }

  said(text: string): void {
    print(`\n== ${text}`);
  }

  did(text: string): void {
    this.line(`> ${text}`);
  }

  showed(view: ViewName, rows: readonly Row[]): void {
    print(indent([renderTable(view, rows), ...renderNotes(rows)].join('\n')));
  }

  explained(explanation: Explanation): void {
    print(indent(renderExplanation(explanation)));
  }

  traced(trace: Trace): void {
    print(indent(renderTrace(trace)));
  }

  passed(wanted: string): void {
    if (this.tellsPasses) this.line(`ok: ${wanted}`);
  }

  /** A step that is still waiting was interrupted, and its failure is no news. */
  finish(): void {
    this.isFinished = true;
  }

  failed(place: string, wanted: string, found: Found): void {
    if (this.isFinished) return;
    this.line(`FAILED at ${place}`);
    const failure = `  wanted: ${wanted}\n  found:  ${renderFound(found)}`;
    print(failure);
    this.ended(failure);
  }

  private line(text: string): void {
    const seconds = (this.clock.now() - this.startedAt) / 1000;
    print(`${seconds.toFixed(2).padStart(7)}s  ${printable(text)}`);
  }
}
