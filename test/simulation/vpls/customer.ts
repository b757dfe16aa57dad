/**
 * One customer's random network. Each site is a circuit of the VPLS with hosts, a CE router or both.
 * Behind the routers are stub LANs with a host each. All customers use the same addresses.
 */

const PLANS = {
  ipv4: {
    subnet: (lan) => `10.${lan}.0.0/24`,
    address: (lan, host) => `10.${lan}.0.${host}`,
    groups: { ssm: '232.1.1.1', asm: '239.1.1.1', bidir: '238.1.1.1', idleBidir: '237.1.1.1' },
    ranges: {
      all: '224.0.0.0/4',
      ssm: '232.0.0.0/8',
      asm: '239.0.0.0/8',
      bidir: '238.0.0.0/8',
      idleBidir: '237.0.0.0/8',
    },
  },
  ipv6: {
    subnet: (lan) => `2001:db8:${lan}::/64`,
    address: (lan, host) => `2001:db8:${lan}::${host.toString(16)}`,
    groups: { ssm: 'ff3e::8000:1', asm: 'ff05::1:1', bidir: 'ff08::1:1', idleBidir: 'ff04::1:1' },
    ranges: {
      all: 'ff00::/8',
      ssm: 'ff3e::/32',
      asm: 'ff05::/16',
      bidir: 'ff08::/16',
      idleBidir: 'ff04::/16',
    },
  },
};
/** The numbers of the subnets: the VPLS, and those of the RPs' loopbacks. Stub LANs count from 1. */
const [VPLS, LOOPBACKS] = [0, 90];

export class Customer {
  sites = [];
  routers = [];
  stubs = [];
  hosts = [];

  /** Every PE of `pes` gets a site. */
  constructor(
    dice,
    readonly name,
    pes,
    version,
    readonly routerIds,
    mostRouters,
  ) {
    this.plan = PLANS[version];
    const places = [...pes, ...dice.some([...pes, ...pes], mostRouters > 0 ? 0.3 : 0.15)];
    for (const pe of places) this.sites.push({ pe, routers: [], hosts: [] });
    // The first sites are on different PEs.
    const candidates = dice.chance(0.6) ? this.sites : dice.shuffled(this.sites);
    for (const site of candidates.slice(0, mostRouters)) {
      this.addRouter(dice, site);
      if (dice.chance(0.08)) this.addRouter(dice, site);
    }
    for (const site of this.sites) {
      const count = site.routers.length > 0 ? Number(dice.chance(0.3)) : dice.pick([1, 1, 1, 2]);
      for (let left = count; left > 0; left--) this.addHost(dice, site, VPLS);
    }
    // Without IGMP there, routers serve no host on the VPLS itself.
    this.routersQuery = this.routers.length > 0 && dice.chance(0.65);
    this.modes = dice.shuffled(['ssm', 'asm', 'asm', 'bidir']).slice(0, 2);
    this.modes = [...new Set(this.modes)];
    this.points = this.routers.length > 0 ? this.drawPoints(dice) : [];
  }

  /** The router without which a mode does not work, if there is one. */
  ownerOf(mode) {
    return this.points.find((point) => point.kind === mode)?.owner;
  }

  /** A source behind a router has more ways to be lost. */
  drawSource(dice) {
    const remote = this.hosts.filter(({ stub }) => stub);
    return dice.pick(remote.length > 0 && dice.chance(0.4) ? remote : this.hosts);
  }

  links() {
    const lan = (number, ends, unnumbered = {}) => ({
      between: [...Object.keys(unnumbered), ...ends.map(({ name }) => name)],
      subnets: [this.plan.subnet(number)],
      addresses: {
        ...unnumbered,
        ...Object.fromEntries(ends.map((end) => [end.name, end.number])),
      },
    });
    return [
      ...this.sites.map((site) => [
        site,
        lan(VPLS, [...site.routers, ...site.hosts], { [site.pe]: 'none' }),
      ]),
      ...this.stubs.map((stub) => [stub, lan(stub.number, [...stub.routers, ...stub.hosts])]),
    ];
  }

  /** `interfaceOf` names a node's interface on a site or a stub LAN. */
  configOf(router, interfaceOf) {
    const { plan, points } = this;
    const via = ({ number }) => plan.address(VPLS, number);
    const toStubs = this.stubs
      .filter((stub) => stub !== router.stub)
      .map((stub) => ({
        prefix: plan.subnet(stub.number),
        via: via(stub.routers[router.choice % stub.routers.length]),
      }));
    const loopbacks = points.filter(({ lan }) => lan !== VPLS);
    const toPoints = loopbacks
      .filter(({ owner }) => owner !== router)
      .map(({ lan, owner }) => ({ prefix: plan.subnet(lan), via: via(owner) }));
    const onVpls = {
      name: interfaceOf(router.name, router.site),
      hosts: this.routersQuery,
      'dr-priority': router.priority,
    };
    return {
      'router-id': `10.255.${this.routerIds}.${router.number}`,
      as: 64512,
      forwarder: true,
      'provider-routes': { static: [...toStubs, ...toPoints] },
      pim: {
        interfaces: [
          onVpls,
          ...(router.stub ? [{ name: interfaceOf(router.name, router.stub), hosts: true }] : []),
        ],
        addresses: loopbacks.filter(({ owner }) => owner === router).map(({ address }) => address),
        'switch-to-spt': router.switchesToSpt,
        'rendezvous-points': points.map(({ address, kind }) => ({
          address,
          groups: plan.ranges[kind],
          mode: kind === 'asm' ? 'sparse' : 'bidir',
        })),
      },
    };
  }

  private addRouter(dice, site) {
    const number = this.routers.length + 1;
    const router = {
      name: `${this.name}-ce${number}`,
      number,
      site,
      priority: dice.pick([1, 1, 5]),
      switchesToSpt: dice.chance(0.4),
      // Which router of a dual-homed LAN it routes through. Two choices make for Asserts.
      choice: dice.below(2),
    };
    const shared = this.stubs.find((stub) => stub.routers.length === 1);
    if (shared && dice.chance(0.3)) router.stub = shared;
    else if (dice.chance(0.8)) {
      router.stub = { number: this.stubs.length + 1, routers: [], hosts: [] };
      this.stubs.push(router.stub);
      this.addHost(dice, router.stub, router.stub.number);
    }
    for (const place of [this, site, router.stub]) place?.routers.push(router);
  }

  private addHost(dice, lan, subnet) {
    const number = 21 + this.hosts.length;
    const host = {
      name: `${this.name}-h${number - 20}`,
      number,
      address: this.plan.address(subnet, number),
      version: dice.pick([2, 3, 3]),
      [subnet === VPLS ? 'site' : 'stub']: lan,
    };
    for (const place of [this, lan]) place.hosts.push(host);
  }

  /** An RP is a router's loopback or its address on the VPLS. An RPA may be nobody's, on the VPLS. */
  private drawPoints(dice) {
    const kinds = this.modes.filter((mode) => mode !== 'ssm');
    if (dice.chance(0.2)) kinds.push('idleBidir');
    return kinds.map((kind, index) => {
      const owner = dice.pick(this.routers);
      const at = (lan, host, more) => ({
        kind,
        lan,
        address: this.plan.address(lan, host),
        ...more,
      });
      if (dice.chance(0.6)) return at(LOOPBACKS + index, 1, { owner });
      return kind === 'asm' ? at(VPLS, owner.number, { owner }) : at(VPLS, 200 + index);
    });
  }
}
