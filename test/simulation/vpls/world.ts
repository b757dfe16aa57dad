/** The whole random network, and its state as the steps so far have left it. */
import { Core } from './core';
import { Instance } from './instance';

export class World {
  /** The names of nodes, and the links and sites, that have failed. */
  down = new Set();
  /** Each with its `host`, the `mode` of its group, and a `source` host or none. */
  joins = [];
  /** Whether a link has lost frames with no snooping PE seeing it go down. */
  hasBeenLossy = false;

  constructor(dice) {
    this.core = new Core(dice);
    const version = dice.pick(['ipv4', 'ipv4', 'ipv6']);
    const names = ['red', 'blue', 'green'].slice(0, dice.chance(0.1) ? 3 : 2);
    // CE routers are most of the work, so mostly one customer has them.
    const routers = [dice.pick([0, 1, 2, 3, 3, 3, 4]), dice.pick([0, 0, 0, 0, 0, 0, 0, 2]), 0];
    this.instances = names.map(
      (name, index) => new Instance(dice, name, index + 1, this.core, version, routers[index]),
    );
    this.customerLinks = new Map(this.instances.flatMap(({ customer }) => customer.links()));
    this.links = [...this.core.links, ...this.customerLinks.values()];
    this.usesBgp = this.instances.some(({ usesBgp }) => usesBgp);
    this.usesRsvp = JSON.stringify(this.instances.map(({ keys }) => keys)).includes('rsvp');
    /** By PE, the order of its instances in the file, and so of their labels. */
    this.order = Object.fromEntries(this.core.pes.map((pe) => [pe, dice.shuffled(this.instances)]));
  }

  /** As docs/labs.md names them. */
  interfaceOf = (node, place) => {
    const link = this.customerLinks.get(place);
    if (link.between.length === 2) return `to-${link.between.find((end) => end !== node)}`;
    const lans = this.links.filter(({ between }) => between.length > 2 && between.includes(node));
    return `lan${lans.indexOf(link)}`;
  };

  nodes() {
    const nodes = {};
    for (const name of this.core.routers) {
      const instances = (this.order[name] ?? []).filter(({ keys }) => keys[name]);
      const circuits = ({ customer }) =>
        customer.sites.filter(({ pe }) => pe === name).map((site) => this.interfaceOf(name, site));
      const vpls = Object.fromEntries(
        instances.map((one) => [one.name, one.configOf(name, circuits(one))]),
      );
      nodes[name] = { ...this.core.configOf(name, this), vpls };
    }
    for (const { customer } of this.instances)
      for (const router of customer.routers)
        nodes[router.name] = customer.configOf(router, this.interfaceOf);
    return nodes;
  }

  lab() {
    const hosts = this.instances.flatMap(({ customer }) => customer.hosts);
    return {
      nodes: this.nodes(),
      hosts: hosts.map(({ name, version }) => ({ name, version })),
      links: this.links,
    };
  }
}
