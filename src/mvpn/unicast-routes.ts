import type { ImportedPath } from '../bgp/route-changes';
import type { VpnRoute } from '../bgp/wire/nlri';
import type { Address } from '../core/address';
import type { Prefix } from '../core/prefix';
import { PrefixTree } from '../core/prefix-tree';
import { targetAddress } from '../core/vpn-identifiers';
import { isExtranetSource } from './extranet';
import { compareCandidates, type UnicastPath, type UnicastRoute } from './upstream';

/** The routes of one VRF that lead to sources: its own prefixes and those it imports. */
export class UnicastRoutes {
  importedCount: number = 0;
  /** It grows with every change. */
  revision: number = 0;
  private readonly tree: PrefixTree<UnicastRoute> = new PrefixTree();
  /** Those that are in this VPN by way of an extranet. */
  private readonly extranet: Map<Prefix, UnicastRoute> = new Map();

  constructor(private readonly changed: (prefix: Prefix, isExtranet: boolean) => void) {}

  /** The longest first. */
  covering(address: Address): UnicastRoute[] {
    return this.tree.matches(address);
  }

  /** Our own route that holds the address. */
  localRouteTo(address: Address): UnicastRoute | undefined {
    return this.covering(address).find((route) => route.local);
  }

  extranetRoutes(): UnicastRoute[] {
    return [...this.extranet.values()];
  }

  setLocal(prefix: Prefix, local: boolean, lender?: string): void {
    const route = this.routeTo(prefix);
    if (route.local !== local || route.lender !== lender) this.store({ ...route, local, lender });
  }

  /** Replaces the paths that have this RD and prefix, in SAFI 129 (`multicast`) or in SAFI 128. */
  import({ rd, prefix }: VpnRoute, multicast: boolean, paths: readonly ImportedPath[]): void {
    const old = this.routeTo(prefix);
    const stays = (path: UnicastPath): boolean => path.rd !== rd || path.multicast !== multicast;
    const candidates = old.candidates.filter(stays);
    const ineligible = old.ineligible.filter(stays);
    const others = candidates.length + ineligible.length;
    const wasImported = others < old.candidates.length + old.ineligible.length;
    this.importedCount += Number(paths.length > 0) - Number(wasImported);
    for (const { set, nextHop, attributes } of paths) {
      const { vrfRouteImport: routeImport, sourceAs, routeTargets: targets = [] } = attributes;
      const upstreamPe = routeImport && targetAddress(routeImport);
      const extranet = isExtranetSource(attributes.otherExtendedCommunities);
      if (upstreamPe)
        candidates.push({
          rd,
          nextHop,
          set,
          multicast,
          upstreamPe,
          routeImport,
          sourceAs,
          targets,
          extranet,
        });
      else ineligible.push({ rd, nextHop, set, multicast });
    }
    this.store({ ...old, candidates: candidates.sort(compareCandidates), ineligible });
  }

  private routeTo(prefix: Prefix): UnicastRoute {
    return (
      this.tree.get(prefix) ?? {
        prefix,
        local: false,
        lender: undefined,
        candidates: [],
        ineligible: [],
      }
    );
  }

  private store(route: UnicastRoute): void {
    const { prefix, local, lender, candidates, ineligible } = route;
    if (!local && candidates.length + ineligible.length === 0) this.tree.delete(prefix);
    else this.tree.set(prefix, route);
    const wasExtranet = this.extranet.delete(prefix);
    const isExtranet = lender !== undefined || candidates.some((path) => path.extranet);
    if (isExtranet) this.extranet.set(prefix, route);
    this.revision++;
    this.changed(prefix, wasExtranet || isExtranet);
  }
}
