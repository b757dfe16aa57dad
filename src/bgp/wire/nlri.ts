/** Routes of every family as objects, to and from their keys. */
import { asBuffer, ByteWriter } from '../../core/bytes';
import { type Label, labelField, labelFromField } from '../../core/label';
import { bitsOf, ipv4PrefixAt, parsePrefix, type Prefix, prefixFromBytes } from '../../core/prefix';
import { rdBytes, rdFromBytes, type RouteDistinguisher } from '../../core/vpn-identifiers';
import {
  type Family,
  isIpv4PrefixFamily,
  isPrefixFamily,
  isVpnFamily,
  isVpnMulticastFamily,
  type MvpnFamily,
  type VpnFamily,
  type VpnMulticastFamily,
} from './family';
import {
  encodeMembership,
  formatMembership,
  type Membership,
  membershipFromKey,
} from './membership';
import { formatMvpnRoute } from './mvpn-notation';
import { encodeMvpnRoute, type MvpnRoute, mvpnRouteFromKey } from './mvpn-route';
import {
  BOTTOM_OF_STACK,
  NlriCursor,
  VPN_PREFIX_OFFSET_BITS,
  WITHDRAWN_LABEL_FIELD,
  writeLabelledKey,
  writeUnlabelledKey,
} from './nlri-cursor';
import {
  formatVplsRoute,
  type VplsRoute,
  vplsRouteFromKey,
  vplsRouteKey,
  writeVplsKey,
} from './vpls-route';

export interface VpnRoute {
  readonly rd: RouteDistinguisher;
  readonly prefix: Prefix;
  /** A withdrawal has none, and neither has a route of SAFI 129. */
  readonly label?: Label;
}

export type Route = VpnRoute | MvpnRoute | Membership | VplsRoute;

/** After the length and the RD. */
export const PREFIX_START = 9;

function prefixOfKey(family: VpnFamily | VpnMulticastFamily, key: Buffer, end: number): Prefix {
  const length = key[0] - VPN_PREFIX_OFFSET_BITS;
  if (isIpv4PrefixFamily(family)) return ipv4PrefixAt(key, PREFIX_START, end, length);
  const address = new Uint8Array(16);
  key.copy(address, 0, PREFIX_START, end);
  return prefixFromBytes(address, length);
}

export function routeFromKey(family: Family, key: Buffer): Route {
  if (isPrefixFamily(family))
    return { rd: rdFromBytes(key, 1), prefix: prefixOfKey(family, key, key.length) };
  if (family === 'l2vpn-vpls') return vplsRouteFromKey(key);
  return family === 'rt-constraint' ? membershipFromKey(key) : mvpnRouteFromKey(key);
}

export function routeKey(route: Route): Buffer {
  if ('routeType' in route) return encodeMvpnRoute(route);
  if ('prefixLength' in route) return encodeMembership(route);
  if (!('prefix' in route)) return vplsRouteKey(route);
  const { bytes, length } = bitsOf(route.prefix);
  const writer = new ByteWriter(32).u8(VPN_PREFIX_OFFSET_BITS + length).bytes(rdBytes(route.rd));
  return writer.bytes(bytes, 0, Math.ceil(length / 8)).finish();
}

/** The three octets that go with a route's key: zero where its family has no labels. */
export function labelFieldOf(route: Route): number {
  if ('veId' in route)
    return route.labelBase === undefined ? 0 : labelField(route.labelBase) | BOTTOM_OF_STACK;
  if (!('prefix' in route)) return 0;
  if (route.label === undefined) return WITHDRAWN_LABEL_FIELD;
  return labelField(route.label) | BOTTOM_OF_STACK;
}

export function formatRoute(route: Route): string {
  if ('routeType' in route) return formatMvpnRoute(route);
  if ('prefixLength' in route) return formatMembership(route);
  return 'prefix' in route ? `${route.rd}:${route.prefix}` : formatVplsRoute(route);
}

/** The routes that are left in `cursor`. */
export function readRoutes(family: Family, cursor: NlriCursor, withLabels: boolean): Route[] {
  const routes: Route[] = [];
  while (cursor.next()) {
    const label = labelFromField(cursor.labelField);
    if (withLabels && isVpnFamily(family)) {
      routes.push({
        rd: rdFromBytes(cursor.key, 1),
        prefix: prefixOfKey(family, cursor.key, cursor.keyLength),
        label,
      });
    } else {
      const route = routeFromKey(family, cursor.currentKey());
      routes.push('veId' in route ? { ...route, labelBase: label } : route);
    }
  }
  return routes;
}

/** Decodes a list of NLRI. MCAST-VPN routes of unknown kinds are left out. */
export function decodeNlri(family: VpnFamily | VpnMulticastFamily, bytes: Uint8Array): VpnRoute[];
export function decodeNlri(family: MvpnFamily | 'mcast-vpls', bytes: Uint8Array): MvpnRoute[];
export function decodeNlri(family: 'l2vpn-vpls', bytes: Uint8Array): VplsRoute[];
export function decodeNlri(family: 'rt-constraint', bytes: Uint8Array): Membership[];
export function decodeNlri(family: Family, bytes: Uint8Array): Route[];
export function decodeNlri(family: Family, bytes: Uint8Array): Route[] {
  return readRoutes(family, new NlriCursor().open(family, asBuffer(bytes), 0, bytes.length), true);
}

/** Only SAFI 129 needs `family`: without it, a route that has no label is a VPN-IP withdrawal. */
export function encodeNlri(routes: readonly Route[], family?: Family): Buffer {
  const unlabelled = family !== undefined && isVpnMulticastFamily(family);
  const writer = new ByteWriter();
  for (const route of routes) {
    const key = routeKey(
      'prefix' in route ? { ...route, prefix: parsePrefix(route.prefix) } : route,
    );
    if ('veId' in route) writeVplsKey(writer, key, labelFieldOf(route));
    else if (!('prefix' in route)) writer.bytes(key);
    else if (unlabelled) writeUnlabelledKey(writer, key, 0, key.length);
    else writeLabelledKey(writer, key, 0, key.length, labelFieldOf(route));
  }
  return writer.finish();
}
