/** A provider with its VPNs, and the lab that describes them as they stand. */
import { Provider } from './provider';
import { ADDRESSING, interfaceOn } from './site';
import { GROUPS, Vpn } from './vpn';

const SEGMENT_TUNNELS = ['ingress-replication', 'mldp-p2mp', 'rsvp-te-p2mp'];
const TUNNELS = [...SEGMENT_TUNNELS, 'mldp-mp2mp', 'pim-ssm', 'pim-sm', 'pim-bidir'];
const EXTRANET_TARGET = '65000:3';
/** That of the site which red exports. No blue site has it. */
const EXPORTED_SITE = 99;

export class World {
  /** Names of nodes, and links. */
  down = new Set();
  /** Each has a `host`, a `group`, and perhaps a `source`. */
  joins = [];

  /** `scale` multiplies the usual number of PEs, sites and joins. */
  constructor(
    private readonly dice,
    readonly scale,
  ) {
    this.provider = new Provider(dice, scale);
    const usual = ['ingress-replication', 'mldp-mp2mp', ...TUNNELS];
    const unlabelled = TUNNELS.filter((tunnel) => !/^(mldp|rsvp)/.test(tunnel));
    // MPLS signalling in an IPv6 core is turned down, so it is seldom worth drawing.
    const choices = this.provider.isIpv6 && dice.chance(0.9) ? unlabelled : usual;
    this.tunnels = [...new Set([dice.pick(choices), dice.pick(choices)])];
    this.versions = dice.pick([['ipv4'], ['ipv4'], ['ipv4'], ['ipv6'], ['ipv6'], ['ipv4', 'ipv6']]);
    this.anySource = dice.pick(['source-trees', 'shared-trees']);
    this.vpns = [];
    this.vpns.push(new Vpn(dice, 'blue', '65000:1', this));
    // In a pool of 16 groups, 65000:41 leads to the same one as 65000:1.
    this.vpns.push(new Vpn(dice, 'red', dice.pick(['65000:2', '65000:41']), this));
    if (dice.chance(0.3)) this.drawExtranet();
    for (const vpn of this.vpns) {
      const exported = this.extranet?.site.vpn === vpn ? this.extranet.site.hosts : [];
      const more = Array.from({ length: Math.ceil(scale / 2) }, () => dice.pick(vpn.kinds));
      for (const kind of [...vpn.kinds, ...more]) {
        if (kind === 'sparse' && this.extranet?.sharesRp && vpn.name === 'blue') continue;
        vpn.addFlow(
          dice.pick(exported.length > 0 && dice.chance(0.6) ? exported : vpn.hosts),
          kind,
        );
      }
    }
    for (const vrf of this.vrfs) this.drawRules(vrf);
    this.drawSegments();
    this.links = [...this.provider.links, ...this.sites.flatMap(({ links }) => links)];
  }

  get vrfs() {
    return this.vpns.flatMap(({ vrfs }) => vrfs);
  }

  get sites() {
    return this.vpns.flatMap(({ sites }) => sites);
  }

  get hosts() {
    return this.vpns.flatMap(({ hosts }) => hosts);
  }

  get routers() {
    return this.sites.flatMap(({ routers }) => routers);
  }

  get flows() {
    return this.vpns.flatMap(({ flows }) => flows);
  }

  /** Red exports one site to blue. With `sharesRp`, the sparse groups of both are red's. */
  private drawExtranet() {
    const { dice } = this;
    const [blue, red] = this.vpns;
    const site = red.addSite(EXPORTED_SITE);
    const method = dice.pick(['red', 'blue']);
    const sharesRp = red.kinds.includes('sparse') && blue.anySource === red.anySource;
    for (const attachment of site.attachments) {
      const { vrf } = attachment;
      vrf.exports.push({ attachment, to: method === 'blue' ? blue.vrfAt(vrf.pe) : undefined });
    }
    if (sharesRp) {
      red.placePoints(site);
      blue.points.sparse = red.points.sparse;
      blue.kinds = [...new Set([...blue.kinds, 'sparse'])];
    }
    this.extranet = { site, method, sharesRp };
    for (const vpn of this.vpns) vpn.drawDefaultTunnels();
  }

  private drawSegments() {
    const { dice, provider } = this;
    const usable = this.tunnels.filter((tunnel) => SEGMENT_TUNNELS.includes(tunnel));
    const draw = () => dice.pick(usable) ?? 'ingress-replication';
    this.segments = new Map(
      provider.asbrs.map((asbr) => [asbr, { inclusive: draw(), selective: draw() }]),
    );
    this.asbrsShareRds = dice.chance(0.5);
  }

