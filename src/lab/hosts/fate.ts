/** Says where packets died, from what the nodes have counted meanwhile. */
import { unique } from '../../core/collections';
import { FLOW_NAMED } from '../../forwarding/counters';
import type { Row } from '../../speaker/catalog';
import { type Driver, labRows } from '../driver';

const MOST_LINES = 12;

/** What the nodes have counted so far. */
export interface Counts {
  readonly group: string;
  readonly discards: readonly Row[];
  readonly counters: readonly Row[];
}

export async function countsOf(driver: Driver, group: string): Promise<Counts> {
  const [discards, counters] = await Promise.all([
    labRows(driver, undefined, 'discards'),
    labRows(driver, undefined, 'counters', { group }),
  ]);
  return { group, discards, counters };
}

const textOf = (value: unknown): string => String(value);

/** By how much `field` has grown, for each name that rows have. */
function growth(
  before: readonly Row[],
  after: readonly Row[],
  field: string,
  nameOf: (row: Row) => string,
): [string, number][] {
  const sums = new Map<string, number>();
  const add = (row: Row, sign: number): void =>
    void sums.set(nameOf(row), (sums.get(nameOf(row)) ?? 0) + sign * Number(row[field]));
  for (const row of after) add(row, 1);
  for (const row of before) add(row, -1);
  return [...sums].filter(([, sum]) => sum > 0);
}

function discardLines(
  before: Counts,
  after: Counts,
  providerGroups: ReadonlySet<unknown>,
): string[] {
  const isRelevant = ({ reason }: Row): boolean => {
    const group = FLOW_NAMED.exec(textOf(reason))?.[1] ?? after.group;
    return group === after.group || providerGroups.has(group);
  };
  const nameOf = ({ node, reason }: Row): string => JSON.stringify([node, reason]);
  const rows = new Map(after.discards.map((row) => [nameOf(row), row]));
  return growth(before.discards, after.discards.filter(isRelevant), 'packets', nameOf).map(
    ([name, packets]) =>
      `${textOf(rows.get(name)?.node)} discarded ${packets}: ${textOf(rows.get(name)?.reason)}`,
  );
}

function passageLines(before: Counts, after: Counts): string[] {
  const nameOf = ({ node, vrf }: Row): string => [node, vrf ?? []].flat().map(String).join('/');
  const grown = (field: string): [string, number][] =>
    growth(before.counters, after.counters, field, nameOf);
  return [
    ...grown('received').map(([place, packets]) => `${place} took in ${packets}`),
    ...grown('delivered').map(([place, packets]) => `${place} delivered ${packets} to its site`),
  ];
}

/** The places where packets can die without a node to count them. */
async function uncountedLines(driver: Driver): Promise<string[]> {
  const { topology, nodes } = driver;
  const links = await labRows(driver, undefined, 'interfaces', { protocol: 'ethernet' });
  const forwarding = new Set(links.map(({ node }) => node));
  const failed = [...nodes].flatMap(([name, control]) => (control ? [] : name));
  const down = topology.links.filter(
    (link) =>
      !link.ends.some((end) => failed.includes(end)) &&
      topology.portsOn(link).some((port) => !topology.isUp(port)),
  );
  return [
    ...failed.map((name) => `${name} has failed`),
    ...unique(down.map(({ ends }) => `the link ${ends.join(' - ')} is down`)),
    ...links
      .filter(({ state }) => state !== 'up')
      .map(
        ({ node, name, problem }) =>
          `${textOf(node)} can't use ${textOf(name)}: ${textOf(problem)}`,
      ),
    ...[...nodes.keys()]
      .filter((name) => !forwarding.has(name) && !failed.includes(name))
      .map((name) => `${name} runs no forwarder on any interface`),
  ];
}

/** Indented lines, to follow the fault, on the packets to the group since `before`. */
export async function fateSince(driver: Driver, before: Counts): Promise<string> {
  const after = await countsOf(driver, before.group);
  const outsideVrfs = (await labRows(driver, undefined, 'counters')).filter(({ vrf }) => !vrf);
  const discarded = discardLines(before, after, new Set(outsideVrfs.map(({ group }) => group)));
  const lines = [
    ...(discarded.length > 0 ? discarded : ['no node has discarded any']),
    ...(await uncountedLines(driver)),
    ...passageLines(before, after),
  ];
  const more = lines.length > MOST_LINES ? [`… and ${lines.length - MOST_LINES} more`] : [];
  return [...lines.slice(0, MOST_LINES), ...more].map((line) => `\n  ${line}`).join('');
}
