import type { Trace } from '../api/trace';
import { formatDuration } from '../core/numbers';
import { plural } from '../core/text';
import type { Row, ViewName } from '../speaker/catalog';
import type { Explanation } from '../speaker/control';
import { formatFilter, matcher } from '../speaker/filter';
import { type Driver, labRows } from './driver';
import { explainInLab } from './explain';
import { checkPackets, checkProbes, describePackets } from './hosts/packets';
import type { Expectation } from './lab';
import { traceFlow } from './trace';
import { describeTrace, faultOf } from './trace/expectation';

/** What was there in place of what was wanted. */
export type Found =
  | {
      readonly kind: 'rows';
      readonly view: ViewName;
      /** The fields that the expectation named. */
      readonly fields: readonly string[];
      readonly matching: number;
      /** The nearest misses come first. */
      readonly rows: readonly Row[];
    }
  | { readonly kind: 'explanation'; readonly explanation: Explanation }
  | { readonly kind: 'trace'; readonly fault: string; readonly trace: Trace }
  | { readonly kind: 'text'; readonly text: string };

const POLL_MS = 50;

export function describeExpectation(expectation: Expectation): string {
  switch (expectation.kind) {
    case 'rows': {
      const { node = 'the lab', view, filter, count } = expectation;
      const amount = count === undefined ? 'a row' : plural(count, 'row').replace(/^0/, 'no');
      const condition = Object.keys(filter).length > 0 ? ` with ${formatFilter(filter)}` : '';
      return `${node} has ${amount} in ${view}${condition}`;
    }
    case 'explain': {
      const { node, flow, blockedAt } = expectation;
      const verdict = blockedAt === null ? 'not blocked' : `blocked at ${blockedAt}`;
      return `${node} finds (${flow.source},${flow.group}) in ${flow.vrf} ${verdict}`;
    }
    case 'packets':
      return describePackets(expectation);
    case 'trace':
      return describeTrace(expectation);
    case 'quiet':
      return `no node sends an UPDATE for ${formatDuration(expectation.duration)}`;
  }
}

async function lookAtRows(
  driver: Driver,
  { node, view, filter, count }: Extract<Expectation, { kind: 'rows' }>,
): Promise<Found | undefined> {
  const rows = await labRows(driver, node, view);
  const matching = rows.filter(matcher(filter)).length;
  if (count === undefined ? matching > 0 : matching === count) return undefined;
  const tests = Object.entries(filter).map(([field, wanted]) => matcher({ [field]: wanted }));
  const score = (row: Row): number => tests.filter((test) => test(row)).length;
  rows.sort((one, other) => score(other) - score(one));
  return { kind: 'rows', view, fields: Object.keys(filter), matching, rows };
}

async function updatesSent(driver: Driver): Promise<Map<string, unknown>> {
  const rows = await labRows(driver, undefined, 'neighbors');
  const name = ({ node, address }: Row): string => [node, address].map(String).join(' to ');
  return new Map(rows.map((row) => [name(row), row.updatesSent]));
}

async function awaitQuiet(
  driver: Driver,
  duration: number,
  within: number,
): Promise<Found | undefined> {
  const { clock } = driver;
  const deadline = clock.now() + within;
  let quietSince = clock.now();
  let before = await updatesSent(driver);
  while (clock.now() - quietSince < duration) {
    await clock.sleep(Math.max(POLL_MS, Math.min(1000, duration / 10)));
    const after = await updatesSent(driver);
    const talking = [...after].filter(([name, count]) => count !== (before.get(name) ?? 0));
    before = after;
    if (talking.length === 0) continue;
    quietSince = clock.now();
    if (quietSince <= deadline) continue;
    return {
      kind: 'text',
      text: `UPDATEs still go from ${talking.map(([name]) => name).join(', ')}`,
    };
  }
  return undefined;
}

async function look(
  driver: Driver,
  expectation: Exclude<Expectation, { kind: 'quiet' }>,
): Promise<Found | undefined> {
  if (expectation.kind === 'rows') return lookAtRows(driver, expectation);
  if (expectation.kind === 'packets') {
    const text = await checkPackets(driver, expectation);
    return text === undefined ? undefined : { kind: 'text', text };
  }
  if (expectation.kind === 'trace') {
    const { flow, node, packets } = expectation;
    const trace = await traceFlow(driver, flow, node, packets !== undefined);
    const fault =
      faultOf(trace, expectation) ??
      (packets ? await checkProbes(driver, trace, packets) : undefined);
    return fault === undefined ? undefined : { kind: 'trace', fault, trace };
  }
  const explanation = await explainInLab(driver, expectation.node, expectation.flow);
  const holds = explanation.blockedAt === expectation.blockedAt;
  return holds ? undefined : { kind: 'explanation', explanation };
}

/** Waits until the expectation holds. If it doesn't in time, returns what was there. */
export async function awaitExpectation(
  driver: Driver,
  expectation: Expectation,
  within: number,
): Promise<Found | undefined> {
  if (expectation.kind === 'quiet') return awaitQuiet(driver, expectation.duration, within);
  const { clock } = driver;
  const deadline = clock.now() + within;
  let pause = POLL_MS;
  for (;;) {
    // The last step has its effect before we look, or "still nothing" would pass too early.
    await clock.sleep(Math.max(0, Math.min(pause, deadline - clock.now())));
    const began = clock.now();
    const found = await look(driver, expectation);
    // Reading a large lab's rows takes time from its nodes, which must keep most of it.
    if (expectation.kind === 'rows') pause = Math.max(POLL_MS, 4 * (clock.now() - began));
    if (!found || clock.now() >= deadline) return found;
  }
}