  drawRules(vrf) {
    const isExported = ({ host, kind }) => host.site === this.extranet?.site && kind !== 'bidir';
    vrf.rules = vrf.vpn.drawRules(
      this.flows.filter((flow) => flow.vpn === vrf.vpn || isExported(flow)),
    );
  }

  private vrfConfig(vrf) {
    const { vpn, attachments, exports, defaults, pe } = vrf;
    const inEachVersion = (items, what) =>
      vpn.versions.flatMap((version) => items.flatMap((item) => what(item, version)));
    const prefixesOf = (items) =>
      inEachVersion(items, ({ site, link }, version) => site.prefixesBehind(link, version));
    const keys = Object.fromEntries(
      Object.entries(vpn.keys).filter(([key]) => key !== 'switch-to-spt'),
    );
    const hasSparse = vpn.kinds.includes('sparse');
    const isRp = hasSparse && vpn.points.sparse?.vrf === vrf;
    return {
      ...(attachments.length > 0 ? vpn.keys : keys),
      number: vrf.number,
      'import-targets':
        this.extranet?.method === 'red' && vpn.name === 'blue' ? EXTRANET_TARGET : undefined,
      prefixes: prefixesOf(attachments),
      interfaces: attachments.map(({ link }) => interfaceOn(link, pe, this.links)),
      'site-routes': inEachVersion(attachments, ({ site, link }, version) =>
        site.routesBehind(link, version),
      ),
      'site-addresses':
        hasSparse && !vpn.points.sparse && attachments.length > 0
          ? vpn.versions.map((version) => GROUPS[version].anycast)
          : undefined,
      'rendezvous-points': vpn.rendezvousPoints(vrf),
      // In place of the Registers, which do not cross the backbone yet.
      'active-sources': (isRp ? vpn.flows : [])
        .filter(({ kind }) => kind === 'sparse')
        .map(({ source, group }) => ({ source, group })),
      inclusive: defaults.inclusive,
      selective: [...vrf.rules, ...defaults.rules],
      extranet: exports
        .filter(({ to }) => !to || to.exists)
        .map(({ attachment, to }) => ({
          prefixes: prefixesOf([attachment]),
          ...(to ? { vrf: to.name } : { 'route-targets': EXTRANET_TARGET }),
        })),
    };
  }

  private asbrConfig(asbr) {
    const isExported = (vpn) => this.extranet?.method === 'red' && vpn.name === 'red';
    const entries = this.vpns.map((vpn, index) => [
      vpn.name,
      {
        'route-targets': [vpn.target, ...(isExported(vpn) ? [EXTRANET_TARGET] : [])],
        rd: this.asbrsShareRds ? `${this.provider.asOf(asbr).number}:${100 + index}` : undefined,
        ...this.segments.get(asbr),
      },
    ]);
    return Object.fromEntries(entries);
  }

  /** `gateway` is the attachment that its default route leads to. */
  private routerConfig(router, gateway) {
    const { name, site, lan } = router;
    const { vpn } = site;
    const toward = (link, next, prefix) =>
      vpn.versions.map((version) => ({
        prefix: prefix(version),
        via: site.addressOn(link, next, version),
      }));
    const routes = [
      ...toward(gateway.link, gateway.vrf.pe, (version) => ADDRESSING[version].all),
      ...site.routers
        .filter((other) => other !== router)
        .flatMap((other) =>
          toward(gateway.link, other.name, (version) => site.subnetOf(other.lan, version)),
        ),
    ];
    const interfaces = site.links
      .filter(({ between }) => between.includes(name))
      .map((link) => ({ name: interfaceOn(link, name, this.links), pim: link !== lan }));
    return {
      'router-id': `10.254.0.${1 + this.routers.indexOf(router)}`,
      as: 64512,
      forwarder: true,
      'provider-routes': { kernel: false, static: routes },
      pim: {
        interfaces,
        'rendezvous-points': vpn.rendezvousPoints(),
        'switch-to-spt': vpn.keys['switch-to-spt'],
      },
    };
  }

  /** Every node's configuration. `gatewayOf` plays the part of the CEs' routing protocol. */
  nodes(gatewayOf) {
    const { provider } = this;
    const nodes = Object.fromEntries(
      provider.nodes.map((name) => [name, provider.configOf(name, this.tunnels, this.links)]),
    );
    for (const vrf of this.vrfs.filter(({ exists }) => exists))
      (nodes[vrf.pe].vrfs ??= {})[vrf.name] = this.vrfConfig(vrf);
    if (provider.interAs === 'segmented')
      for (const asbr of provider.asbrs) nodes[asbr].asbr = this.asbrConfig(asbr);
    for (const router of this.routers)
      nodes[router.name] = this.routerConfig(router, gatewayOf(router));
    return nodes;
  }
}
