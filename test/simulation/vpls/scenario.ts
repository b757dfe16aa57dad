/** The steps of one run: joins, faults and reloads, with the checks that go between them. */
import { patchFrom } from '../harness';
import { FlowModel } from './model';
import { World } from './world';

/**
 * Hosts keep to an older querier's version for 260 s, and then wait up to 135 s for a query
 * (RFC 3376 §8.12). PIM's Asserts, joins and registers have all timed out sooner.
 */
const SETTLE = '420s';
/** At the start nothing stale has to time out, but a report that came too early waits for the next query. */
const FIRST_SETTLE = '150s';
/** Registers, Asserts and the switch to a source tree need packets, and a selective tree its delay. */
const WARM_UP_SECONDS = 10;
const STREAM = { count: 35, rate: 5 };

export class Scenario {
  steps = [];
  /** Each is made once the steps before `at` have run. */
  checks = [];
  /** What mends each fault that lasts. */
  private repairs = [];

  constructor(private readonly dice) {
    this.world = new World(dice);
    const start = this.world.lab();
    this.flows = this.world.instances.flatMap((instance) =>
      instance.customer.modes
        .slice(0, instance.customer.routers.length > 0 ? 2 : 1)
        .map((mode) => ({ instance, mode, source: instance.customer.drawSource(dice) }))
        .filter(({ source }) => source),
    );
    this.wait(dice.pick([0.01, 5, 40]));
    for (const flow of this.flows)
      for (const host of dice.some(flow.instance.customer.hosts, 0.6)) this.toggle(flow, host);
    this.check(FIRST_SETTLE);
    for (let round = dice.pick([1, 2, 2]); round > 0; round--) {
      if (dice.chance(0.5)) this.changeHitlessly();
      for (const repair of this.repairs.splice(0)) repair();
      for (let faults = 1 + dice.below(3); faults > 0; faults--) this.disturb();
      this.check(SETTLE);
    }
    this.lab = { ...start, steps: this.steps };
  }

  private wait(seconds) {
    this.steps.push({ wait: `${Math.round(seconds * 1000)}ms` });
  }

  private send({ source, instance, mode }, burst) {
    this.steps.push({
      send: { node: source.name, group: instance.customer.plan.groups[mode], ...burst },
    });
  }

  private expectationOf({ instance, source, mode }) {
    return new FlowModel(this.world, instance, source, mode).expectation();
  }

  private check(settle) {
    this.steps.push({ wait: settle });
    for (const flow of this.flows) {
      const hasRouters = flow.instance.customer.routers.length > 0;
      if (hasRouters) this.send(flow, { count: WARM_UP_SECONDS, rate: 1 });
    }
    this.wait(WARM_UP_SECONDS);
    for (const flow of this.flows) {
      this.send(flow, { count: 2, rate: 1000 });
      this.wait(0.25);
      this.checks.push({ kind: 'burst', at: this.steps.length, ...this.expectationOf(flow) });
    }
  }

  /** The host leaves the flow's group, or joins it. An older host can't name a source. */
  private toggle({ instance, mode, source }, host) {
    const { dice, world } = this;
    const old = world.joins.find((join) => join.host === host && join.mode === mode);
    const namesSource =
      mode === 'ssm' || (mode === 'asm' && host.version === 3 && dice.chance(0.25));
    if (!old && namesSource && host.version === 2) return;
    const wanted = dice.chance(0.85) ? source : dice.pick(instance.customer.hosts);
    const join = old ?? { host, mode, source: namesSource ? wanted : undefined };
    world.joins = old ? world.joins.filter((one) => one !== old) : [...world.joins, join];
    const tree = { source: join.source?.address, group: instance.customer.plan.groups[mode] };
    this.steps.push({ [old ? 'leave' : 'join']: { node: host.name, ...tree } });
  }

  private reload(change) {
    const before = this.world.nodes();
    change();
    for (const [node, patch] of Object.entries(patchFrom(before, this.world.nodes()) ?? {}))
      this.steps.push({ configure: { node, ...patch } });
  }

  private rekey(instance, pe, keys) {
    if (instance.keys[pe])
      this.reload(() => (instance.keys[pe] = { ...instance.keys[pe], ...keys }));
  }

