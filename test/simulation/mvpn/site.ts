/** A customer's site: hosts and CE routers, and the links that attach it to one VRF or two. */

/** Every VPN numbers its sites from 1, so a packet that crosses between VPNs finds a receiver. */
export const ADDRESSING = {
  ipv4: {
    all: '0.0.0.0/0',
    site: (site) => `10.${site}.0.0/16`,
    subnet: (site, link) => `10.${site}.${link}.0/24`,
    address: (site, link, host) => `10.${site}.${link}.${host}`,
  },
  ipv6: {
    all: '::/0',
    site: (site) => `2001:db8:${site}::/48`,
    subnet: (site, link) => `2001:db8:${site}:${link}::/64`,
    address: (site, link, host) => `2001:db8:${site}:${link}::${host.toString(16)}`,
  },
};

/** How many VRFs each shape is attached to. */
export const SHAPES = {
  /** Hosts on a link of the PE. */
  hosts: 1,
  /** Hosts behind a CE. */
  router: 1,
  /** A CE with a link to each of two PEs. */
  'dual-homed': 2,
  /** Two PEs and hosts on one LAN. */
  lan: 2,
  /** Two PEs and one or two CEs on one LAN. */
  'router-lan': 2,
};

export class Site {
  links = [];
  hosts = [];
  routers = [];
  /** Each is a `vrf` and the `link` from it. */
  attachments = [];

  constructor(
    dice,
    readonly vpn,
    readonly number,
    readonly shape,
    vrfs,
  ) {
    this.name = `${vpn.name[0]}${number}`;
    this.isAggregated = dice.chance(0.5);
    const routers = { hosts: 0, lan: 0, 'router-lan': 1 + dice.below(2) }[shape] ?? 1;
    for (let n = 1; n <= routers; n++)
      this.routers.push({ name: `${this.name}ce${n}`, site: this, preference: dice.below(2) });
    for (const group of shape === 'dual-homed' ? vrfs.map((vrf) => [vrf]) : [vrfs]) {
      const link = this.addLink([...group.map(({ pe }) => pe), ...this.routers.map(nameOf)]);
      this.attachments.push(...group.map((vrf) => ({ vrf, link, site: this })));
      if (routers === 0) this.addHosts(dice, link, undefined);
    }
    for (const router of this.routers) {
      router.lan = this.addLink([router.name]);
      this.addHosts(dice, router.lan, router);
    }
  }

  subnetOf(link, version) {
    return ADDRESSING[version].subnet(this.number, 1 + this.links.indexOf(link));
  }

  addressOn(link, name, version) {
    const host = link.addresses[name] ?? 99;
    return ADDRESSING[version].address(this.number, 1 + this.links.indexOf(link), host);
  }

  /** What a PE has a way to over this link. */
  prefixesBehind(link, version) {
    if (this.isAggregated) return [ADDRESSING[version].site(this.number)];
    return [link, ...this.routers.map(({ lan }) => lan)].map((one) => this.subnetOf(one, version));
  }

  /** A dual-homed CE leads to its other link too. */
  routesBehind(link, version) {
    return this.routers.flatMap(({ name }) =>
      this.links
        .filter((other) => other !== link && other.between.includes(name))
        .map((other) => ({
          prefix: this.subnetOf(other, version),
          via: this.addressOn(link, name, version),
        })),
    );
  }

  private addLink(between) {
    const addresses = Object.fromEntries(between.map((name, index) => [name, index + 1]));
    const link = { between, addresses };
    this.links.push(link);
    link.subnets = this.vpn.versions.map((version) => this.subnetOf(link, version));
    return link;
  }

  private addHosts(dice, link, router) {
    for (let n = 0; n < 1 || (n < 2 && dice.chance(0.25)); n++) {
      const name = `${this.name}h${this.hosts.length + 1}`;
      this.hosts.push({ name, site: this, link, router, version: dice.chance(0.15) ? 2 : 3 });
      link.between.push(name);
      link.addresses[name] = 10 + n;
    }
  }
}

const nameOf = ({ name }) => name;

/** The name that a lab gives a node's end of a link (docs/labs.md). */
export function interfaceOn(link, node, links) {
  if (link.between.length === 2) return `to-${link.between.find((end) => end !== node)}`;
  const lans = links.filter(({ between }) => between.length > 2 && between.includes(node));
  return `lan${lans.indexOf(link)}`;
}
