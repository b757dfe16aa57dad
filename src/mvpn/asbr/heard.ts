/** The MCAST-VPN routes that an ASBR has heard, on both sides of the border. */
import type { ImportedPath, RouteChange } from '../../bgp/route-changes';
import type { PathAttributes } from '../../bgp/wire/attributes';
import { isMvpnFamily, type MvpnFamily } from '../../bgp/wire/family';
import { formatMvpnRoute } from '../../bgp/wire/mvpn-notation';
import type { MvpnRoute } from '../../bgp/wire/mvpn-route';
import { isLinkLocalGroup } from '../../core/address';
import { MultiMap, obtain } from '../../core/collections';
import { ALL_BIDIR, WILDCARD } from '../../core/flow';
import type { RouteTarget } from '../../core/vpn-identifiers';

export interface Subject<Route extends MvpnRoute = MvpnRoute> {
  readonly family: MvpnFamily;
  readonly route: Route;
}

export interface Heard extends Subject {
  readonly name: string;
  inside: readonly ImportedPath[];
  /** From `segmented` neighbors. */
  outside: readonly ImportedPath[];
}

export function nameOf({ family, route }: Subject): string {
  return `${family} ${formatMvpnRoute(route)}`;
}

/** The route that a Leaf A-D route answers, or that a join follows upstream (RFC 6514 §11.2). */
export function parentOf({ family, route }: Subject): Subject | undefined {
  if (route.routeType === 4) return { family, route: route.routeKey };
  if (route.routeType !== 6 && route.routeType !== 7) return undefined;
  return { family, route: { routeType: 2, rd: route.rd, sourceAs: route.sourceAs } };
}

export function targetsOf({ attributes }: ImportedPath): readonly RouteTarget[] {
  return attributes.routeTargets ?? [];
}

/**
 * What stays on a route that we pass on. The rest belongs to one AS or to one segment.
 *
 * The MED stays, and export keeps it from other ASes. Without it each of two ASBRs would prefer
 * the other's path to its own external one (RFC 4271 §9.1.2.2).
 */
export function carriedOver({ attributes }: ImportedPath): PathAttributes {
  const carried = { ...attributes };
  delete carried.localPreference;
  delete carried.originatorId;
  delete carried.clusterList;
  delete carried.pmsiTunnel;
  delete carried.peLabels;
  return carried;
}

function isLinkLocal(route: MvpnRoute): boolean {
  const group = 'group' in route ? route.group : WILDCARD;
  return group !== WILDCARD && group !== ALL_BIDIR && isLinkLocalGroup(group);
}

export class HeardRoutes {
  private readonly byName: Map<string, Heard> = new Map();
  /** These two by the name of the parent. */
  private readonly leaves: MultiMap<string, Heard> = new MultiMap();
  private readonly joins: MultiMap<string, Heard> = new MultiMap();

  get(name: string): Heard | undefined {
    return this.byName.get(name);
  }

  all(): Iterable<Heard> {
    return this.byName.values();
  }

  leavesOf(name: string): ReadonlySet<Heard> {
    return this.leaves.get(name);
  }

  joinsAlong(name: string): ReadonlySet<Heard> {
    return this.joins.get(name);
  }

  /** Returns the route as it now stands, if it is an MCAST-VPN route that may cross a border. */
  apply({ family, route, border, paths }: RouteChange): Heard | undefined {
    if (!isMvpnFamily(family) || !('routeType' in route) || isLinkLocal(route)) return undefined;
    const name = nameOf({ family, route });
    const heard = obtain(this.byName, name, () => ({
      family,
      route,
      name,
      inside: [],
      outside: [],
    }));
    heard[border ? 'outside' : 'inside'] = paths.filter((path) => !path.local);
    const gone = heard.inside.length + heard.outside.length === 0;
    if (gone) this.byName.delete(name);
    const parent = parentOf(heard);
    const index = route.routeType === 4 ? this.leaves : this.joins;
    if (parent && gone) index.delete(nameOf(parent), heard);
    else if (parent) index.add(nameOf(parent), heard);
    return heard;
  }
}
