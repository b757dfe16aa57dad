/** A random provider network, and a model of who should get what in it. The model knows no protocol. */

export const VPNS = { blue: '65000:1', red: '65000:2' };
const TUNNELS = ['ingress-replication', 'mldp-p2mp', 'mldp-mp2mp', 'rsvp-te-p2mp', 'pim-ssm'];
const SIGNALLING = {
  'mldp-p2mp': 'ldp',
  'mldp-mp2mp': 'ldp',
  'rsvp-te-p2mp': 'rsvp',
  'pim-ssm': 'pim',
};

/** Both VPNs use the same addresses, so a packet that crosses between them is delivered. */
const FLOWS = [
  { source: '10.1.0.5', group: '232.1.1.1', sites: ['pe1'] },
  { source: '10.1.0.5', group: '232.1.1.2', sites: ['pe1'] },
  { source: '10.2.0.5', group: '232.1.1.1', sites: ['pe2'] },
  { source: '10.9.0.5', group: '232.1.1.9', sites: ['pe1', 'pe2'] },
  { source: '2001:db8:1::5', group: 'ff3e::8000:1', sites: ['pe1'] },
  { source: '10.1.0.5', group: '239.1.1.1', sites: ['pe1'], anySource: true },
];

const numbered = (prefix, count) => Array.from({ length: count }, (_, n) => `${prefix}${n + 1}`);
const addressOf = (name) => `192.0.2.${Number(name.at(-1)) + (name.startsWith('pe') ? 0 : 10)}`;

function randomLinks(dice, core, pes) {
  const links = [];
  // A step names a link by its ends, so no two links share two of them.
  const add = (...between) => {
    const isTaken = links.some(
      (link) => between.filter((end) => link.between.includes(end)).length > 1,
    );
    if (new Set(between).size === between.length && !isTaken)
      links.push({
        between,
        metric: dice.pick([10, 10, 15, 30]),
        delay: `${dice.pick([1, 1, 5, 20])}ms`,
      });
  };
  const all = [...core, ...pes];
  if (dice.chance(0.25)) add(dice.pick(core), dice.pick(all), dice.pick(pes));
  all
    .slice(1)
    .forEach((name, index) =>
      add(name, dice.pick(dice.chance(0.8) ? core.slice(0, index + 1) : all.slice(0, index + 1))),
    );
  for (let extra = dice.below(4); extra > 0; extra--) add(dice.pick(all), dice.pick(all));
  return links;
}

export class Network {
  /** Names of nodes, and links. */
  down = new Set();
  joins = [];

  constructor(private readonly dice) {
    this.core = numbered('p', 1 + dice.below(3));
    this.pes = numbered('pe', dice.pick([3, 3, 3, 4]));
    this.reflectors = this.core.slice(0, 1 + dice.below(2));
    this.links = randomLinks(dice, this.core, this.pes);
    this.tunnels = [...new Set([dice.pick(TUNNELS), dice.pick(TUNNELS)])];
    this.protocols = this.tunnels.flatMap((tunnel) => SIGNALLING[tunnel] ?? []);
    // Hellos at their usual rate would be most of the work.
    this.ldpTimers = dice.chance(0.1) ? {} : { 'hello-hold-time': '90s' };
    this.flows = [...new Set([dice.pick(FLOWS), ...dice.some(FLOWS, 0.4)])];
    this.restartsGracefully = dice.chance(0.3);
    this.isConstrained = dice.chance(0.7);
    this.vpns = {};
    this.vrfs = Object.fromEntries(this.pes.map((pe) => [pe, {}]));
    for (const vpn of Object.keys(VPNS)) {
      this.vpns[vpn] = {
        inclusive: dice.pick(this.tunnels),
        'any-source': dice.pick(['source-trees', 'shared-trees']),
        'upstream-selection': dice.pick(['highest-address', 'hash']),
      };
      for (const pe of dice.some(this.pes, 0.85)) this.vrfs[pe][vpn] = this.randomRules();
    }
  }

