/** A random provider network for VPLS: P routers, of which p1 reflects, and PEs. */

const numbered = (prefix, count) => Array.from({ length: count }, (_, n) => `${prefix}${n + 1}`);

export const numberOf = (name) => Number(name.at(-1)) + (name.startsWith('pe') ? 0 : 10);
export const addressOf = (name) => `192.0.2.${numberOf(name)}`;

export class Core {
  links = [];

  constructor(dice) {
    this.pes = numbered('pe', dice.pick([2, 3, 3, 3, 4]));
    this.routers = [...numbered('p', dice.pick([1, 1, 2])), ...this.pes];
    const connect = (...between) => {
      const isNew = !this.links.some((link) => between.every((end) => link.between.includes(end)));
      if (between[0] !== between[1] && isNew)
        this.links.push({
          between,
          metric: dice.pick([10, 10, 25]),
          delay: `${dice.pick([1, 1, 5, 15])}ms`,
        });
    };
    this.routers
      .slice(1)
      .forEach((name, index) => connect(name, dice.pick(this.routers.slice(0, index + 1))));
    for (let extra = dice.below(3); extra > 0; extra--)
      connect(dice.pick(this.routers), dice.pick(this.routers));
    // Hellos at their usual rate would be most of the work.
    this.ldp = { interfaces: 'all', ...(dice.chance(0.97) && { 'hello-hold-time': '180s' }) };
  }

  /** Whether the routers that run reach each other. `down` has names of routers, and links. */
  isConnected(down) {
    const reached = new Set(['p1']);
    for (const name of reached) {
      for (const link of this.links.filter((one) => one.between.includes(name) && !down.has(one)))
        for (const end of link.between) if (!down.has(end)) reached.add(end);
    }
    return !down.has('p1') && this.routers.every((name) => down.has(name) || reached.has(name));
  }

  /** A router's configuration without its instances. */
  configOf(name, { usesBgp, usesRsvp }) {
    const families = ['l2vpn-vpls', 'mcast-vpls', 'rt-constraint'];
    const neighbors =
      name === 'p1'
        ? this.pes.map((pe) => ({
            address: addressOf(pe),
            families,
            'route-reflector-client': true,
          }))
        : [{ address: addressOf('p1'), families }];
    return {
      'router-id': addressOf(name),
      as: 65000,
      forwarder: true,
      ldp: this.ldp,
      ...(usesRsvp && { rsvp: { interfaces: 'all' } }),
      ...(usesBgp && name !== 'p2' && { bgp: { neighbors } }),
    };
  }
}
