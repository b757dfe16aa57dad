/** Turns a seed into a lab: a history of joins, changes and faults, with what must hold along the way. */
import { patchFrom } from '../harness';
import { judgeBurst, judgeStream } from './judge';
import { Model, SURELY } from './model';
import { World } from './world';

/** Sessions, tunnels, elections and joins after a start, or after a change that nothing has to time out. */
const PROMPTLY = '15s';
/** Past the longest timer: a querier that has gone silent (255 s), and then the members' answers. */
const EVENTUALLY = '275s';
/** Short pauses let a step overtake the messages of the one before. Long ones let timers run out. */
const PAUSES = ['0ms', '1ms', '3ms', '10ms', '40ms', '500ms', '3s', '4s', '4s', '20s', '100s'];
const BURST = 3;
/** An any-source tree is built by its first packets, and then waits for the switch-over and prune delays. */
const WARM_UP = { count: 4, rate: 1, wait: '12s' };
const STREAM = { count: 50, rate: 10, wait: '5500ms' };

const partOf = (part) => (typeof part === 'string' ? { node: part } : { link: part.between });

class Script {
  steps = [];
  /** By the number of steps that run before each. */
  judges = new Map();

  constructor(
    readonly world,
    readonly dice,
  ) {
    this.start = this.nodes = this.configs();
  }

  configs() {
    const model = new Model(this.world);
    return this.world.nodes((router) => model.gatewayOf(router));
  }

  add(...steps) {
    this.steps.push(...steps);
  }

  pause(among = PAUSES) {
    this.add({ wait: this.dice.pick(among) });
  }

  judge(check) {
    this.judges.set(this.steps.length, check);
  }

  /** Reloads the nodes whose configuration the world's changes have touched. */
  reload() {
    const before = this.nodes;
    this.nodes = this.configs();
    for (const node of Object.keys(before)) {
      const patch = patchFrom(before[node], this.nodes[node]);
      if (patch) this.add({ configure: { node, ...patch } });
    }
  }

  send({ host, group }, count, rate) {
    this.add({ send: { node: host.name, group, count, rate } });
  }

  /** A host whose link is down sends nothing, which must not be mistaken for the burst before. */
  sendJudged(flow, count, rate) {
    const earlier = this.judges.get(this.steps.length);
    this.judge(async (lab) => {
      const deliveries = (await earlier?.(lab)) ?? 0;
      lab.wiretap.last = undefined;
      return deliveries;
    });
    this.send(flow, count, rate);
  }

  /** One burst of each flow, with no second try. */
  check() {
    const { world } = this;
    const model = new Model(world);
    const exits = new Map(world.hosts.map((host) => [host, model.exitsOf(host)]));
    const gateways = new Map(world.routers.map((router) => [router, model.gatewayOf(router)]));
    for (const flow of world.flows) this.send(flow, WARM_UP.count, WARM_UP.rate);
    this.add({ wait: WARM_UP.wait });
    for (const flow of world.flows) {
      const fates = model.fates(flow);
      this.sendJudged(flow, BURST, 1000);
      this.add({ wait: '400ms' });
      this.judge((lab) => judgeBurst(lab, { flow, fates, exits, gateways, count: BURST }));
    }
  }
}

function join(script) {
  const { world, dice } = script;
  const flow = dice.pick(world.flows);
  const host = dice.pick(dice.chance(0.7) ? flow.vpn.hosts : world.hosts);
  const { kind, group } = flow;
  const isByName = kind === 'ssm' || (kind === 'sparse' && dice.chance(0.2));
  const isTaken = world.joins.some((other) => other.host === host && other.group === group);
  if (isTaken || host === flow.host || !host.site.vpn.kinds.concat('ssm').includes(kind)) return;
  if (isByName && host.version === 2) return;
  const source = isByName ? flow.source : undefined;
  world.joins.push({ host, group, source });
  script.add({ join: { node: host.name, source, group } });
}

function leave(script) {
  const { world, dice } = script;
  const [gone] = world.joins.splice(dice.below(world.joins.length), 1);
  if (gone) script.add({ leave: { node: gone.host.name, source: gone.source, group: gone.group } });
}

/** None of these may cost a receiver that stays a single packet. */
const HITLESS = [
  join,
  leave,
  function bindToOwnTunnel(script, { host, kind, source, group }) {
    const { vrf } = script.dice.pick(host.site.attachments);
    // It is the most specific match, so it does not take a tunnel away.
    if (kind === 'bidir' || vrf.rules.length > 0 || vrf.exports.length > 0) return;
    const tunnel = script.dice.pick(script.world.tunnels);
    vrf.rules = [{ source, group, ...vrf.vpn.tunnelKeys(tunnel, false) }];
    script.reload();
  },
  function changeOtherVpn(script, { vpn }) {
    const { world, dice } = script;
    if (world.extranet) return;
    world.drawRules(dice.pick(world.vpns.find((other) => other !== vpn).vrfs));
    script.reload();
  },
];

