/** Turns a seed into lab files: a history of faults, and what must hold once it has settled. */
import { Dice } from '../dice';
import { Network, VPNS } from './network';

/** Past the longest timer, in seconds: a PIM join's hold time, an RSVP state's lifetime, or a BGP restart. */
const SETTLE = { pim: 220, rsvp: 170, bgp: 130 };
/** Short pauses let a step overtake the messages of the one before. Long ones let timers run out. */
const PAUSES = ['0ms', '1ms', '3ms', '10ms', '40ms', '500ms', '3s', '4s', '4s', '20s', '100s'];

const joinStep = ({ node, vpn, flow }) => ({
  node,
  vrf: vpn,
  source: flow.anySource ? 'any' : flow.source,
  group: flow.group,
});
const partOf = (part) => (typeof part === 'string' ? { node: part } : { link: part.between });
const now = (expectation) => ({ expect: { ...expectation, within: '0s' } });
const none = (view, filter = {}) => now({ [view]: filter, count: 0 });

/** Each returns its steps, and keeps the model up to date. */
function eventsIn(network, dice) {
  const { pes, core, links, down, vrfs } = network;
  const forget = (isGone) => (network.joins = network.joins.filter((join) => !isGone(join)));
  const configure = (node, vpn) => ({
    configure: { node, vrfs: { [vpn]: vpn in vrfs[node] ? network.vrf(node, vpn) : null } },
  });
  const fail = (part) => {
    if (down.has(part)) return [];
    down.add(part);
    forget(({ node }) => node === part);
    return [{ fail: partOf(part) }];
  };
  const restore = (part) => (down.delete(part) ? [{ restore: partOf(part) }] : []);
  const bounce = (part) => [...fail(part), { wait: dice.pick(PAUSES) }, ...restore(part)];
  return {
    join() {
      const join = {
        node: dice.pick(pes),
        vpn: dice.pick(Object.keys(VPNS)),
        flow: dice.pick(network.flows),
      };
      const { node, vpn, flow } = join;
      const isThere = network.joins.some(
        (other) => other.node === node && other.vpn === vpn && other.flow === flow,
      );
      if (isThere || down.has(node) || !(vpn in vrfs[node]) || flow.sites.includes(node)) return [];
      network.joins.push(join);
      return [{ join: joinStep(join) }];
    },
    leave() {
      const join = dice.pick(network.joins);
      forget((other) => other === join);
      return join ? [{ leave: joinStep(join) }] : [];
    },
    reload() {
      const [node, vpn] = [dice.pick(pes), dice.pick(Object.keys(VPNS))];
      if (dice.chance(0.8) || !(vpn in vrfs[node])) {
        vrfs[node][vpn] = network.randomRules();
      } else {
        delete vrfs[node][vpn];
        forget((join) => join.node === node && join.vpn === vpn);
      }
      return [configure(node, vpn)];
    },
    migrate() {
      const vpn = dice.pick(Object.keys(VPNS));
      network.vpns[vpn].inclusive = dice.pick(network.tunnels);
      return pes
        .filter((pe) => vpn in vrfs[pe])
        .flatMap((pe) => [configure(pe, vpn), { wait: dice.pick(PAUSES.slice(0, 7)) }]);
    },
    cut: () => fail(dice.pick(links)),
    crash: () => fail(dice.pick([...core, ...pes])),
    flap: () => bounce(dice.pick(links)),
    restart: () => bounce(dice.pick([...core, ...pes])),
    partition() {
      const side = dice.some([...core, ...pes], 0.5);
      const crossing = links.filter(
        ({ between }) => new Set(between.map((end) => side.includes(end))).size > 1,
      );
      return [...crossing.flatMap(fail), { wait: dice.pick(PAUSES) }, ...crossing.flatMap(restore)];
    },
    mend: () => restore(dice.pick([...down])),
    impair: () => [
      {
        impair: {
          link: dice.pick(links).between,
          loss: dice.pick([0, 20, 50, 100]),
          delay: dice.pick(['0ms', '30ms', '400ms']),
        },
      },
    ],
    restore,
  };
}

function deliveryChecks(network) {
  return Object.keys(VPNS).flatMap((vpn) =>
    network.flows.flatMap((flow) => {
      const hasSite = flow.sites.some(
        (site) => !network.down.has(site) && vpn in network.vrfs[site],
      );
      const trace = {
        vrf: vpn,
        source: flow.source,
        group: flow.group,
        receivers: network.receivers(vpn, flow),
      };
      return hasSite ? [now({ trace })] : [];
    }),
  );
}

const KINDS =
  'join join join join join leave reload reload migrate cut crash flap restart restart partition mend mend impair impair'.split(
    ' ',
  );

/** `lab` repeats the run. Its first `settledAt` steps lead to the state that `fresh` must reach too. */
export function scenario(seed) {
  const dice = new Dice(seed);
  const network = new Network(dice);
  const events = eventsIn(network, dice);
  const start = structuredClone(network.describe());
  const steps = [...Array.from({ length: 12 }, events.join).flat(), { wait: dice.pick(PAUSES) }];
  for (let left = 6 + dice.below(10); left > 0; left--) {
    const made = events[dice.pick(KINDS)]();
    if (made.length > 0) steps.push(...made, { wait: dice.pick(PAUSES) });
  }
  const impaired = new Set(steps.flatMap(({ impair }) => (impair ? [impair.link] : [])));
  steps.push(...[...impaired].map((link) => ({ impair: { link } })));
  steps.push(...dice.some([...network.down], 0.8).flatMap(events.restore));
  const checks = deliveryChecks(network);
  const settle = Math.max(...['bgp', ...network.protocols].map((name) => SETTLE[name] ?? 0));
  steps.push(
    { wait: `${settle}s` },
    { say: 'Each receiver gets one copy, and nobody else any' },
    ...checks,
  );
  const settledAt = steps.length;

  const failures = [...network.down].map((part) => ({ fail: partOf(part) }));
  const joins = network.joins.map((join) => ({ join: joinStep(join) }));
  // A restarting reflector waits for missing neighbors, and then an RSVP-TE root for a dead router on a LAN.
  const waits = [network.restartsGracefully, [...network.protocols].includes('rsvp')].filter(
    Boolean,
  );
  const soon = { wait: `${10 + (failures.length > 0 ? 40 * waits.length : 0)}s` };
  steps.push(
    { say: 'After the leaves, nothing is left of the flows' },
    ...network.joins.map((join) => ({ leave: joinStep(join) })),
    { wait: '10s' },
    none('routes', { routeType: [6, 7] }),
    none('flows'),
    none('forwarding'),
    { say: 'Without VRFs, nothing is left at all' },
    ...network.pes.map((node) => ({ configure: { node, vrfs: null } })),
    { wait: '10s' },
    ...['routes', 'tunnels', 'lsps'].map((view) => none(view)),
    none('labels', { protocol: ['bgp', 'mldp', 'rsvp-te'] }),
  );
  return {
    lab: { description: `Seed ${seed} of the fault simulation.`, ...start, steps },
    settledAt,
    deliveries: checks.reduce((sum, { expect }) => sum + expect.trace.receivers.length, 0),
    fresh: { ...network.describe(), steps: [...failures, ...joins, soon] },
    idle: { ...network.describe({ withVrfs: false }), steps: [...failures, soon] },
  };
}
