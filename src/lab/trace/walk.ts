import type { Trace, TraceHop } from '../../api/trace';
import type { Address } from '../../core/address';
import { compareText } from '../../core/collections';
import { type Flow, formatFlow } from '../../core/flow';
import type { Copy, DataPlane, Effect, Encapsulation } from '../../forwarding/data-plane';
import { VIRTUAL } from '../../forwarding/hooks';
import type { Link, Port as TopologyPort, Topology } from '../../platform/memory/topology';
import type { Place } from './site-map';

/** More than any sound tree has. It ends a walk through a loop. */
const MOST_HOPS = 100_000;
export const LOOP = 'it has been here before: a loop';

export type Arrival = Pick<TraceHop, 'node' | 'interface' | 'labels' | 'gre'>;

/** What becomes of a packet that a VRF hands to its sites. */
export interface Sites {
  /** Returns a hop for each PE at which it comes back into the backbone. */
  takeOver(from: Place, rendezvous: Address | undefined, trail: readonly string[]): TraceHop[];
}

/** One packet on its way through the provider's nodes. */
export class Walk {
  /** `NODE/VRF`, once for each copy. */
  readonly delivered: string[] = [];
  readonly linkCopies: Map<Link, number> = new Map();
  hasLoop: boolean = false;
  private hops: number = 0;

  constructor(
    private readonly planes: ReadonlyMap<string, DataPlane>,
    private readonly topology: Topology,
    private readonly flow: Flow,
    private readonly sites: Sites,
  ) {}

  loopsAt(place: string, trail: readonly string[]): boolean {
    const loops = trail.includes(place) || ++this.hops > MOST_HOPS;
    this.hasLoop ||= loops;
    return loops;
  }

  /** `served` is the VRF whose own router has had the packet already. */
  visit(
    arrival: Arrival,
    effects: readonly Effect[],
    trail: readonly string[],
    served?: string,
  ): TraceHop {
    const delivered: string[] = [];
    const discarded: string[] = [];
    const next: TraceHop[] = [];
    /** The VRFs whose sites get it, each with the rendezvous point that it is for. */
    const handed = new Map<string, Address | undefined>();
    let rendezvous: string | null = null;
    for (const effect of effects) {
      if (effect.kind === 'deliver') {
        delivered.push(effect.vrf);
        this.delivered.push(`${arrival.node}/${effect.vrf}`);
        handed.set(effect.vrf, handed.get(effect.vrf));
      } else if (effect.kind === 'rendezvous') {
        rendezvous = effect.address;
        handed.set(effect.vrf, effect.address);
      } else if (effect.kind === 'encapsulate') {
        const inside = this.routeGre(arrival.node, VIRTUAL.tunnels, effect, trail);
        if (typeof inside === 'string') discarded.push(inside);
        else next.push(...inside.next);
      } else if (effect.kind === 'discard') {
        discarded.push(effect.reason);
      } else {
        const arrivals = crossLink(this.topology, arrival.node, effect, this.linkCopies);
        if (arrivals.length === 0) discarded.push(`the copy to ${effect.to} is lost on the way`);
        next.push(...arrivals.map((far) => this.receive(far, effect.upstreamAssigned, trail)));
      }
    }
    for (const [vrf, address] of handed)
      if (vrf !== served)
        next.push(...this.sites.takeOver({ node: arrival.node, vrf }, address, trail));
    return {
      ...arrival,
      delivered,
      rendezvous,
      discarded,
      next: next.sort((one, other) => compareText(one.node, other.node)),
    };
  }

  private receive(
    arrival: Arrival & Pick<Copy, 'labels'>,
    upstreamAssigned: boolean,
    trail: readonly string[],
  ): TraceHop {
    const place = `${arrival.node} ${arrival.labels.join()}`;
    if (this.loopsAt(place, trail))
      return this.visit(arrival, [{ kind: 'discard', reason: LOOP }], trail);
    const lan = upstreamAssigned ? (arrival.interface ?? undefined) : undefined;
    const effects = this.planes.get(arrival.node)?.fromCore(arrival.labels, lan, this.flow) ?? [];
    return this.visit(arrival, effects, [...trail, place]);
  }

