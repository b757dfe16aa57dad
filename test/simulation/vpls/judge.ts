/** Compares the packets with the model, and `trace` and `explain` with the packets. */
import { traceFlow } from '../../../src/lab/trace';
import { addressOf } from './core';

/** The first byte of a PIM Assert. */
const ASSERT = 0x25;

const nameOf = ({ pe, circuit }) => `${pe}/${circuit}`;

function demand(condition, complaint) {
  if (!condition) throw new Error(complaint);
}

/** Counts the hosts' packets that go into and come out of each circuit. */
export class CircuitTap {
  constructor(driver) {
    this.reset();
    driver.network.frames.frames$.subscribe(({ port, frame }) => {
      const { subnets, ends } = port.link;
      const type = frame.readUInt16BE(12);
      const pimType =
        type === 0x0800 ? frame[23] === 103 && frame[34] : frame[20] === 103 && frame[54];
      if (subnets && pimType === ASSERT) this.sawAssert = true;
      const isUdp = (type === 0x0800 && frame[23] === 17) || (type === 0x86dd && frame[20] === 17);
      if (!subnets || !isUdp || !/^pe\d$/.test(ends[0])) return;
      const { name } = driver.topology.portsOf(ends[0]).find(({ link }) => link === port.link);
      const counts = port.node === ends[0] ? this.out : this.in;
      counts.set(`${ends[0]}/${name}`, 1 + (counts.get(`${ends[0]}/${name}`) ?? 0));
    });
  }

  reset() {
    this.sawAssert = false;
    [this.in, this.out] = [new Map(), new Map()];
  }
}

async function judgeHosts({ wiretap }, { receivers, mayDouble }) {
  const { sent } = wiretap.last;
  for (const name of receivers) {
    const { received, duplicates } = await wiretap.tally(name);
    demand(received === sent, `${name} got ${received} of ${sent}`);
    demand(duplicates === 0 || mayDouble, `${name} got ${duplicates} duplicates`);
  }
}

async function judgeTrace({ driver, wiretap }, tap, { vpls, source, group, circuits }) {
  const trace = await traceFlow(driver, { vrf: vpls, source, group });
  for (const place of circuits) {
    const copies =
      trace.receivers.find(({ node, circuit }) => node === place.pe && circuit === place.circuit)
        ?.copies ?? 0;
    const real = (tap.out.get(nameOf(place)) ?? 0) / wiretap.last.sent;
    demand(
      copies === real,
      `trace has ${copies} copies on ${nameOf(place)}, and the packets ${real}`,
    );
  }
  demand(
    !trace.loop && !trace.receivers.some(({ foreign }) => foreign),
    'trace loops, or leaves the instance',
  );
}

async function judgeExplain({ driver }, tap, check) {
  const { vpls, source, group, circuits, lastHops, idlePes, sparing } = check;
  const outgoing = new Map();
  for (const pe of new Set(circuits.map((place) => place.pe))) {
    const { steps } = await driver.nodes.get(pe).explain({ vrf: vpls, source, group });
    if (steps.every(({ ok }) => ok)) outgoing.set(pe, steps.at(-1).text);
  }
  const names = (pe, port) => outgoing.get(pe).includes(`${port} (`);
  for (const places of lastHops) {
    const isExplained = (place) => outgoing.has(place.pe) || tap.in.has(nameOf(place));
    demand(
      places.some(isExplained),
      `explain says that ${places[0].pe} blocks a flow which it delivers`,
    );
  }
  for (const place of circuits.filter(({ pe }) => outgoing.has(pe))) {
    const isNamed = names(place.pe, place.circuit) || outgoing.get(place.pe).includes('every port');
    demand(
      isNamed || !tap.out.has(nameOf(place)),
      `explain leaves out ${nameOf(place)}, which gets the packets`,
    );
  }
  for (const pe of sparing.filter((one) => outgoing.has(one))) {
    for (const idle of pe === check.spoke ? [] : idlePes)
      demand(
        !names(pe, `pw-${addressOf(idle)}`),
        `${pe} sends the flow to ${idle}, where nobody wants it`,
      );
    for (const place of check.spared.filter((one) => one.pe === pe))
      demand(
        !names(pe, place.circuit),
        `explain names ${nameOf(place)}, where nobody wants the flow`,
      );
  }
}

async function warnsOfNoQuerier({ driver }, { vpls, source, group, circuits }) {
  for (const { pe } of circuits) {
    const { steps } = await driver.nodes.get(pe).explain({ vrf: vpls, source, group });
    if (steps.some(({ text }) => text?.includes('nobody queries'))) return true;
  }
  return false;
}

/** Judges the last burst or stream, and returns how many deliveries that checked. */
export async function judge(lab, tap, check) {
  if (check.mayMissReports && (await warnsOfNoQuerier(lab, check))) return 0;
  await judgeHosts(lab, check);
  if (check.kind === 'burst') {
    for (const place of check.spared)
      demand(
        !tap.out.has(nameOf(place)),
        `the flow came onto ${nameOf(place)}, where nobody wants it`,
      );
    // An Assert has changed the way since the packets took it.
    if (tap.sawAssert) return check.receivers.length;
    if (check.circuits.some((place) => tap.in.has(nameOf(place))))
      await judgeTrace(lab, tap, check);
    await judgeExplain(lab, tap, check);
  }
  return check.receivers.length;
}
