import { type Address, versionOf } from '../../core/address';
import type { IpPacket } from '../../core/ip';
import { bitsOf, contains, type Prefix } from '../../core/prefix';
import { PrefixTree } from '../../core/prefix-tree';
import { VIRTUAL } from '../../forwarding/hooks';
import type { Rpf, Surroundings } from '../../pim/router/api';
import { INFINITE } from '../../pim/router/metric';
import type { IpLink } from '../../platform/ip-link';
import { eligiblePaths } from '../upstream';
import type { Vrf } from '../vrf';
import type { EdgeOptions } from './options';

const BACKBONE: Rpf = { interface: VIRTUAL.backbone, metric: 0 };
/** A PE that knows no other still serves its own links, but gives way on a LAN to one that does. */
const ALONE: Rpf = { interface: VIRTUAL.backbone, metric: 1 };
/** Joins still wait at the VRF for a route, but we bid for no link (RFC 7761 §4.6.3, RFC 5015 §3.5.2). */
const NO_ROUTE: Rpf = { interface: VIRTUAL.backbone, metric: INFINITE.metric };

/** A VRF's unicast routing, as its multicast router sees it. What is in no site of ours is behind the backbone. */
export class SiteRouting implements Surroundings {
  readonly links: Map<string, IpLink> = new Map();
  private routes: PrefixTree<{ readonly prefix: Prefix; readonly rpf: Rpf }> = new PrefixTree();
  private own: Set<Address> = new Set();
  /** The links that have the next hop of a site route. */
  private routed: Set<string> = new Set();

  constructor(
    private readonly vrf: Vrf,
    private readonly discarded: (reason: string) => void,
  ) {}

  /** After a change of the options or of `links`. Of two usable routes for a prefix, the first wins. */
  rebuild({ routes, addresses, anycastRps }: EdgeOptions): void {
    const connected = [...this.links.values()].flatMap((link) =>
      link.addresses.map((one) => ({ ...one, name: link.name })),
    );
    this.own = new Set([
      ...addresses,
      ...[...connected, ...anycastRps].map(({ address }) => address),
    ]);
    this.routes = new PrefixTree();
    this.routed = new Set();
    for (const { prefix, via } of routes.toReversed()) {
      const name = connected.find(({ subnet }) => contains(subnet, via))?.name;
      if (name === undefined) continue;
      this.routes.set(prefix, { prefix, rpf: { interface: name, neighbor: via, metric: 1 } });
      this.routed.add(name);
    }
    for (const { subnet, name } of connected)
      this.routes.set(subnet, { prefix: subnet, rpf: { interface: name, metric: 0 } });
  }

  rpf(address: Address): Rpf {
    const route = this.routes.longestMatch(address);
    if (!route?.rpf.neighbor) return route?.rpf ?? this.throughBackbone(address);
    const { length } = bitsOf(route.prefix);
    const rival = this.vrf.unicast
      .covering(address)
      .find(({ local, candidates }) => local || candidates.length > 0);
    const isElsewhere =
      rival && (!rival.local || rival.lender !== undefined) && bitsOf(rival.prefix).length > length;
    return isElsewhere ? BACKBONE : route.rpf;
  }

  /**
   * RFC 6513 §11.1: unpartitioned, the backbone is the RPA's link, whatever subnet of ours has its
   * address. A CE on that subnet would not agree, and `check` warns of it.
   */
  rpaElsewhere(rpa: Address): Rpf | undefined {
    const { options, groups } = this.vrf;
    if (options.partitioning !== 'unpartitioned') return undefined;
    if (!groups.points.some(({ mode, address }) => mode === 'bidir' && address === rpa))
      return undefined;
    return this.routed.has(this.rpf(rpa).interface) ? undefined : this.throughBackbone(rpa);
  }

  towardRpa(rpa: Address): Rpf {
    return this.rpaElsewhere(rpa) ?? this.rpf(rpa);
  }

  isLocal(address: Address): boolean {
    return this.own.has(address);
  }

  /** Our address on the link that leads to `address`. */
  addressToward(address: Address): Address | undefined {
    const own = this.links.get(this.rpf(address).interface)?.addresses;
    return own?.find((one) => versionOf(one.address) === versionOf(address))?.address;
  }

  sendUnicast(packet: IpPacket): void {
    const { interface: name, neighbor } = this.rpf(packet.destination);
    const link = this.links.get(name);
    if (link) link.send(packet, neighbor);
    else this.discarded('a unicast PIM message has no route into a site');
  }

  private throughBackbone(address: Address): Rpf {
    const { unicast, groups, options } = this.vrf;
    // No join goes to such an RP or RPA, so any other PE shows that the rest of the VPN is there.
    const needsNoRoute = groups.points.some(
      (point) =>
        point.address === address &&
        (point.mode === 'bidir'
          ? options.partitioning === 'unpartitioned'
          : options.anySource === 'source-trees'),
    );
    // PIM between the PEs can do without auto-discovery.
    const knowsOthers =
      this.vrf.inclusive.hasMembers || (options.pePim && unicast.importedCount > 0);
    if (needsNoRoute) return knowsOthers ? BACKBONE : ALONE;
    const route = unicast
      .covering(address)
      .find((one) => one.local || eligiblePaths(one, options.upstreamRoutes).length > 0);
    return route && (!route.local || route.lender !== undefined) ? BACKBONE : NO_ROUTE;
  }
}
