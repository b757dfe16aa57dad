/**
 * Where a flow's packets belong, from the customer's point of view: a VPLS is one LAN, whatever the
 * PEs do. It reads only what the generator drew, and shares no code with the product.
 */

/** What a PE does with a flow, as far as its keys promise. */
function promisesOf(keys) {
  const isStrict = keys['unknown-groups'] !== 'flood';
  return {
    sparesHosts: isStrict && Boolean(keys['igmp-snooping'] || keys['pim-snooping']),
    sparesRouters: isStrict && Boolean(keys['pim-snooping']),
    dropsUnknown: keys['unknown-groups'] === 'drop',
  };
}

export class FlowModel {
  /** A flow is that of the host `source`, to the customer's group of one `mode`. */
  constructor(
    private readonly world,
    private readonly instance,
    private readonly source,
    private readonly mode,
  ) {
    this.customer = instance.customer;
    this.joins = world.joins.filter(
      (join) => join.mode === mode && this.customer.hosts.includes(join.host),
    );
    this.allKeys = Object.values(instance.keys);
  }

  /** What the judge needs, as it stands now. */
  expectation() {
    const { instance, source, mode, customer, world } = this;
    const others = customer.hosts.filter((host) => host !== source);
    const receivers = others.filter((host) => this.wants(host) && this.isServed(host));
    const sites = customer.sites.filter((site) => this.isAttached(site));
    const placeOf = (site) => ({ pe: site.pe, circuit: world.interfaceOf(site.pe, site) });
    const farFrom = (host) => (host.site ?? host.stub) !== (source.site ?? source.stub);
    return {
      vpls: instance.name,
      from: source.name,
      source: source.address,
      group: customer.plan.groups[mode],
      receivers: receivers.map(({ name }) => name),
      circuits: sites.map(placeOf),
      spared: sites.filter((site) => this.isSpared(site)).map(placeOf),
      /** For each receiver, the circuits of which one must bring the flow. */
      lastHops: receivers.filter(farFrom).map((host) => this.sitesOf(host).map(placeOf)),
      // Without a querier nothing repeats a lost report. No one file shows that, so `explain` must.
      mayMissReports: world.hasBeenLossy && sites.some((site) => !this.isQueried(site)),
      spoke: instance.spoke,
      idlePes: instance.pes.filter((pe) => this.isIdle(pe)),
      sparing: instance.pes.filter(
        (pe) => instance.keys[pe] && promisesOf(instance.keys[pe]).sparesHosts,
      ),
    };
  }

  private wants(host) {
    return this.joins.some(
      (join) => join.host === host && (join.source ?? this.source) === this.source,
    );
  }

  private runs(pe) {
    return !this.world.down.has(pe) && this.instance.keys[pe] !== undefined;
  }

  private isAttached(site) {
    return this.runs(site.pe) && !this.world.down.has(site);
  }

  /** Sites with the same answer are on one LAN. */
  private lanOf(site) {
    if (!this.isAttached(site)) return site;
    const { hub, spoke } = this.instance;
    return site.pe === spoke && !this.runs(hub) ? spoke : 'mesh';
  }

  private isAlive(router) {
    return !this.world.down.has(router.name) && !this.world.down.has(router.site);
  }

  private sitesOf({ site, stub }) {
    return site ? [site] : stub.routers.map((router) => router.site);
  }

  private isServed(host) {
    const { source, customer, world } = this;
    if (host.stub && host.stub === source.stub) return true;
    const ends = [source, host];
    if (ends.some(({ site }) => world.down.has(site))) return false;
    // Static routes don't fail over, so every router on the way must work.
    const routers = ends.flatMap(({ stub }) => stub?.routers ?? []);
    if (routers.length > 0) routers.push(...[customer.ownerOf(this.mode) ?? []].flat());
    if (routers.length > 0 && host.site && !customer.routersQuery) return false;
    const sites = [...ends.flatMap((end) => this.sitesOf(end)), ...routers.map(({ site }) => site)];
    return (
      routers.every((router) => this.isAlive(router)) &&
      new Set(sites.map((site) => this.lanOf(site))).size === 1
    );
  }

  /** An older querier makes every host ask for all sources. With none at all, lost leaves stay. */
  private mayAskFor(host) {
    const isOlder = this.allKeys.some((keys) => keys?.['igmp-snooping']?.igmp === 2);
    return this.wants(host) || (isOlder && this.joins.some((join) => join.host === host));
  }

  private isQueried(site) {
    const { customer, instance } = this;
    const isNear = (other) => this.lanOf(other) === this.lanOf(site);
    const queries = (keys) => keys['igmp-snooping']?.querier ?? keys['pim-snooping'] !== undefined;
    return (
      (customer.routersQuery &&
        customer.routers.some((router) => this.isAlive(router) && isNear(router.site))) ||
      customer.sites.some(
        (other) => this.isAttached(other) && isNear(other) && queries(instance.keys[other.pe]),
      )
    );
  }

  /** Whether snooping must keep the flow off the site's circuit. */
  private isSpared(site) {
    const { sparesHosts, sparesRouters, dropsUnknown } = promisesOf(this.instance.keys[site.pe]);
    if (!sparesHosts || !this.isQueried(site) || site.hosts.some((host) => this.mayAskFor(host)))
      return false;
    const routers = site.routers.filter((router) => this.isAlive(router));
    if (routers.length === 0) return true;
    // RFC 8220 §2.12: a PE with state for a source tree gives it to who joined, upstream routers and the DR.
    if (!sparesRouters || this.mode !== 'ssm' || this.source.site) return false;
    if (this.allKeys.some((keys) => keys?.['igmp-snooping']?.igmp === 2)) return false;
    const hasState = this.customer.hosts.some(
      (host) =>
        this.wants(host) &&
        this.isServed(host) &&
        host.stub !== this.source.stub &&
        this.sitesOf(host).every(
          (one) => one.pe === site.pe && !this.sitesOf(this.source).includes(one),
        ),
    );
    const needsIt = (router) =>
      router.stub === this.source.stub ||
      router.stub?.hosts.some((host) => this.wants(host)) ||
      this.mayBeDr(router);
    return (hasState || dropsUnknown) && !routers.some(needsIt);
  }

  /** Link-local addresses break the tie in IPv6, so any router of the highest priority may be. */
  private mayBeDr(router) {
    const rivals = this.customer.routers.filter(
      (one) => this.isAlive(one) && this.lanOf(one.site) === this.lanOf(router.site),
    );
    return rivals.every(({ priority }) => priority <= router.priority);
  }

  /** Whether nothing behind the PE could want the flow. */
  private isIdle(pe) {
    const { hub, spoke } = this.instance;
    const sites = this.customer.sites.filter(
      (site) => site.pe === pe || (pe === hub && site.pe === spoke),
    );
    const isEmpty = (site) =>
      site.routers.length === 0 && !site.hosts.some((host) => this.mayAskFor(host));
    return (
      pe !== spoke &&
      sites.every((site) => isEmpty(site) && this.isAttached(site) && this.isQueried(site))
    );
  }
}
