import type { ImportedPath } from '../bgp/route-changes';
import { type Address, IP_VERSIONS, type IpVersion } from '../core/address';
import { compareText, MultiMap, NestedMap } from '../core/collections';
import type { RouteTarget } from '../core/vpn-identifiers';
import {
  type AdRoute,
  bindingKey,
  bindingKeyOf,
  createAdRoute,
  isBidirectional,
  openGroupOf,
  sameAdRoute,
  tracksPerFlow,
} from './ad-route';
import type { Inclusive } from './inclusive';
import { Limit } from './limit';
import { type AdLookup, isDefault } from './matching';
import type { Candidate } from './upstream';
import type { VrfParts } from './vrf-parts';

export type RemoteVrf = Pick<Candidate, 'upstreamPe' | 'rd' | 'targets'>;

function placeOf(version: IpVersion, route: AdRoute['route']): string {
  const origin = route.routeType === 2 ? route.sourceAs : route.originator;
  return `${origin} ${bindingKeyOf({ version, route })}`;
}

/** RFC 7582 §3.2.2.1. With a BIDIR-PIM tunnel the attribute is ignored (§3.1.1). */
function repeatsPeLabels({ peLabels = [], pmsi }: AdRoute): boolean {
  const values = new Set(peLabels.flatMap(({ address, label }) => [address, label]));
  return pmsi?.tunnel.type !== 'pim-bidir' && values.size < 2 * peLabels.length;
}

/** The I-PMSI and S-PMSI A-D routes of other routers that a VRF has imported. */
export class InstalledRoutes {
  /** By originator (or source AS) and `bindingKey`, and then by the route's own key. */
  private readonly routes: NestedMap<string, string, AdRoute> = new NestedMap();
  /** Those with a bidirectional tunnel: by `bindingKey` and by the tunnel's name. */
  private readonly bidirectional: NestedMap<string, string, AdRoute> = new NestedMap();

  /** It grows whenever `openTunnels` changes. */
  openRevision: number = 0;
  private readonly open: Map<string, AdRoute> = new Map();

  /** The keys of the S-PMSI A-D routes for each group. */
  private readonly byGroup: MultiMap<string, string> = new MultiMap();

  readonly limit: Limit<string, AdRoute> = new Limit(
    'max-tunnels',
    () => this.parts.options.maxTunnels,
    (ad) => ad.name,
    (...line) => this.parts.log(...line),
  );

  constructor(
    private readonly parts: VrfParts,
    private readonly inclusive: Inclusive,
  ) {}

  /**
   * A VRF sends on its own tunnels only, and its A-D routes have its RD (RFC 6514 §9.1.1, §12.1).
   * So routes with another RD count only where no I-PMSI A-D route has that of the source, and
   * only with a target in common with the source's route (RFC 7900 §7.4).
   */
  of({ upstreamPe, rd, targets }: RemoteVrf): AdLookup {
    const hasRd = (ad: AdRoute): boolean => ad.route.rd === rd;
    return (key) => {
      const routes = this.from(upstreamPe, key);
      // An S-PMSI Join is never withdrawn, so an A-D route for the same flows is the later word.
      const own = routes.find((ad) => hasRd(ad) && !ad.datagram) ?? routes.find(hasRd);
      if (own || routes.length === 0) return own;
      if (IP_VERSIONS.some((version) => this.from(upstreamPe, bindingKey(version)).some(hasRd)))
        return undefined;
      // No I-PMSI A-D route of a PE crosses a segmented border, so there their lack says nothing.
      const unsegmented = routes.filter(({ nextHop, origin }) => nextHop === origin);
      return this.firstAlongside(unsegmented, targets);
    };
  }

  from(originator: Address, key: string): AdRoute[] {
    return this.routes.values(`${originator} ${key}`);
  }

