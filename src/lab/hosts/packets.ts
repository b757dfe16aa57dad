/** Steps that send real packets and count what arrives. */
import type { Trace } from '../../api/trace';
import { unique } from '../../core/collections';
import { InputError } from '../../core/errors';
import { plural, suggest } from '../../core/text';
import { controlOf, type Driver, labRows } from '../driver';
import type { PacketsExpectation } from '../lab';
import { countsOf, fateSince } from './fate';
import type { Burst, LabHost } from './host';

/** For the last packet to cross the lab. */
const FLIGHT_MS = 250;
const CHECK_RATE = 1000;

let lastBurst = 0;

export function hostOf(driver: Driver, name: string): LabHost {
  const host = driver.hosts.get(name);
  if (host) return host;
  throw new InputError(`there is no host "${name}": ${suggest(name, [...driver.hosts.keys()])}`);
}

export async function sendBurst(
  driver: Driver,
  from: string,
  burst: Omit<Burst, 'id'>,
): Promise<number> {
  const id = ++lastBurst;
  await hostOf(driver, from).send({ ...burst, id });
  return id;
}

export function describePackets({ from, group, count, receivers }: PacketsExpectation): string {
  return `${plural(count, 'packet')} from ${from} to ${group} reach ${receivers.length > 0 ? `${receivers.join(', ')} once each` : 'nobody'}`;
}

/** Sends one burst. Returns how its fate differs from what is expected, if it does. */
export async function checkPackets(
  driver: Driver,
  { from, group, count, receivers }: PacketsExpectation,
): Promise<string | undefined> {
  const counts = await countsOf(driver, group);
  const id = await sendBurst(driver, from, { group, count, size: 64, rate: CHECK_RATE });
  await driver.clock.sleep((count * 1000) / CHECK_RATE + FLIGHT_MS);
  const faults: string[] = [];
  let areMissing = false;
  for (const [name, host] of driver.hosts) {
    const { received, duplicates, heard } = await host.tally(id);
    const sharesLink = driver.topology
      .portsOf(name)
      .some(({ link }) => [from, ...receivers].some((end) => link.ends.includes(end)));
    areMissing ||= receivers.includes(name) && received < count;
    if (received !== (receivers.includes(name) ? count : 0))
      faults.push(`${name} got ${received} of ${count}`);
    else if (duplicates > 0) faults.push(`${name} got ${plural(duplicates, 'duplicate')}`);
    else if (heard > 0 && !sharesLink) faults.push(`${heard} came onto the link of ${name}`);
  }
  return faults.join('; ') + (areMissing ? await fateSince(driver, counts) : '') || undefined;
}

async function deliveredSoFar(
  driver: Driver,
  { source, group }: Trace,
): Promise<Map<string, number>> {
  const rows = await labRows(driver, undefined, 'counters', { source, group });
  return new Map(
    rows.map((row) => [[row.node, row.vrf].map(String).join('/'), Number(row.delivered)]),
  );
}

/** Pushes packets in where a trace starts, and compares the forwarders' counters with it. */
export async function checkProbes(
  driver: Driver,
  trace: Trace,
  count: number,
): Promise<string | undefined> {
  const { vrf, source, group } = trace;
  const before = await deliveredSoFar(driver, trace);
  const counts = await countsOf(driver, group);
  for (const { node } of trace.trees)
    await controlOf(driver, node).probe({ vrf, source, group }, count);
  await driver.clock.sleep(FLIGHT_MS);
  const after = await deliveredSoFar(driver, trace);
  const wanted = new Map(
    trace.receivers.map((one) => [`${one.node}/${one.vrf}`, one.copies * count]),
  );
  for (const place of unique([...wanted.keys(), ...after.keys()])) {
    const got = (after.get(place) ?? 0) - (before.get(place) ?? 0);
    const due = wanted.get(place) ?? 0;
    if (got === due) continue;
    const fate = got < due ? await fateSince(driver, counts) : '';
    return `the tables are right, but ${place} got ${got} of ${plural(count, 'packet')}${fate}`;
  }
  return undefined;
}
