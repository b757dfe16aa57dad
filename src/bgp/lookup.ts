/** Questions about the tables that a diagnosis asks. They cover routes that no VRF has imported. */
import { type Address, addressBytes } from '../core/address';
import type { BinaryString } from '../core/bytes';
import { type RouteTarget, targetBytes } from '../core/vpn-identifiers';
import type { Distribution } from './distribution';
import type { AttributeSet } from './rib/attribute-set';
import type { Rib } from './rib/rib';
import type { Family } from './wire/family';
import { type MvpnRoute, mvpnRouteFromKey } from './wire/mvpn-route';
import { PREFIX_START, routeFromKey, type VpnRoute } from './wire/nlri';
import { VPN_PREFIX_OFFSET_BITS } from './wire/nlri-cursor';

export interface Received<Route> {
  readonly route: Route;
  readonly nextHop: Address;
  readonly targets: readonly RouteTarget[];
}

function keyCovers(key: Buffer, address: Uint8Array): boolean {
  const bits = key[0] - VPN_PREFIX_OFFSET_BITS;
  for (let at = 0; at * 8 < bits; at++) {
    const mask = 0xff00 >> Math.min(8, bits - at * 8);
    if ((key[PREFIX_START + at] ^ address[at]) & mask) return false;
  }
  return true;
}

export class RouteLookup {
  constructor(
    private readonly rib: Rib,
    private readonly distribution: Distribution,
  ) {}

  /** The usable paths that neighbors have sent for one route. */
  pathsOf(family: Family, key: Buffer): AttributeSet[] {
    return this.pathsTo(family, this.rib.table(family).keys.find(key, key.length));
  }

  /** The neighbors of a family, by whether their memberships let these targets through (RFC 4684). */
  audienceOf(
    family: Family,
    targets: readonly RouteTarget[],
  ): { asking: Address[]; declining: Address[] } {
    const bytes = targets.map((target): BinaryString => targetBytes(target).toString('latin1'));
    const asking: Address[] = [];
    const declining: Address[] = [];
    for (const [address, peering] of this.distribution.peerings)
      if (peering.ribsOut.has(family)) (peering.asksFor(bytes) ? asking : declining).push(address);
    return { asking, declining };
  }

  /** In any VPN. This walks the table. */
  covering(family: Family, address: Address): Received<VpnRoute>[] {
    const bytes = addressBytes(address);
    return this.search(family, (key) => {
      const route = keyCovers(key, bytes) ? routeFromKey(family, key) : undefined;
      return route && 'prefix' in route ? route : undefined;
    });
  }

  /** In any VPN. This walks the table. */
  ofType(family: Family, routeType: MvpnRoute['routeType']): Received<MvpnRoute>[] {
    return this.search(family, (key) => (key[0] === routeType ? mvpnRouteFromKey(key) : undefined));
  }

  private search<Route>(
    family: Family,
    read: (key: Buffer) => Route | undefined,
  ): Received<Route>[] {
    const table = this.rib.table(family);
    const found: Received<Route>[] = [];
    for (let destination = 1; destination < table.keys.idLimit; destination++) {
      const route = table.bestSet(destination) && read(table.keys.key(destination));
      const set = route && this.pathsTo(family, destination).at(0);
      if (route && set)
        found.push({
          route,
          nextHop: set.nextHop.address,
          targets: set.decode().routeTargets ?? [],
        });
    }
    return found;
  }

  private pathsTo(family: Family, destination: number): AttributeSet[] {
    const paths = this.rib.table(family).pathsTo(destination);
    return paths.map(({ set }) => set).filter((set) => set.usable && set.source.kind !== 'local');
  }
}
