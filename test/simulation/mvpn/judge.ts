/** Compares the packets with the model, and `trace` and `explain` with the packets. */
import { explainInLab } from '../../../src/lab/explain';
import { traceFlow } from '../../../src/lab/trace';
import { NEVER, SURELY } from './model';

const nameOf = ({ host, kind, source, group }) => `${kind} (${source},${group}) from ${host.name}`;

const TUNNEL_STEPS = ['ad-route', 'leaf', 'tunnel'];

function complain(flow, text) {
  throw new Error(`${nameOf(flow)}: ${text}`);
}

/** Returns the hosts that got it. A failure has the `expectation` with which a lab file fails likewise. */
async function checkPackets({ wiretap }, { flow, fates, count }) {
  const owed = new Set();
  let fault;
  for (const [host, { fate }] of fates) {
    const { received, duplicates } = await wiretap.tally(host.name);
    if (fate === SURELY || (fate !== NEVER && received > 0)) owed.add(host);
    if (duplicates > 0) fault ??= `${host.name} got ${duplicates} duplicates`;
    if (received !== (owed.has(host) ? count : 0))
      fault ??= `${host.name} got ${received} of ${count}`;
  }
  if (fault === undefined) return owed;
  const receivers = [...owed].map(({ name }) => name);
  const packets = { from: flow.host.name, group: flow.group, receivers };
  throw Object.assign(new Error(`${nameOf(flow)}: ${fault}`), {
    expectation: { packets, within: '0s' },
  });
}

/** A VRF is asked about the hosts that have joined, and that only a PE can bring the packets to. */
function remoteReceivers({ flow, fates, exits }) {
  return [...fates]
    .filter(([host, { isJoined }]) => isJoined && host.site !== flow.host.site)
    .map(([host]) => host)
    .filter((host) => exits.get(host).length > 0);
}

async function checkTrace({ driver }, { flow, fates, exits }, served) {
  const [entry] = exits.get(flow.host);
  if (!entry) return;
  const { source, group } = flow;
  const trace = await traceFlow(driver, { vrf: entry.vrf.name, source, group });
  if (trace.sites?.from !== flow.host.name) complain(flow, `trace starts at ${trace.sites?.from}`);
  const waiting = [...fates].filter(([, { isJoined }]) => isJoined).map(([host]) => host);
  for (const host of waiting) {
    const copies = trace.sites.links.find(({ hosts }) => hosts.includes(host.name))?.copies ?? 0;
    if (copies !== Number(served.has(host)))
      complain(
        flow,
        `${host.name} gets it ${Number(served.has(host))} times, and by trace ${copies}`,
      );
  }
  const missed = waiting.filter((host) => !served.has(host));
  const owed = missed.find((host) => host.site.vpn === flow.vpn && exits.get(host).length > 0);
  if (trace.ok && owed) complain(flow, `${owed.name} gets nothing, but trace is content`);
  if (!trace.ok && served.size > 0 && missed.length === 0)
    complain(
      flow,
      `all get it, but trace has ${JSON.stringify([trace.loop, trace.receivers, trace.sites.links])}`,
    );
}

async function checkExplain({ driver }, burst, served) {
  const { flow, exits, fates } = burst;
  const { source, group, kind, vpn } = flow;
  const vrfsOf = (host) => exits.get(host).map(({ vrf }) => vrf);
  const meet = (one, other) => vrfsOf(one).some((vrf) => vrfsOf(other).includes(vrf));
  const explanations = new Map();
  const explainAt = async (host) => {
    for (const vrf of vrfsOf(host).filter((one) => !explanations.has(one)))
      explanations.set(vrf, await explainInLab(driver, vrf.pe, { vrf: vrf.name, source, group }));
    return vrfsOf(host).map((vrf) => explanations.get(vrf));
  };
  // A receiver that is left on the shared tree has its other end at the PEs of the RP's site.
  const isBlockedAtRp = async (host) => {
    if (kind !== 'sparse' || !fates.get(host).lacksRp) return false;
    const vrfs = (vpn.points.sparse?.site.attachments ?? []).map(({ vrf }) => vrf);
    for (const { pe, name } of vrfs.filter((vrf) => vrf.exists && driver.nodes.has(vrf.pe))) {
      const { ok, role } = await explainInLab(driver, pe, { vrf: name, source, group });
      if (!ok && role === 'ingress') return true;
    }
    return false;
  };
  for (const host of remoteReceivers(burst)) {
    const atSource = await explainAt(flow.host);
    const atReceiver = await explainAt(host);
    const sharesPe = vrfsOf(host).some(({ pe }) => vrfsOf(flow.host).some((vrf) => vrf.pe === pe));
    if (!served.has(host)) {
      // What a VRF gets may be for another of its sites, and the sender may have joined too.
      const others = vrfsOf(host).length > 1 ? [...served, flow.host] : [...served];
      const isOwed = host.site.vpn === vpn && !others.some((other) => meet(host, other));
      // A PE does not see whether an RP in its site gets the source's Registers.
      const isHidden =
        fates.get(host).lacksRp &&
        vpn.points.sparse?.site.attachments.some(({ vrf }) => vrfsOf(host).includes(vrf));
      const gateway = burst.gateways.get(host.router)?.vrf;
      const asked = atReceiver.filter((_, index) => !gateway || vrfsOf(host)[index] === gateway);
      const arrives = asked.some(({ ok, role }) => ok && role === 'egress');
      // One that ends before the tunnel speaks of the receivers at the source's own PE.
      const leaves = atSource.some(
        ({ ok, steps }) => ok && (sharesPe || steps.at(-1).step === 'tunnel'),
      );
      if (isOwed && !isHidden && arrives && leaves && !(await isBlockedAtRp(host)))
        complain(flow, `${host.name} gets nothing, but explain finds no fault at either end`);
      continue;
    }
    // An RP that is out of reach is a fault to report, even if a tree has outlasted it.
    if (fates.get(host).lacksRp) continue;
    // No join tells a PE of the receivers on its way to an RPA.
    if (kind === 'bidir' && host.site === vpn.points.bidir?.site && meet(host, flow.host)) continue;
    // The tunnel of the source's VRF is no concern of the receivers at its own PE.
    for (const [end, all, needsNoTunnel] of [
      ['its', atReceiver, meet(host, flow.host)],
      ["the source's", atSource, sharesPe],
    ]) {
      if (
        all.some(({ ok, blockedAt }) => ok || (needsNoTunnel && TUNNEL_STEPS.includes(blockedAt)))
      )
        continue;
      const faults = all.map(({ steps }) => steps.at(-1).text).join('; ');
      complain(flow, `${host.name} gets it, but explain at ${end} PE says: ${faults}`);
    }
  }
}

/** Returns how many deliveries it has checked. */
export async function judgeBurst(lab, burst) {
  const served = await checkPackets(lab, burst);

  await checkTrace(lab, burst, served);
  await checkExplain(lab, burst, served);
  return served.size;
}

export async function judgeStream({ wiretap }, { flow, steady, count }) {
  for (const { name } of steady) {
    const { received, duplicates } = await wiretap.tally(name);
    if (received !== count || duplicates > 0)
      complain(
        flow,
        `through hitless changes, ${name} got ${received} of ${count} and ${duplicates} duplicates`,
      );
  }
  return steady.size;
}
