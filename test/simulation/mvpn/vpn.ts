/** A random VPN: its VRFs and sites, how its PEs signal, and the flows that its hosts send. */
import { Site, SHAPES } from './site';

export const GROUPS = {
  ipv4: {
    ssm: ['232.1.1.1', '232.1.1.2'],
    sparse: ['239.1.1.1', '239.1.1.2'],
    bidir: ['239.9.1.1', '239.9.1.2'],
    ranges: { ssm: '232.1.0.0/16', sparse: '239.1.0.0/16', bidir: '239.9.0.0/16' },
    /** In no site: the RP that all PEs share, and the RPA where the backbone is its link. */
    anycast: '10.255.0.1',
    nowhere: '10.255.1.1',
  },
  ipv6: {
    ssm: ['ff3e::8000:1', 'ff3e::8000:2'],
    sparse: ['ff1e:1::1', 'ff1e:1::2'],
    bidir: ['ff1e:9::1', 'ff1e:9::2'],
    ranges: { ssm: 'ff3e::/32', sparse: 'ff1e:1::/32', bidir: 'ff1e:9::/32' },
    anycast: '2001:db8:ff::1',
    nowhere: '2001:db8:ff:1::1',
  },
};

const isBidirectional = (tunnel) => tunnel === 'mldp-mp2mp' || tunnel === 'pim-bidir';
const SHAPE_ODDS = ['hosts', 'hosts', 'hosts', 'router', 'router', ...Object.keys(SHAPES)];

export class Vpn {
  vrfs = [];
  sites = [];
  flows = [];
  /** For each kind of group that has one: the `site`, `link` and `node` of its RP. */
  points = {};

  constructor(
    private readonly dice,
    readonly name,
    readonly target,
    private readonly world,
  ) {
    const { tunnels, provider, versions } = world;
    this.versions = versions;
    this.kinds = [...new Set([dice.pick(['ssm', 'sparse']), ...dice.some(['ssm', 'sparse'], 0.4)])];
    this.bidirectionalTunnel = dice.pick(tunnels.filter(isBidirectional));
    this.partitioning = 'flat';
    if (this.bidirectionalTunnel && dice.chance(0.7)) {
      this.kinds.push('bidir');
      const common = this.bidirectionalTunnel === 'mldp-mp2mp' ? ['hierarchical'] : [];
      this.partitioning = dice.pick(['flat', 'unpartitioned', ...common]);
    }
    this.anySource = dice.chance(0.8)
      ? world.anySource
      : dice.pick(['source-trees', 'shared-trees']);
    this.usesPim = dice.chance(0.2);
    const needsOwnPool = this.usesPim || this.kinds.includes('bidir');
    this.pool = dice.chance(needsOwnPool ? 0.9 : 0.2) ? 1 + world.vpns.length : 0;
    this.keys = {
      'route-targets': target,
      families: versions,
      'any-source': this.anySource,
      partitioning: this.partitioning,
      'upstream-selection': dice.pick([
        'highest-address',
        'highest-address',
        'hash',
        'hash',
        'unicast-best',
      ]),
      'inter-as': provider.interAs,
      ...(this.usesPim && {
        'c-multicast': 'pim',
        'pe-pim': { 's-pmsi-joins': dice.chance(0.5) },
      }),
      ...(dice.chance(0.2) && {
        failover: {
          'tunnel-status': dice.chance(0.5),
          'standby-joins': !this.usesPim && dice.chance(0.7),
          standby: dice.pick(['cold', 'warm', 'hot']),
        },
      }),
      'switch-to-spt': dice.chance(0.8),
    };
    for (let count = world.scale * dice.pick([2, 3, 3, 4]); count > 0; count--) this.addSite();
    this.placePoints();
    this.drawDefaultTunnels();
  }

  get hosts() {
    return this.sites.flatMap(({ hosts }) => hosts);
  }

  /** Mostly the one that the PE has already, which then has several interfaces. */
  vrfAt(pe) {
    const here = this.vrfs.filter((vrf) => vrf.pe === pe);
    if (here.length > 1 || (here.length === 1 && this.dice.chance(0.6)))
      return this.dice.pick(here);
    const name = here.length === 0 ? this.name : `${this.name}2`;
    const vrf = { pe, name, vpn: this, attachments: [], exports: [], rules: [], exists: true };
    this.vrfs.push(vrf);
    return vrf;
  }

  addSite(number = this.sites.length + 1) {
    const { dice } = this;
    const shape = dice.pick(SHAPE_ODDS);
    const pes = dice.shuffled(this.world.provider.pes).slice(0, SHAPES[shape]);
    const site = new Site(
      dice,
      this,
      number,
      shape,
      pes.map((pe) => this.vrfAt(pe)),
    );
    for (const attachment of site.attachments) attachment.vrf.attachments.push(attachment);
    this.sites.push(site);
    return site;
  }

