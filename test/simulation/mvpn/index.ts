/** Multicast VPNs with hosts and CE routers, judged by the packets that go between the hosts. */
import { Dice } from '../dice';
import { drawSupported, failureOf, startLab } from '../harness';
import { scenario } from './scenario';

/** Several times what the largest lab needs. */
const MAX_FRAMES = 20_000;
/** Each seed that this divides has ten times the usual PEs, sites and receivers. */
const LARGE_EVERY = 250;

/** A host's packets may be on the links of its own VPN, and those of an exported site on the other's too. */
function isolationIn({ sites, hosts, extranet }) {
  const vpnOf = new Map(
    sites.flatMap(({ links, vpn }) => links.map(({ between }) => [between.join(), vpn])),
  );
  const siteOf = new Map(hosts.map(({ name, site }) => [name, site]));
  return (host, { ends }) =>
    siteOf.get(host) === extranet?.site || siteOf.get(host).vpn === vpnOf.get(ends.join());
}

/** Returns how many deliveries it checked. The error has the seed, and a lab file that repeats the run. */
export async function simulateMvpn(seed) {
  const dice = new Dice(seed);
  const scale = seed % LARGE_EVERY === 0 ? 10 : 1;
  const {
    world,
    lab: description,
    parsed,
    judges,
  } = drawSupported(() => scenario(dice, scale), /keep their S-PMSI A-D routes/);
  let done = 0;
  let deliveries = 0;
  try {
    const lab = await startLab(parsed);
    lab.wiretap.isAllowed = isolationIn(world);
    for (const [end, judge] of [...judges, [parsed.steps.length, () => 0]]) {
      const start = done;
      await lab.run(start, (done = end));
      if (lab.wiretap.leak) throw new Error(`a VPN has leaked: ${lab.wiretap.leak}`);
      if (lab.wiretap.frames > MAX_FRAMES * scale)
        throw new Error(`a storm: ${lab.wiretap.frames} frames`);
      if (lab.errors.length > 0) throw new Error(`a speaker logged an error: ${lab.errors[0]}`);
      deliveries += await judge(lab);
    }
    return deliveries;
  } catch (cause) {
    const steps = description.steps.slice(0, done);
    if (cause.expectation) steps.push({ expect: cause.expectation });
    throw failureOf(seed, cause, {
      description: `Seed ${seed}: ${cause.message}`,
      ...description,
      steps,
    });
  }
}
