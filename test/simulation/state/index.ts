/** The control plane's state after faults: it is quiet, equals that of a fresh start, and leaves nothing behind. */
import { labRows } from '../../../src/lab/driver';
import { failureOf, readLab, startLab } from '../harness';
import { CountingClock } from './counting-clock';
import { scenario } from './scenario';

const VIEWS = ['vrfs', 'flows', 'routes', 'tunnels', 'forwarding', 'labels', 'lsps'];
const QUIET_MS = 35_000;

const start = (description) => startLab(readLab(description), new CountingClock());

/** The order of a list is no state, and neither is the prose that retells a row. */
function canonical(key, value) {
  if (key === 'detail') return undefined;
  const isUnordered =
    ['branches', 'incoming', 'outgoing', 'tunnels', 'copies'].includes(key) && Array.isArray(value);
  const textOf = (item) => JSON.stringify(item).replace(/\d{6,7}/g, '');
  return isUnordered
    ? value.toSorted((one, other) => (textOf(one) < textOf(other) ? -1 : 1))
    : value;
}

/** Every row as text. Labels from 400000 up are handed out in rotation, and so depend on history. */
async function snapshot({ driver }) {
  const lines = [];
  for (const view of VIEWS) {
    for (const row of await labRows(driver, undefined, view)) {
      let text = JSON.stringify(row, canonical);
      // An RSVP-TE tree that works keeps its links, even once better ones are back (docs/rsvp-te.md).
      if (text.includes('rsvp-te') && (view === 'labels' || view === 'lsps')) continue;
      if (text.includes('rsvp-te') && view === 'forwarding')
        text = JSON.stringify({ ...row, copies: undefined }, canonical);
      lines.push(`${view} ${text.replace(/\b([4-9]|10)\d{5}\b/g, 'L')}`);
    }
  }
  return lines.sort();
}

function missingFrom(lines, others) {
  const left = [...others];
  return lines.filter(
    (line) => !left.includes(line) || left.splice(left.indexOf(line), 1).length === 0,
  );
}

async function checkLikeFresh(lab, description) {
  const fresh = await start(description);
  await fresh.run();
  const [ours, theirs] = [await snapshot(lab), await snapshot(fresh)];
  const differences = [
    ...missingFrom(ours, theirs)
      .slice(0, 3)
      .map((line) => `only after the faults: ${line}`),
    ...missingFrom(theirs, ours)
      .slice(0, 3)
      .map((line) => `only after a fresh start: ${line}`),
  ];
  if (differences.length > 0)
    throw new Error(`the state is not that of a fresh start\n${differences.join('\n')}`);
}

/** Only keepalives may cross a session, and nothing may change. */
function checkQuiet({ driver, clock }) {
  const noise = [];
  const changes = driver
    .events(['neighbor', 'ldp-neighbor', 'route', 'tunnel', 'forwarding'])
    .subscribe((events) => noise.push(JSON.stringify(events[0])));
  const segments = driver.network.segments$.subscribe(({ from, to, payload }) => {
    const keepalive = [from.port, to.port].includes(179) ? 19 : 18;
    if (payload && payload.length !== keepalive)
      noise.push(`${from.address} > ${to.address} ${payload.toString('hex')}`);
  });
  clock.advance(QUIET_MS);
  changes.unsubscribe();
  segments.unsubscribe();
  if (noise.length > 0) throw new Error(`the network is not quiet: ${noise[0]}`);
}

async function checkTimers({ driver, clock }, description) {
  const idle = await start(description);
  await idle.run();
  // A connection that was cut before the OPENs crossed waits four minutes (RFC 4271 §8.2.2).
  const opening = () => labRows(driver, undefined, 'neighbors', { state: 'open-sent' });
  for (let left = 240; left > 0 && (await opening()).length > 0; left--) clock.advance(1000);
  const [ours, usual] = [clock.standing(), idle.clock.standing()];
  if (ours > usual)
    throw new Error(`${ours} timers run, and ${usual} in a network that never had a VRF`);
  await driver.stop();
  clock.advance(1000);
  if (clock.pending > 0)
    throw new Error(`${clock.pending} timers run after the speakers have stopped`);
}

/** Returns how many deliveries it checked. The error has the seed, and a lab file that repeats the run. */
export async function simulateState(seed) {
  const { lab: description, settledAt, deliveries, fresh, idle } = scenario(seed);
  try {
    const lab = await start(description);
    await lab.run(0, settledAt);
    checkQuiet(lab);
    await checkLikeFresh(lab, fresh);
    await lab.run(settledAt);
    await checkTimers(lab, idle);
    if (lab.errors.length > 0) throw new Error(`a speaker logged an error: ${lab.errors[0]}`);
    return deliveries;
  } catch (cause) {
    // `checkQuiet` lets time pass, so the file does too.
    const steps = description.steps.toSpliced(settledAt, 0, { wait: `${QUIET_MS}ms` });
    throw Object.assign(failureOf(seed, cause, { ...description, steps }), { fresh });
  }
}