  /** The tunnels that carry what no rule singles out. */
  drawDefaultTunnels() {
    const { dice, partitioning, bidirectionalTunnel, vrfs } = this;
    const everything = { source: 'any', group: 'any' };
    const tunnel = dice.pick(this.world.tunnels);
    const root = dice.pick(vrfs);
    const hasBidir = this.kinds.includes('bidir');
    const isWildcard = dice.chance(hasBidir ? 0.5 : 0.2);
    const shared = dice.chance(0.15);
    const keys = this.tunnelKeys(tunnel, shared);
    const both = hasBidir && this.tunnelKeys(bidirectionalTunnel, shared);
    for (const vrf of vrfs) {
      let made;
      if (partitioning === 'hierarchical')
        made = { rules: vrf === root ? [{ ...everything, ...both }] : [] };
      else if (partitioning === 'unpartitioned')
        made = { inclusive: vrf === root || !isWildcard ? both : undefined };
      else if (isWildcard) made = { rules: [{ ...everything, ...(both || keys) }] };
      else made = { inclusive: keys, rules: both ? [{ group: 'bidir', ...both }] : [] };
      vrf.defaults = { rules: [], ...made };
    }
  }

  tunnelKeys(tunnel, isShared) {
    const { dice, world } = this;
    // `check` turns most shared BIDIR-PIM tunnels down.
    if (isShared && tunnel !== 'ingress-replication' && (tunnel !== 'pim-bidir' || this.pool === 0))
      return { tunnel, shared: tunnel, 'provider-group': world.provider.groupsFor(tunnel, false) };
    return {
      tunnel,
      'provider-group': world.provider.groupsFor(tunnel, dice.chance(0.5), this.pool),
      ...(tunnel === 'rsvp-te-p2mp' && { paths: dice.pick(['computed', 'hop-by-hop']) }),
    };
  }

  /** Selective rules of each form, for the flows that a VRF may send. */
  drawRules(flows) {
    const { dice } = this;
    const selectors = flows.flatMap(({ kind, version, source, group }) => {
      if (kind === 'bidir') return [{ group, tunnel: this.bidirectionalTunnel }];
      const range = { group: GROUPS[version].ranges[kind], limit: dice.pick([1, 4]) };
      return [range, range, { source, group }, kind === 'ssm' ? { source } : { group }];
    });
    const distinct = new Map(selectors.map((one) => [`${one.source} ${one.group}`, one]));
    return dice.some([...distinct.values()], 1 / (1 + distinct.size)).map((selector) => {
      const tunnel = selector.tunnel ?? dice.pick(this.world.tunnels);
      const isWildcard = !selector.limit && !(selector.source && selector.group);
      return {
        ...selector,
        ...this.tunnelKeys(tunnel, dice.chance(0.1)),
        ...(dice.chance(0.2) && { tracking: isWildcard ? 'per-flow' : 'leaves' }),
        ...(selector.limit && dice.chance(0.2) && { threshold: dice.pick(['100', '200k']) }),
      };
    });
  }

  addFlow(host, kind) {
    const { dice } = this;
    const version = dice.pick(this.versions);
    const group = dice.pick(GROUPS[version][kind]);
    // A CE learns of a source by a Register, and none crosses the backbone yet (docs/customers.md).
    const router = this.points[kind]?.router;
    if (kind === 'sparse' && router)
      host = dice.pick(this.hosts.filter((one) => one.router === router));
    const source = host.site.addressOn(host.link, host.name, version);
    if (!this.flows.some((flow) => flow.host === host && flow.group === group))
      this.flows.push({ vpn: this, host, kind, version, source, group });
  }

  /** `vrf` is undefined for a CE. */
  rendezvousPoints(vrf) {
    return this.versions.flatMap((version) =>
      this.kinds
        .filter((kind) => kind !== 'ssm')
        .map((kind) => ({
          address: this.pointAddress(kind, version),
          groups: GROUPS[version].ranges[kind],
          mode: kind,
          ...(kind === 'bidir' && vrf?.hasSenders && { senders: true }),
        })),
    );
  }

  pointAddress(kind, version) {
    const point = this.points[kind];
    if (point) return point.site.addressOn(point.link, point.node, version);
    return GROUPS[version][kind === 'bidir' ? 'nowhere' : 'anycast'];
  }

  /** Without `node`, an RPA is an address on the link that nobody has. */
  placePoints(site = undefined) {
    const { dice } = this;
    const draw = (home = dice.pick(this.sites)) => {
      const router = dice.chance(0.5) ? dice.pick(home.routers) : undefined;
      const { link, vrf } = dice.pick(home.attachments);
      return router
        ? { site: home, link: router.lan, node: router.name, router }
        : { site: home, link, node: vrf.pe, vrf };
    };
    if (this.anySource === 'shared-trees') this.points.sparse = draw(site);
    if (this.partitioning !== 'unpartitioned' && !site)
      this.points.bidir = { ...draw(), ...(dice.chance(0.5) && { node: undefined }) };
    for (const vrf of this.vrfs) vrf.hasSenders = dice.chance(0.2);
  }
}
