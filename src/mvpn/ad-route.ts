import type { PathAttributes } from '../bgp/wire/attributes';
import { mvpnFamily } from '../bgp/wire/family';
import { formatMvpnRoute } from '../bgp/wire/mvpn-notation';
import type { InterAsIPmsiRoute, IntraAsIPmsiRoute, SPmsiRoute } from '../bgp/wire/mvpn-route';
import type { PeLabel } from '../bgp/wire/pe-labels';
import type { PmsiTunnel } from '../bgp/wire/pmsi-tunnel';
import type { Address, IpVersion } from '../core/address';
import { sameData } from '../core/collections';
import { type FlowSelector, formatFlow, hasWildcard, WILDCARD } from '../core/flow';
import type { Label } from '../core/label';
import { formatTunnel, rootOf } from '../core/tunnel';
import type { RouteTarget } from '../core/vpn-identifiers';

/** An I-PMSI or S-PMSI A-D route, ours or another router's. A change makes a new object. */
export interface AdRoute {
  readonly version: IpVersion;
  readonly route: IntraAsIPmsiRoute | InterAsIPmsiRoute | SPmsiRoute;
  /** In the route notation. */
  readonly name: string;
  readonly nextHop: Address;
  /** The originating router. An Inter-AS I-PMSI A-D route has none, so there it is the ASBR. */
  readonly origin: Address;
  readonly pmsi: PmsiTunnel | undefined;
  /** Undefined where it names no tunnel. */
  readonly tunnelName: string | undefined;
  readonly targets: readonly RouteTarget[];
  readonly peLabels: readonly PeLabel[] | undefined;
  /** It has come from another AS. */
  readonly foreign: boolean;
  /** It is no BGP route, but stands for an S-PMSI Join message. */
  readonly datagram?: boolean;
  /** Its switch-over delay is still running. */
  young: boolean;
  /** Packets that were sent before the switch may still come on the earlier tunnel. */
  draining?: boolean;
}

export function createAdRoute(
  version: IpVersion,
  route: AdRoute['route'],
  nextHop: Address,
  { pmsiTunnel: pmsi, routeTargets: targets = [], peLabels, asPath = [] }: Readonly<PathAttributes>,
): AdRoute {
  const name = formatMvpnRoute(route);
  const origin = route.routeType === 2 ? nextHop : route.originator;
  let tunnelName = pmsi && pmsi.tunnel.type !== 'none' ? formatTunnel(pmsi.tunnel) : undefined;
  if (pmsi?.tunnel.type === 'ingress-replication') {
    // RFC 7988 §3: such a tunnel is identified by the route that advertises it.
    const isSegment = route.routeType === 2 || (route.routeType === 3 && nextHop !== origin);
    tunnelName = `ingress-replication ${mvpnFamily(version)} ${name}${isSegment ? ` via ${nextHop}` : ''}`;
  }
  const foreign = asPath.length > 0;
  return {
    version,
    route,
    name,
    nextHop,
    origin,
    pmsi,
    tunnelName,
    targets,
    peLabels,
    foreign,
    young: false,
  };
}

export function asDatagram(ad: AdRoute): AdRoute {
  const flows = ad.route.routeType === 3 ? formatFlow(ad.route) : '';
  return { ...ad, name: `S-PMSI Join ${flows} of ${ad.origin}`, datagram: true };
}

/** Whether two routes of one key say the same. */
export function sameAdRoute(one: AdRoute | undefined, other: AdRoute | undefined): boolean {
  const said = (ad: AdRoute | undefined): unknown =>
    ad && [ad.name, ad.nextHop, ad.pmsi, ad.targets, ad.peLabels, ad.foreign];
  return one === other || (!!one && !!other && sameData(said(one), said(other)));
}

/** Names what an A-D route binds, among the routes of one PE. No flow stands for the I-PMSI. */
export function bindingKey(version: IpVersion, flow?: FlowSelector): string {
  return flow ? `${version} ${flow.source} ${flow.group}` : version;
}

export function bindingKeyOf({ version, route }: Pick<AdRoute, 'version' | 'route'>): string {
  return bindingKey(version, route.routeType === 3 ? route : undefined);
}

export function isReplicated({ pmsi }: AdRoute): boolean {
  return pmsi?.tunnel.type === 'ingress-replication';
}

export function isBidirectional({ pmsi }: AdRoute): boolean {
  return pmsi?.tunnel.type === 'mldp-mp2mp' || pmsi?.tunnel.type === 'pim-bidir';
}

/** The group of a BIDIR-PIM tunnel on which other PEs may send. That of one source has one sender. */
export function openGroupOf(ad: AdRoute | undefined): Address | undefined {
  if (ad?.pmsi?.tunnel.type !== 'pim-bidir') return undefined;
  const { route } = ad;
  const isOpen = route.routeType === 1 || (route.routeType === 3 && route.source === WILDCARD);
  return isOpen ? ad.pmsi.tunnel.group : undefined;
}

/** The router at the head of its tunnel, or of the segment that reaches us. */
export function tunnelRootOf({ pmsi, route, origin, nextHop }: AdRoute): Address {
  return (pmsi && rootOf(pmsi.tunnel)) ?? (route.routeType === 1 ? origin : nextHop);
}

export function roleOn(ad: AdRoute, self: Address): 'root' | 'leaf' {
  return tunnelRootOf(ad) === self ? 'root' : 'leaf';
}

/** The upstream-assigned label under which its packets go on a shared tree. */
export function innerLabelOf(ad: AdRoute): Label | undefined {
  return ad.pmsi?.label && !isReplicated(ad) ? ad.pmsi.label : undefined;
}

/** RFC 8534 §2: the flag counts only on a wildcard route with a tunnel type of RFC 6514. */
export function tracksPerFlow({ route, pmsi }: AdRoute): boolean {
  if (route.routeType !== 3 || !pmsi?.leafInformationRequiredPerFlow) return false;
  return pmsi.tunnel.type !== 'unknown' && hasWildcard(route);
}

/** RFC 6514 §9.1.1: on an Intra-AS I-PMSI A-D route the flag is ignored. */
export function requiresLeaves(ad: AdRoute): boolean {
  if (ad.route.routeType === 1) return false;
  return ad.pmsi?.leafInformationRequired === true || tracksPerFlow(ad);
}
