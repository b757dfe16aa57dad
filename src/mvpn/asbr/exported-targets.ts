import type { RouteChange } from '../../bgp/route-changes';
import { mvpnFamily, type MvpnFamily } from '../../bgp/wire/family';
import { versionOf } from '../../core/address';
import { MultiMap, sameData } from '../../core/collections';
import { prefixAddress } from '../../core/prefix';
import type { RouteTarget } from '../../core/vpn-identifiers';
import { isExtranetSource } from '../extranet';
import { targetsOf } from './heard';

/** The targets that the routes to extranet sources in our own AS carry (RFC 7900 §4.4.1). */
export class ExportedTargets {
  /** Both hold a family and a target, and the keys of routes. */
  private readonly byRoute: Map<string, readonly string[]> = new Map();
  private readonly routes: MultiMap<string, string> = new MultiMap();

  has(family: MvpnFamily, target: RouteTarget): boolean {
    return this.routes.has(`${family} ${target}`);
  }

  /** Returns whether the route has changed anything. */
  apply({ key, route, paths }: RouteChange): boolean {
    if (!('prefix' in route)) return false;
    const targets = paths
      .filter(({ set }) => set.asPathLength === 0)
      .filter(({ attributes }) => isExtranetSource(attributes.otherExtendedCommunities))
      .flatMap(targetsOf)
      .map((target) => `${mvpnFamily(versionOf(prefixAddress(route.prefix)))} ${target}`);
    const before = this.byRoute.get(key) ?? [];
    if (sameData(targets, before)) return false;
    for (const target of before) this.routes.delete(target, key);
    for (const target of targets) this.routes.add(target, key);
    if (targets.length > 0) this.byRoute.set(key, targets);
    else this.byRoute.delete(key);
    return true;
  }
}
