/** Who should get what, from the links and nodes that work. It knows no protocol, and nothing of the product. */

/** All that `start` is connected to by `groups`, each of which connects its members. */
function closure(start, groups) {
  const reached = new Set([start]);
  for (const member of reached)
    for (const group of groups)
      if (group.includes(member)) group.forEach((one) => reached.add(one));
  return reached;
}

/** A packet must arrive, must not, or either is right. They are ordered, for `Math.min`. */
export const [NEVER, MAYBE, SURELY] = [0, 1, 2];

export class Model {
  constructor(private readonly world) {
    const { provider, down } = world;
    const wires = provider.links
      .filter((link) => !down.has(link))
      .map(({ between }) => between.filter((end) => !down.has(end)));
    this.canReach = (one, other) =>
      !down.has(one) && !down.has(other) && closure(one, wires).has(other);
    const sessions = provider.sessions().filter(([one, other]) => this.canReach(one, other));
    this.islandOf = (pe) => closure(pe, sessions);
  }

  /** A link between two loses its carrier with either end. */
  isDown(part) {
    const { down } = this.world;
    return (
      down.has(part) || (part?.between?.length === 2 && part.between.some((end) => down.has(end)))
    );
  }

  isLive({ vrf, link }) {
    return vrf.exists && !this.world.down.has(vrf.pe) && !this.world.down.has(link);
  }

  /** The PE that a routing protocol would give a CE: one that works, and knows the most other PEs. */
  gatewayOf({ site, preference }) {
    const worth = (attachment) =>
      this.isLive(attachment) ? this.islandOf(attachment.vrf.pe).size : 0;
    const all = preference ? site.attachments.toReversed() : site.attachments;
    return all.toSorted((one, other) => worth(other) - worth(one))[0];
  }

  /** The VRFs that a host, or an RP, has a way to. */
  exitsOf({ site, link, router }) {
    const { down } = this.world;
    if (down.has(link) || down.has(router?.name)) return [];
    return site.attachments.filter((attachment) => this.isLive(attachment));
  }

  /** Whether the VPN leads from the host to the receiver's VPN at all. */
  isOffered({ host, kind }, vpn) {
    const { extranet } = this.world;
    if (host.site.vpn === vpn) return true;
    return host.site === extranet?.site && kind !== 'bidir';
  }

  /** The ways in which the packets of a flow can get to a host, were it to ask. */
  fate(flow, receiver, isByName) {
    const { host, kind, vpn } = flow;
    const { down } = this.world;
    if (!this.isOffered(flow, receiver.site.vpn) || down.has(host.link)) return NEVER;
    if (host.link === receiver.link) return SURELY;
    const direct = this.between(host, receiver);
    if (kind === 'ssm' || (kind === 'sparse' && isByName)) return direct;
    const point = vpn.points[kind];
    // An RP's site that has two PEs may join what the backbone no longer does.
    const isOnTree = (end) => point && this.between(point, end) > NEVER;
    if (direct === NEVER && isOnTree(host) && isOnTree(receiver)) return MAYBE;
    // Without its RP, a tree may or may not outlast the failure.
    return Math.min(direct, this.lacksRp(flow, receiver) ? MAYBE : SURELY);
  }

  private lacksRp({ host, kind, vpn }, receiver) {
    const point = vpn.points[kind];
    if (!point) return [host, receiver].some((end) => this.exitsOf(end).length === 0);
    if (this.isDown(point.node) || point.vrf?.exists === false) return true;
    return [host, receiver].some((end) => this.between(point, end) < SURELY);
  }

  private between(from, to) {
    const { down } = this.world;
    const parts = [from.link, to.link, from.router?.name, to.router?.name];
    if (parts.some((part) => this.isDown(part))) return NEVER;
    if (from.site === to.site) {
      const isTogether = from.link === to.link || (from.router && from.router === to.router);
      if (isTogether) return SURELY;
      // Beside two CEs on a LAN, this is an RP on a PE's link, which the other PE may have no way to.
      if (from.router) return down.has(from.site.links[0]) ? NEVER : SURELY;
    }
    const ways = this.exitsOf(from).flatMap((entry) =>
      this.exitsOf(to).map((exit) => this.across(entry, exit)),
    );
    // Which PE of two serves a site is the protocols' choice.
    return ways.every((way) => way === NEVER) ? NEVER : Math.max(MAYBE, Math.min(...ways));
  }

  private across(entry, exit) {
    const to = exit.vrf;
    let from = entry.vrf;
    if (from.vpn !== to.vpn) {
      from = from.exports.find(({ attachment }) => attachment === entry)?.to ?? from;
      if (!from.exists) return NEVER;
    }
    if (from.pe === to.pe) return SURELY;
    if (!this.islandOf(from.pe).has(to.pe)) return NEVER;
    return this.hasTunnels(from) ? SURELY : MAYBE;
  }

  /** Some tunnels depend on a third router: the provider's RPA, or the root of one that all PEs use. */
  private hasTunnels({ pe, vpn }) {
    const { tunnels } = this.world;
    if (tunnels.includes('pim-bidir') && !this.canReach(pe, 'p1')) return false;
    const isRoot = ({ exists, defaults, pe: root }) =>
      exists && (defaults.inclusive || defaults.rules.length > 0) && this.islandOf(pe).has(root);
    return vpn.partitioning === 'flat' || vpn.vrfs.some(isRoot);
  }

  /** For each host but the sender. */
  fates(flow) {
    const others = this.world.hosts.filter((host) => host !== flow.host);
    return new Map(
      others.map((host) => {
        const joins = this.world.joins.filter(
          (join) =>
            join.host === host &&
            join.group === flow.group &&
            (join.source ?? flow.source) === flow.source,
        );
        // A router keeps one filter for a link, so a host that takes any source hides one that names it.
        const isHidden = this.world.joins.some(
          (join) => join.host.link === host.link && join.group === flow.group && !join.source,
        );
        const fates = joins.map(() => this.fate(flow, host, !isHidden));
        const lacksRp = flow.kind !== 'ssm' && this.lacksRp(flow, host);
        return [host, { isJoined: joins.length > 0, fate: Math.max(NEVER, ...fates), lacksRp }];
      }),
    );
  }
}
