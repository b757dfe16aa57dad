/** A random provider network: one AS or two, with reflectors, P routers, ASBRs and PEs. */

import { interfaceOn } from './site';

const numbered = (prefix, count) => Array.from({ length: count }, (_, n) => `${prefix}${n + 1}`);
const HOST_NUMBERS = { pe: 0, p: 100, asbr: 200 };
const numberOf = (name) => HOST_NUMBERS[name.replace(/\d+/, '')] + Number(name.replace(/\D+/, ''));

/** A step names a link by its ends, so no two links share two of them. */
function addLink(links, dice, between, metric = dice.pick([10, 10, 15, 30])) {
  const isTaken = links.some(
    (link) => between.filter((end) => link.between.includes(end)).length > 1,
  );
  if (new Set(between).size === between.length && !isTaken)
    links.push({ between, metric, delay: `${dice.pick([1, 1, 5, 20])}ms` });
}

/** Connects the routers of one AS, mostly through its P routers. */
export function randomLinks(dice, core, edge) {
  const links = [];
  const all = [...core, ...edge];
  if (dice.chance(0.25)) addLink(links, dice, [dice.pick(core), dice.pick(all), dice.pick(edge)]);
  all.slice(1).forEach((name, index) => {
    const earlier = (dice.chance(0.8) ? core : all).slice(0, index + 1);
    addLink(links, dice, [name, dice.pick(earlier)]);
  });
  for (let extra = dice.below(4); extra > 0; extra--)
    addLink(links, dice, [dice.pick(all), dice.pick(all)]);
  return links;
}

export class Provider {
  constructor(dice, scale) {
    this.interAs = dice.pick([...Array(7), 'segmented', 'segmented', 'non-segmented']);
    this.isIpv6 = dice.chance(0.2);
    this.isConstrained = dice.chance(0.7);
    // Hellos at their usual rate would be most of the work.
    this.ldpTimers = dice.chance(0.05) ? {} : { 'hello-hold-time': '180s' };
    this.pes = numbered('pe', scale * dice.pick([2, 3, 3, 3, 4]));
    if (this.interAs) this.drawTwoAses(dice);
    else {
      const core = numbered('p', Math.ceil(scale / 4) * dice.pick([1, 1, 2, 3]));
      const reflectors = core.slice(0, 1 + dice.below(2));
      this.ases = [{ number: 65000, core, reflectors, edge: this.pes }];
      this.borders = [];
      this.links = randomLinks(dice, core, this.pes);
    }
    this.asbrs = this.borders.flat();
    this.nodes = this.ases.flatMap(({ core, edge }) => [...core, ...edge]);
  }

  private drawTwoAses(dice) {
    const split = 1 + dice.below(this.pes.length - 1);
    this.borders = [
      ['asbr1', 'asbr2'],
      ['asbr3', 'asbr4'],
    ].slice(0, dice.pick([1, 1, 2]));
    this.ases = [this.pes.slice(0, split), this.pes.slice(split)].map((pes, side) => ({
      number: 65001 + side,
      core: [`p${side + 1}`],
      reflectors: [`p${side + 1}`],
      edge: [...pes, ...this.borders.map((border) => border[side])],
    }));
    this.links = this.ases.flatMap(({ core, edge }) => randomLinks(dice, core, edge));
    for (const border of this.borders) addLink(this.links, dice, border, 200);
  }

  asOf(name) {
    return this.ases.find(({ core, edge }) => core.includes(name) || edge.includes(name));
  }

  addressOf(name) {
    return `${this.isIpv6 ? '2001:db8:ffff::' : '192.0.2.'}${numberOf(name)}`;
  }

  /** The pairs of routers that have a BGP session. */
  sessions() {
    const inside = this.ases.flatMap(({ reflectors, edge }) => [
      ...reflectors.flatMap((reflector) => edge.map((client) => [reflector, client])),
      ...(reflectors.length > 1 ? [reflectors] : []),
    ]);
    return [...inside, ...this.borders];
  }

  /** Pools that are small, so that the groups derived for different VPNs collide. */
  groupsFor(tunnel, isSmall, pool = 0) {
    const pools = this.isIpv6
      ? {
          'pim-ssm': 'ff3e::9000:0/124',
          'pim-sm': 'ff18::/124',
          'pim-bidir': `ff18:b:${pool}::/124`,
        }
      : {
          'pim-ssm': '232.9.0.0/28',
          'pim-sm': '239.192.0.0/28',
          'pim-bidir': `239.200.${pool}.0/28`,
        };
    return isSmall || tunnel === 'pim-bidir' ? pools[tunnel] : undefined;
  }

  /** A router's configuration without its VPNs. `tunnels` are the types that it must signal. */
  configOf(name, tunnels, links) {
    // `all` would take in the links of a VRF that is removed.
    const interfaces = this.links
      .filter(({ between }) => between.includes(name))
      .map((link) => interfaceOn(link, name, links));
    const families = ['ipv4-vpn', 'ipv6-vpn', 'ipv4-mvpn', 'ipv6-mvpn'];
    const { number, reflectors, edge } = this.asOf(name);
    const neighbors = this.sessions()
      .filter((ends) => ends.includes(name))
      .map((ends) => ends.find((end) => end !== name))
      .map((other) => ({
        address: this.addressOf(other),
        as: this.asOf(other).number,
        families: this.isConstrained ? [...families, 'rt-constraint'] : families,
        'route-reflector-client': reflectors.includes(name) && edge.includes(other),
        segmented: this.interAs === 'segmented' && this.asOf(other).number !== number,
      }));
    const uses = (protocol) => tunnels.some((tunnel) => tunnel.startsWith(protocol));
    const rpa = {
      address: this.addressOf('p1'),
      groups: this.isIpv6 ? 'ff18:b::/32' : '239.200.0.0/16',
      mode: 'bidir',
    };
    return {
      'router-id': `192.0.2.${numberOf(name)}`,
      as: number,
      address: this.addressOf(name),
      forwarder: { interfaces },
      bgp: { neighbors },
      ...(uses('mldp') && { ldp: { interfaces, ...this.ldpTimers } }),
      ...(uses('rsvp') && { rsvp: { interfaces } }),
      ...(uses('pim') && {
        pim: { interfaces, 'rendezvous-points': uses('pim-bidir') ? [rpa] : [] },
      }),
    };
  }
}
