/** A packet on its way from a host, through the route entries of CEs and VRFs, as the forwarder takes it. */
import type { Delivery, HostLink, TraceHop } from '../../api/trace';
import type { Flow } from '../../core/flow';
import type { DataPlane } from '../../forwarding/data-plane';
import { VIRTUAL } from '../../forwarding/hooks';
import type { Link, Port, Topology } from '../../platform/memory/topology';
import type { Audience } from './audience';
import { nameOf, type Place, type SiteMap, type SiteRouter } from './site-map';
import { type Sites, Walk } from './walk';

export class HostWalk implements Sites {
  readonly walk: Walk;
  /** Where the packet has ended at a router of a site, and why. */
  readonly discarded: Set<string> = new Set();
  /** `NODE/VRF`, once for each copy that its router has sent into a site. */
  private readonly forwarded: string[] = [];
  private readonly copies: Map<Link, number> = new Map();

  constructor(
    private readonly planes: ReadonlyMap<string, DataPlane>,
    private readonly topology: Topology,
    private readonly flow: Flow,
    private readonly map: SiteMap,
    private readonly audience: Audience,
  ) {
    this.walk = new Walk(planes, topology, flow, this);
  }

  /** Returns a hop for each PE at which the packet then enters the backbone. */
  send(port: Port, trail: readonly string[] = []): TraceHop[] {
    const { link } = port;
    if (this.topology.isUp(port)) this.copies.set(link, 1 + (this.copies.get(link) ?? 0));
    else this.discarded.add(`${port.node}: ${port.name} is down`);
    return this.topology
      .receivers(port, undefined)
      .flatMap((far) => this.route(far.node, this.map.vrfOf(far), far.name, trail));
  }

  takeOver({ node, vrf }: Place, _: unknown, trail: readonly string[]): TraceHop[] {
    return this.route(node, vrf, VIRTUAL.backbone, trail);
  }

  /** The links on which a host has asked for the flow, or gets it. */
  hostLinks(): HostLink[] {
    return this.topology.links.flatMap((link) => {
      const hosts = this.map.hostsOn(link);
      const copies = this.copies.get(link) ?? 0;
      const joined = this.isOwed(link);
      return hosts.length > 0 && (joined || copies > 0) ? { hosts, copies, joined } : [];
    });
  }

  /**
   * A VRF whose receivers are in its sites has delivered what its router sent there. One that sent
   * nothing is at fault only if a host goes without: a site may take the flow from another PE.
   */
  deliveries(): Delivery[] {
    const { audience, walk } = this;
    const isRouted = (place: string): boolean => audience.isJoinedBySites(place);
    const starved = this.topology.links
      .filter((link) => !this.copies.has(link) && this.isOwed(link))
      .flatMap((link) => this.map.placesBehind(link));
    return audience
      .deliveries([
        ...walk.delivered.filter((place) => !isRouted(place)),
        ...this.forwarded.filter(isRouted),
      ])
      .filter((one) => one.copies > 0 || !isRouted(nameOf(one)) || starved.includes(nameOf(one)));
  }

  private isOwed(link: Link): boolean {
    return (
      link.subnets !== undefined &&
      this.map.hasMembers(link) &&
      this.map.placesBehind(link).some((place) => this.audience.mayGet(place))
    );
  }

  private register(trail: readonly string[]): TraceHop[] {
    const { audience, map, topology } = this;
    const placesOf = ({ node, vrf }: SiteRouter): string[] =>
      vrf === undefined
        ? topology.portsOf(node).flatMap(({ link }) => map.placesBehind(link))
        : [nameOf({ node, vrf })];
    return map.decapsulators
      .filter((rp) => placesOf(rp).some((place) => audience.mayGet(place)))
      .flatMap(({ node, vrf }) => this.route(node, vrf, VIRTUAL.register, trail));
  }

  private route(
    node: string,
    vrf: string | undefined,
    from: string,
    trail: readonly string[],
  ): TraceHop[] {
    const plane = this.planes.get(node);
    if (!plane) return [];
    const here = `${node} ${vrf} ${from}`;
    if (this.walk.loopsAt(here, trail)) return [];
    const outgoing = plane.route(vrf, from, this.flow);
    if (typeof outgoing === 'string' || outgoing.length === 0) {
      const reason = typeof outgoing === 'string' ? outgoing : 'it has no outgoing interface';
      this.discarded.add(`${vrf === undefined ? node : nameOf({ node, vrf })}: ${reason}`);
      return [];
    }
    const onward = [...trail, here];
    const ports = this.topology.portsOf(node).filter(({ name }) => outgoing.includes(name));
    const hops = ports.flatMap((port) => this.send(port, onward));
    if (outgoing.includes(VIRTUAL.register)) hops.push(...this.register(onward));
    if (vrf === undefined) return hops;
    if (ports.length > 0) this.forwarded.push(nameOf({ node, vrf }));
    if (!outgoing.includes(VIRTUAL.backbone)) return hops;
    const arrival = { node, interface: null, labels: [] };
    return [this.walk.visit(arrival, plane.fromSite(vrf, this.flow), onward, vrf), ...hops];
  }
}
