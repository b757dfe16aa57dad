/** A packet that is put in at the source's PEs. Of the sites, it knows only what a rendezvous point does. */
import type { TraceHop } from '../../api/trace';
import type { Address } from '../../core/address';
import type { Flow } from '../../core/flow';
import type { DataPlane } from '../../forwarding/data-plane';
import type { Topology } from '../../platform/memory/topology';
import type { Audience } from './audience';
import type { Place } from './site-map';
import { type Sites, Walk } from './walk';

export class RendezvousWalk implements Sites {
  readonly walk: Walk;
  /** The nodes that have had the packet from a site, or have handed it to one. */
  private readonly entered: Set<string>;

  constructor(
    private readonly planes: ReadonlyMap<string, DataPlane>,
    topology: Topology,
    private readonly flow: Flow,
    private readonly audience: Audience,
  ) {
    this.walk = new Walk(planes, topology, flow, this);
    this.entered = new Set(audience.starts.map(({ node }) => node));
  }

  /** A rendezvous point that is attached to other PEs too sends the packet down to each, once. */
  takeOver(from: Place, rendezvous: Address | undefined, trail: readonly string[]): TraceHop[] {
    if (!rendezvous) return [];
    this.entered.add(from.node);
    const others = this.audience
      .attachedTo(rendezvous, from)
      .filter(({ node }) => !this.entered.has(node));
    for (const { node } of others) this.entered.add(node);
    return others.map(({ node, vrf }) => {
      const effects = this.planes.get(node)?.fromSite(vrf, this.flow) ?? [];
      return this.walk.visit(
        { node, interface: null, labels: [] },
        effects.filter(({ kind }) => kind !== 'rendezvous'),
        trail,
      );
    });
  }
}