  /** A GRE packet at one router: the hops that follow, and what comes out here. Or why it ends. */
  private routeGre(
    node: string,
    from: string,
    packet: Encapsulation,
    trail: readonly string[],
  ): { next: TraceHop[]; effects: Effect[] } | string {
    const plane = this.planes.get(node);
    const outgoing = plane?.route(undefined, from, packet.outer) ?? [];
    if (typeof outgoing === 'string') return outgoing;
    const next = outgoing.flatMap((name) => {
      const port = this.topology.portsOf(node).find((own) => own.name === name);
      if (port) this.linkCopies.set(port.link, 1 + (this.linkCopies.get(port.link) ?? 0));
      return port
        ? this.topology.receivers(port, undefined).map((far) => this.receiveGre(far, packet, trail))
        : [];
    });
    const endsHere = plane && outgoing.includes(VIRTUAL.tunnels);
    if (next.length === 0 && !endsHere) return `nobody has joined ${formatFlow(packet.outer)}`;
    return {
      next,
      effects: endsHere
        ? plane.fromTunnel(plane.decapsulate(packet.outer, packet.labels), this.flow)
        : [],
    };
  }

  private receiveGre(
    { node, name }: TopologyPort,
    packet: Encapsulation,
    trail: readonly string[],
  ): TraceHop {
    const arrival = { node, interface: name, labels: packet.labels, gre: formatFlow(packet.outer) };
    const place = `${node} ${name} ${arrival.gre}`;
    const routed = this.loopsAt(place, trail)
      ? LOOP
      : this.routeGre(node, name, packet, [...trail, place]);
    if (typeof routed === 'string')
      return this.visit(arrival, [{ kind: 'discard', reason: routed }], trail);
    const hop = this.visit(arrival, routed.effects, [...trail, place]);
    return { ...hop, next: [...routed.next, ...hop.next] };
  }
}

/** Where a copy arrives. It is counted on its link. */
export function crossLink(
  topology: Topology,
  from: string,
  { to, interface: name, labels }: Copy,
  linkCopies: Map<Link, number>,
): (Arrival & Pick<Copy, 'labels'>)[] {
  const port = topology.portsOf(from).find((own) => own.name === name);
  if (!port) {
    const node = to === 'lan' ? undefined : topology.ownerOf(to);
    return node !== undefined && topology.path(from, node)
      ? [{ node, interface: null, labels }]
      : [];
  }
  linkCopies.set(port.link, 1 + (linkCopies.get(port.link) ?? 0));
  return topology
    .receivers(port, to === 'lan' ? undefined : to)
    .map((far) => ({ node: far.node, interface: far.name, labels }));
}

export function summarize(
  { vrf, source, group, receivers, trees, sites }: Omit<Trace, 'ok' | 'loop' | 'links'>,
  { hasLoop: loop, linkCopies }: Pick<Walk, 'hasLoop' | 'linkCopies'>,
): Trace {
  const owed = sites?.links.filter(({ joined }) => joined) ?? [];
  // A snooping bridge owes a copy to its routers too, joined or not.
  const isSound = receivers.every(
    ({ copies, joined, foreign, circuit }) =>
      (joined || circuit !== undefined) && !foreign && copies === 1,
  );
  return {
    vrf,
    source,
    group,
    ok:
      !loop &&
      receivers.length + owed.length > 0 &&
      isSound &&
      owed.every(({ copies }) => copies === 1),
    loop,
    receivers,
    links: [...linkCopies].map(([{ ends }, copies]) => ({ between: ends, copies })),
    trees,
    ...(sites && { sites }),
  };
}
