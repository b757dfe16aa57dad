/** The commands that read a running speaker. */
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type ApiClient, ApiError } from '../api/client';
import { InputError } from '../core/errors';
import { parseDuration, parseInteger } from '../core/numbers';
import { plural, suggest } from '../core/text';
import { isViewName, type Row, VIEW_NAMES, type ViewName } from '../speaker/catalog';
import type { FlowRequest } from '../speaker/control';
import { checkViewFilter, type Filter, parseViewName } from '../speaker/filter';
import { naming } from '../speaker/naming';
import { connect, type ConnectionFlags } from './connection';
import { EXIT, outputClosed, print, printError, printJson } from './output';
import { indent, renderExplanation, renderNotes, renderTable } from './render';
import { renderTrace } from './render-trace';

export interface ShowFlags extends ConnectionFlags {
  readonly json?: boolean;
  readonly limit?: string;
}

export interface WaitFlags extends ConnectionFlags {
  readonly count?: string;
  readonly timeout: string;
}

const POLL_MS = 100;
const ROWS_ON_TIMEOUT = '20';

function isPrefix(word: string): boolean {
  const parts = /^(.*)\/\d+$/.exec(word);
  return parts !== null && isIP(parts[1]) !== 0;
}

function parseFilters(view: ViewName, words: readonly string[]): Filter {
  const entries = words.map((word) => {
    const parts = /^([^=]+)=(.*)$/.exec(word);
    if (parts) return [parts[1], parts[2]] as const;
    if (view === 'routes') return [isPrefix(word) ? 'prefix' : 'route', word] as const;
    throw new InputError(`"${word}" is not a filter: write FIELD=VALUE, like state=up`);
  });
  const filter = Object.fromEntries(entries);
  if (Object.keys(filter).length < entries.length) {
    throw new InputError('a field is filtered twice: for a whole list write FIELD=[a,b]');
  }
  if ('node' in filter) throw new InputError('a node is not a field: use --node NAME');
  checkViewFilter(view, filter);
  return filter;
}

async function fetchRows(
  client: ApiClient,
  view: ViewName,
  filter: Filter,
  limit?: string,
): Promise<Row[]> {
  const batches: (readonly Row[])[] = [];
  for await (const batch of client.rows(view, filter, limit)) batches.push(batch);
  return batches.flat();
}

export async function show(name: string, words: string[], flags: ShowFlags): Promise<void> {
  const view = parseViewName(name);
  const filter = parseFilters(view, words);
  const client = await connect(flags);
  if (!flags.json) {
    const rows = await fetchRows(client, view, filter, flags.limit);
    print(renderTable(view, rows, Object.keys(filter)));
    return renderNotes(rows).forEach(printError);
  }
  // A million routes would not fit in one string.
  let held = '[';
  const closed = outputClosed();
  for await (const batch of client.rows(view, filter, flags.limit)) {
    if (closed.aborted) return;
    for (const row of batch) {
      print(held === '[' ? held : `${held},`);
      held = indent(JSON.stringify(row, undefined, 2), '  ');
    }
  }
  print(held === '[' ? '[]' : `${held}\n]`);
}

export async function explain(flow: FlowRequest, flags: ShowFlags): Promise<void> {
  const explanation = await (await connect(flags)).explain(flow);
  if (flags.json) printJson(explanation);
  else print(renderExplanation(explanation));
}

export async function trace(flow: FlowRequest, flags: ShowFlags): Promise<void> {
  const result = await (await connect(flags)).trace(flow);
  if (flags.json) printJson(result);
  else print(renderTrace(result));
}

export async function events(types: string | undefined, flags: ConnectionFlags): Promise<void> {
  const client = await connect(flags);
  const closed = outputClosed();
  try {
    for await (const event of client.events(types, closed)) print(JSON.stringify(event));
  } catch (error) {
    if (!closed.aborted) throw error;
  }
}

/** Returns undefined once it holds, and until then a way to say what is there. */
type Condition = (client: ApiClient) => Promise<(() => Promise<string>) | undefined>;

function rowsCondition(view: ViewName, filter: Filter, count: number | undefined): Condition {
  return async (client) => {
    const rows = await fetchRows(client, view, filter, count === undefined ? '1' : undefined);
    if (count === undefined ? rows.length > 0 : rows.length === count) return undefined;
    return async (): Promise<string> => {
      const some = await fetchRows(client, view, {}, ROWS_ON_TIMEOUT);
      const table = indent(renderTable(view, some, Object.keys(filter)));
      return `${plural(rows.length, 'row')} matched, among:\n${table}`;
    };
  };
}

const allEstablished: Condition = async (client) => {
  const rows = await fetchRows(client, 'neighbors', {});
  const expected = rows.filter((row) => row.state !== 'idle');
  if (expected.length > 0 && expected.every((row) => row.state === 'established')) return undefined;
  return (): Promise<string> =>
    Promise.resolve(`there is:\n${indent(renderTable('neighbors', rows))}`);
};

function parseCondition(name: string, words: string[], flags: WaitFlags): Condition {
  if (isViewName(name)) {
    const { count: text } = flags;
    const count =
      text === undefined ? undefined : naming('--count', () => parseInteger(text, 0, 2 ** 32));
    return rowsCondition(name, parseFilters(name, words), count);
  }
  if (name !== 'ready' && name !== 'established') {
    const fix = suggest(name, ['ready', 'established', ...VIEW_NAMES]);
    throw new InputError(`"${name}" is not a condition: ${fix}`);
  }
  if (words.length > 0 || flags.count !== undefined) {
    throw new InputError(`"${name}" takes no filters or count: use a view, like "wait neighbors"`);
  }
  return name === 'established'
    ? allEstablished
    : (client): Promise<undefined> => client.ready().then(() => undefined);
}

export async function wait(name: string, words: string[], flags: WaitFlags): Promise<void> {
  const condition = parseCondition(name, words, flags);
  const timeout = naming('--timeout', () => parseDuration(flags.timeout));
  const deadline = performance.now() + timeout;
  const client = await connect(flags, Math.max(timeout, 1000));
  for (;;) {
    // The speaker may not have started yet.
    const describe = await condition(client).catch((error: unknown) => {
      if (error instanceof ApiError) return (): Promise<string> => Promise.resolve(error.message);
      throw error;
    });
    if (!describe) return;
    if (performance.now() >= deadline) {
      const wanted = [name, ...words, ...(flags.count ? [`(count ${flags.count})`] : [])].join(' ');
      printError(`timed out after ${flags.timeout} waiting for ${wanted}: ${await describe()}`);
      process.exitCode = EXIT.failed;
      return;
    }
    await sleep(POLL_MS);
  }
}