  randomRules() {
    const selectors = [
      { group: '232.1.0.0/16' },
      { source: '10.1.0.5' },
      { group: '239.1.1.1' },
      { source: '10.9.0.5', group: '232.1.1.9' },
      { group: 'ff3e::/16' },
      { source: 'any', group: 'any' },
    ];
    return this.dice.some(selectors, 0.25).map((selector) => {
      const tunnel = this.dice.pick(this.tunnels);
      return {
        ...selector,
        tunnel,
        ...(tunnel === 'rsvp-te-p2mp' && { paths: this.dice.pick(['computed', 'hop-by-hop']) }),
      };
    });
  }

  vrf(pe, vpn) {
    const n = pe.at(-1);
    const hasIpv6 = this.flows.some(({ source }) => source.includes(':'));
    return {
      ...this.vpns[vpn],
      'route-targets': VPNS[vpn],
      families: hasIpv6 ? ['ipv4', 'ipv6'] : ['ipv4'],
      prefixes: [
        `10.${n}.0.0/24`,
        ...(n <= 2 ? ['10.9.0.0/24'] : []),
        ...(hasIpv6 ? [`2001:db8:${n}::/64`] : []),
      ],
      'rendezvous-points': ['10.1.0.1'],
      'active-sources': pe === 'pe1' ? [{ source: '10.1.0.5', group: '239.1.1.1' }] : [],
      selective: this.vrfs[pe][vpn].filter(({ group }) => hasIpv6 || group !== 'ff3e::/16'),
    };
  }

  /** The lab as it would be written now, without steps. */
  describe({ withVrfs = true } = {}) {
    const families = [
      'ipv4-vpn',
      'ipv6-vpn',
      'ipv4-mvpn',
      'ipv6-mvpn',
      ...(this.isConstrained ? ['rt-constraint'] : []),
    ];
    const neighbor = (name) => ({ address: addressOf(name), families });
    const nodes = Object.fromEntries(
      [...this.core, ...this.pes].map((name) => [name, { 'router-id': addressOf(name) }]),
    );
    for (const name of this.reflectors) {
      nodes[name].bgp = {
        'graceful-restart': this.restartsGracefully ? 'restart' : 'helper',
        neighbors: [
          ...this.pes.map((pe) => ({ ...neighbor(pe), 'route-reflector-client': true })),
          ...this.reflectors.filter((other) => other !== name).map(neighbor),
        ],
      };
    }
    for (const pe of this.pes) {
      nodes[pe].bgp = { neighbors: this.reflectors.map(neighbor) };
      if (withVrfs)
        nodes[pe].vrfs = Object.fromEntries(
          Object.keys(this.vrfs[pe]).map((vpn) => [vpn, this.vrf(pe, vpn)]),
        );
    }

    const defaults = {
      as: 65000,
      ...Object.fromEntries(
        this.protocols.map((name) => [
          name,
          { interfaces: 'all', ...(name === 'ldp' && this.ldpTimers) },
        ]),
      ),
    };
    return { defaults, nodes, links: this.links };
  }

  reachableFrom(start) {
    const reached = new Set(this.down.has(start) ? [] : [start]);
    for (const node of reached) {
      const links = this.links.filter(
        (link) => link.between.includes(node) && !this.down.has(link),
      );
      for (const end of links.flatMap((link) => link.between))
        if (!this.down.has(end)) reached.add(end);
    }
    return reached;
  }

  /** The PEs that should deliver a flow, each once. */
  receivers(vpn, flow) {
    const isServed = (node) => {
      const reached = this.reachableFrom(node);
      return (
        this.reflectors.some((name) => reached.has(name)) &&
        flow.sites.some((site) => reached.has(site) && vpn in this.vrfs[site])
      );
    };
    return this.joins
      .filter((join) => join.vpn === vpn && join.flow === flow && isServed(join.node))
      .map(({ node }) => node);
  }
}