  /** The Inter-AS I-PMSI A-D route that leads to a source in another AS (RFC 6514 §11.1.3). */
  segmentTo({ sourceAs, targets }: Candidate, version: IpVersion): AdRoute | undefined {
    if (sourceAs === undefined || sourceAs === this.parts.pe.as) return undefined;
    return this.firstAlongside(this.routes.values(`${sourceAs} ${bindingKey(version)}`), targets);
  }

  namesGroup(group: Address): boolean {
    return this.byGroup.has(group);
  }

  /** The routes with a BIDIR-PIM tunnel on which we may send. */
  openTunnels(): AdRoute[] {
    return [...this.open.values()];
  }

  bidirectionalWith(bindingKeyOrTunnel: string): AdRoute[] {
    return this.bidirectional.values(bindingKeyOrTunnel);
  }

  import(key: string, version: IpVersion, route: AdRoute['route'], path?: ImportedPath): void {
    const { options, log } = this.parts;
    const ad = path && createAdRoute(version, route, path.nextHop, path.attributes);
    const isMalformed = ad && options.partitioning === 'hierarchical' && repeatsPeLabels(ad);
    if (isMalformed) {
      const cause = 'its PE Distinguisher Labels repeat an address or a label';
      log('error', `a route is treated as withdrawn: ${cause}`, { route: ad.name });
    }
    this.install(key, version, route, isMalformed ? undefined : ad);
  }

  install(key: string, version: IpVersion, route: AdRoute['route'], ad: AdRoute | undefined): void {
    const { limit } = this;
    const old = this.routes.get(placeOf(version, route), key);
    if (!ad) limit.waiting.delete(key);
    if (sameAdRoute(ad, old) || (ad && !old && !limit.request(key, ad))) return;
    if (!ad) limit.release();
    // The VRF must settle even if no flow is touched, to give the place away.
    if (!ad && limit.waiting.size > 0) this.parts.flows.touch();
    this.replace(key, version, route, old, ad);
  }

  admitWaiting(): void {
    this.limit.admit((ad, key) => this.replace(key, ad.version, ad.route, undefined, ad));
  }

  private replace(
    key: string,
    version: IpVersion,
    route: AdRoute['route'],
    old: AdRoute | undefined,
    ad: AdRoute | undefined,
  ): void {
    const { flows, switchOver, options } = this.parts;
    const binding = bindingKeyOf({ version, route });
    this.routes.set(placeOf(version, route), key, ad);
    for (const [one, value] of [
      [old, undefined],
      [ad, ad],
    ]) {
      if (!one?.tunnelName || !isBidirectional(one)) continue;
      this.bidirectional.set(binding, key, value);
      this.bidirectional.set(one.tunnelName, key, value);
    }
    if (this.open.delete(key)) this.openRevision++;
    if (ad && openGroupOf(ad)) {
      this.open.set(key, ad);
      this.openRevision++;
    }
    switchOver.replace(old, ad);
    if (route.routeType === 3 && ad) this.byGroup.add(route.group, key);
    else if (route.routeType === 3) this.byGroup.delete(route.group, key);
    if (route.routeType === 3) flows.pin(route, key, ad !== undefined);
    else this.inclusive.setMember(key, ad);
    if (route.routeType === 2 || (options.partitioning !== 'flat' && isDefault(route)))
      flows.mark(flows.all());
    else flows.markUnder(route.routeType === 3 ? route : undefined, route.originator);
    if (ad && tracksPerFlow(ad) && !ad.pmsi?.leafInformationRequired) {
      // RFC 8534 §2
      this.parts.log('warn', 'a route sets LIR-pF without LIR; taking both as set', {
        route: ad.name,
      });
    }
  }

  private firstAlongside(
    routes: readonly AdRoute[],
    targets: readonly RouteTarget[],
  ): AdRoute | undefined {
    const { importTargets } = this.parts.options;
    return routes
      .filter((ad) =>
        ad.targets.some((target) => targets.includes(target) && importTargets.includes(target)),
      )
      .sort((one, other) => compareText(one.name, other.name))
      .at(0);
  }
}