function streamThroughChanges(script) {
  const { world, dice } = script;
  const flow = dice.pick(world.flows);
  const before = new Model(world).fates(flow);
  script.sendJudged(flow, STREAM.count, STREAM.rate);
  script.add({ wait: `${100 + dice.below(100)}ms` });
  const steady = new Set(world.hosts.filter((host) => before.get(host)?.fate === SURELY));
  for (let left = 3; left > 0; left--) {
    const joins = [...world.joins];
    dice.pick(HITLESS)(script, flow);
    // A join at the other PE of a LAN starts an Assert, which takes a duplicate (RFC 7761 §4.6).
    const joiner = world.joins.find((one) => !joins.includes(one))?.host;
    if (joiner?.site.shape === 'router-lan')
      for (const host of joiner.site.hosts) steady.delete(host);
    // An ASBR advertises another AS's join only once that of its own AS has gone (RFC 4271 §9.1.2.2).
    if (world.provider.interAs === 'non-segmented' && world.joins.length < joins.length)
      steady.clear();
    for (const [host, { fate }] of new Model(world).fates(flow))
      if (fate !== SURELY) steady.delete(host);
    script.pause(PAUSES.slice(0, 5));
  }
  script.add({ wait: STREAM.wait });
  script.judge((lab) => judgeStream(lab, { flow, steady, count: STREAM.count }));
}

function setUp(script, part, up) {
  const { down, links } = script.world;
  if (part === undefined || up !== down.has(part)) return;
  // A step that names two PEs means the customers' LANs that have both, too.
  const alike = links.filter(({ between }) => part.between?.every((end) => between.includes(end)));
  for (const one of [part, ...alike]) {
    if (up) down.delete(one);
    else down.add(one);
  }
  script.add({ [up ? 'restore' : 'fail']: partOf(part) });
  script.reload();
}

function anyPart({ world, dice }) {
  const { provider, sites, routers } = world;
  const access = sites.flatMap(({ attachments }) => attachments.map(({ link }) => link));
  const inside = routers.flatMap(({ name, lan }) => [name, lan]);
  const kinds = [provider.links, provider.nodes, provider.pes, access, access, inside];
  return dice.pick(dice.pick(kinds));
}

const fail = (script) => setUp(script, anyPart(script), false);
const mend = (script) => setUp(script, script.dice.pick([...script.world.down]), true);

function bounce(script) {
  const part = anyPart(script);
  setUp(script, part, false);
  script.pause();
  setUp(script, part, true);
}

function impair(script) {
  const { world, dice } = script;
  const loss = dice.pick([0, 20, 50, 100]);
  const delay = dice.pick(['0ms', '30ms', '400ms']);
  script.add({ impair: { link: dice.pick(world.links).between, loss, delay } });
}

/** Packets of both VPNs are on their way while a reload moves their tunnels and labels. */
const underTraffic = (change) => (script) => {
  const { world, dice } = script;
  for (const { flows } of world.vpns.filter(({ flows }) => flows.length > 0))
    script.send(dice.pick(flows), 8, dice.pick([2, 100]));
  script.add({ wait: '15ms' });
  change(script);
  script.reload();
};

const RELOADS = [
  ({ world, dice }) => world.drawRules(dice.pick(world.vrfs)),
  ({ world, dice }) => dice.pick(world.vpns).drawDefaultTunnels(),
  ({ world, dice }) => {
    const vrf = dice.pick(world.vrfs);
    vrf.exists = !vrf.exists;
  },
  function swapNumbers({ world, dice }) {
    const pe = dice.pick(world.provider.pes);
    const vrfs = world.vrfs.filter((vrf) => vrf.pe === pe);
    const numbers = dice.shuffled(vrfs.map(({ number }) => number));
    vrfs.forEach((vrf, index) => (vrf.number = numbers[index]));
  },
].map(underTraffic);

const EVENTS = [join, join, leave, fail, fail, fail, mend, bounce, bounce, impair, ...RELOADS];

function breakThings(script) {
  const { world, dice } = script;
  for (let left = 2 + dice.below(8); left > 0; left--) {
    dice.pick(EVENTS)(script);
    script.pause();
  }
  const impaired = new Set(script.steps.flatMap(({ impair }) => (impair ? [impair.link] : [])));
  script.add(...[...impaired].map((link) => ({ impair: { link } })));
  for (const part of dice.some([...world.down], 0.5)) setUp(script, part, true);
}

function removeVrfs(script) {
  const none = (view, filter = {}) => ({ expect: { [view]: filter, count: 0, within: '0s' } });
  for (const vrf of script.world.vrfs) vrf.exists = false;
  script.reload();
  script.add({ wait: PROMPTLY }, none('flows'), none('forwarding'));
  script.add(none('routes', { routeType: [3, 4, 5, 6, 7] }));
}

export function scenario(dice, scale) {
  const world = new World(dice, scale);
  for (const pe of world.provider.pes)
    dice
      .shuffled(world.vrfs.filter((vrf) => vrf.pe === pe))
      .forEach((vrf, index) => (vrf.number = index + 1));
  const script = new Script(world, dice);
  // Some receivers are there before the network is.
  for (let left = 14 * scale; left > 0; left--) {
    if (left === 7 * scale) script.pause(PAUSES.slice(0, 9));
    join(script);
  }
  script.add({ wait: PROMPTLY });
  script.check();
  streamThroughChanges(script);
  breakThings(script);
  script.add({ wait: EVENTUALLY });
  script.check();
  if (dice.chance(0.2)) removeVrfs(script);
  const hosts = world.hosts.map(({ name, version }) => ({ name, version }));
  const lab = { nodes: script.start, hosts, links: world.links, steps: script.steps };
  return { world, lab, judges: script.judges };
}