  /** Those who get a flow before and after one of these must not miss a packet. */
  private changeHitlessly() {
    const { dice, world } = this;
    const flow = dice.pick(this.flows);
    const { instance } = flow;
    const pe = dice.pick(instance.pes);
    const { 'igmp-snooping': igmp, 'pim-snooping': pim, bgp } = instance.keys[pe] ?? {};
    const other = dice.pick(world.instances.filter((one) => one !== instance));
    const toggle = () => this.toggle(flow, dice.pick(instance.customer.hosts));
    const changes = [
      toggle,
      toggle,
      toggle,
      () => this.rekey(instance, pe, { 'mac-age': '60s', 'broadcast-limit': 50 }),
      () => this.removeInstance(other, pe)?.(),
      igmp &&
        (() => this.rekey(instance, pe, { 'igmp-snooping': { ...igmp, proxy: !igmp.proxy } })),
      pim &&
        (() =>
          this.rekey(instance, pe, {
            'pim-snooping': { ...pim, mode: pim.mode === 'proxy' ? 'relay' : 'proxy' },
          })),
      bgp && !bgp.selective && (() => this.addRules(instance, pe)),
    ];
    const before = this.expectationOf(flow).receivers;
    this.send(flow, STREAM);
    this.wait(0.5);
    dice.pick(changes.filter(Boolean))();
    this.wait(STREAM.count / STREAM.rate);
    const after = this.expectationOf(flow);
    const receivers = after.receivers.filter((name) => before.includes(name));
    // A new branch can bring a second router to send on a LAN, until the Assert.
    const mayDouble =
      flow.source.stub !== undefined ||
      instance.customer.stubs.some(({ routers }) => routers.length > 1);
    this.checks.push({ kind: 'stream', at: this.steps.length, ...after, receivers, mayDouble });
  }

  private addRules(instance, pe) {
    const rules = instance
      .drawRules(this.dice)
      .filter(({ tunnel }) => this.world.usesRsvp || !tunnel.startsWith('rsvp'));
    this.rekey(instance, pe, { bgp: { ...instance.keys[pe].bgp, selective: rules } });
  }

  private swapRds(pe) {
    const all = this.world.instances.filter(({ keys }) => keys[pe]?.bgp).map(({ keys }) => keys);
    const rds = all.map((keys) => keys[pe].bgp.rd);
    this.reload(() =>
      all.forEach(
        (keys, index) =>
          (keys[pe] = { ...keys[pe], bgp: { ...keys[pe].bgp, rd: rds.at(index - 1) } }),
      ),
    );
  }

  /** Returns what puts it back. */
  private removeInstance(instance, pe) {
    const keys = instance.keys[pe];
    if (!keys) return undefined;
    this.reload(() => (instance.keys[pe] = undefined));
    return () => this.reload(() => (instance.keys[pe] = keys));
  }

  private fail(what, part) {
    const { down } = this.world;
    if (down.has(what)) return undefined;
    down.add(what);
    this.steps.push({ fail: part });
    return () => {
      down.delete(what);
      this.steps.push({ restore: part });
    };
  }

  private impair({ between }) {
    const link = between.slice(0, 2);
    this.world.hasBeenLossy = true;
    this.steps.push({ impair: { link, loss: `${this.dice.pick([20, 50, 100])}%` } });
    return () => this.steps.push({ impair: { link } });
  }

  /** Every customer sends across each fault and its repair, so that a stray packet would show. */
  private underTraffic(action, count = 8) {
    for (const instance of this.world.instances) {
      const flow = this.dice.pick(this.flows.filter((one) => one.instance === instance));
      if (flow) this.send(flow, { count, rate: 30 });
    }
    this.wait(0.05);
    return action();
  }

  private disturb() {
    const { dice, world } = this;
    const { core } = world;
    const flow = dice.pick(this.flows);
    const { instance } = flow;
    const { customer } = instance;
    const [pe, site, router] = [instance.pes, customer.sites, customer.routers].map(dice.pick);
    const [link, node] = [core.links, core.routers].map(dice.pick);
    const siteLink = world.customerLinks.get(site);
    const toggle = () => this.toggle(flow, dice.pick(customer.hosts));
    const faults = {
      link: () => this.fail(link, { link: link.between }),
      node: () => this.fail(node, node),
      pe: () => this.fail(pe, pe),
      site: () => {
        // A PE that does not snoop asks nothing when its circuit is back, so no other PE learns of it.
        const keys = instance.keys[site.pe];
        if (!keys?.['igmp-snooping'] && !keys?.['pim-snooping']) world.hasBeenLossy = true;
        return this.fail(site, { link: siteLink.between.slice(0, 2) });
      },
      router: () => router && this.fail(router.name, router.name),
      loss: () => this.impair(dice.pick([link, siteLink])),
      instance: () => this.removeInstance(instance, pe),
      snooping: () => this.rekey(instance, pe, instance.drawSnooping(dice)),
      dr: () => router && this.reload(() => (router.priority = dice.pick([0, 5, 9]))),
      rds: () => this.swapRds(pe),
      member: toggle,
    };
    const kind = dice.pick(Object.keys(faults));
    const repair = this.underTraffic(faults[kind]);
    if (dice.chance(0.4)) toggle();
    if (!repair) return this.wait(dice.pick([0.1, 2, 20]));
    // The model knows neither of losses nor of a core that has fallen apart.
    if (kind !== 'loss' && core.isConnected(world.down) && dice.chance(0.4))
      return void this.repairs.push(() => this.underTraffic(repair));
    this.wait(dice.pick([0.05, 2, 20, 120, 300]));
    // A PE that starts again hands out labels that its peers may still use for something else.
    this.underTraffic(repair, kind === 'pe' ? 40 : undefined);
  }
}
