/** Other PEs' selective trees, which we join while a site of ours wants their flows (RFC 7117 §8.3). */
import type { ImportedPath } from '../../bgp/route-changes';
import { NO_EXPORT } from '../../bgp/wire/attributes';
import type { SPmsiRoute } from '../../bgp/wire/mvpn-route';
import { isLinkLocalGroup, parseAddress, versionOf } from '../../core/address';
import { type Claim, Holding } from '../../core/claims';
import { NestedMap, obtain, sameData, takeFrom } from '../../core/collections';
import { ALL_BIDIR, type Flow, type Tree, WILDCARD } from '../../core/flow';
import { addressTarget } from '../../core/vpn-identifiers';
import type { Bridge } from '../bridge';
import { pseudowireName } from '../ports';
import type { VplsBgpHost } from './context';
import type { VplsBgpOptions } from './options';
import type { GroupKey } from './selective-roots';
import type { TreeEnds } from './tree-ends';

export interface HeardBinding {
  readonly route: SPmsiRoute;
  readonly path: ImportedPath;
  /** By then its root has surely stopped sending its flow on a wider tree. */
  readonly settledAt: number;
  isJoined: boolean;
}

/** Of one instance. Where groups are flooded we join every tree that other PEs name, and each takes a label. */
const MOST_JOINED = 100_000;

/** Stands for a source or group that has no state of its own. */
const STRANGERS = {
  ipv4: { source: parseAddress('0.0.0.0'), group: parseAddress('225.0.0.0') },
  ipv6: { source: parseAddress('::'), group: parseAddress('ff0e::') },
} as const;

export class SelectiveLeaves {
  /** By group, and by the route's key. */
  readonly heard: NestedMap<GroupKey, string, HeardBinding> = new NestedMap();
  /** The groups with a tree that we want, but that is past the limit. */
  readonly waiting: Set<GroupKey> = new Set();
  private readonly holdings: Map<GroupKey, Holding> = new Map();
  private joined: number = 0;

  constructor(
    private readonly bridge: Bridge,
    private readonly host: VplsBgpHost,
    private readonly ends: TreeEnds,
  ) {}

  /** Without `path`, the route is withdrawn. Returns whether its group needs an `update`. */
  hear(
    key: string,
    route: SPmsiRoute,
    path: ImportedPath | undefined,
    { switchOverDelay }: VplsBgpOptions,
  ): boolean {
    const old = this.heard.get(route.group, key);
    if (!old && !path) return false;
    if (old && !path) this.setJoined(old, false);
    const isSame = old && sameData(old.path.attributes.pmsiTunnel, path?.attributes.pmsiTunnel);
    const settledAt = isSame
      ? old.settledAt
      : this.bridge.host.platform.clock.now() + 2 * switchOverDelay;
    this.heard.set(
      route.group,
      key,
      path && { route, path, settledAt, isJoined: old?.isJoined ?? false },
    );
    return true;
  }

  /** `snooped` are the group's trees or, for the wildcard, all trees. Returns when to look again. */
  update(group: GroupKey, snooped: readonly Tree[]): number {
    const now = this.bridge.host.platform.clock.now();
    const bindings = this.heard.values(group);
    const claims: Claim[] = [];
    let isWaiting = false;
    for (const binding of bindings) {
      const isWanted = this.wants(binding.route, snooped, now);
      this.setJoined(binding, isWanted && (binding.isJoined || this.joined < MOST_JOINED));
      if (binding.isJoined) this.join(binding, claims);
      else isWaiting ||= isWanted;
    }
    this.setWaiting(group, isWaiting);
    obtain(this.holdings, group, () => new Holding()).replace(claims);
    if (claims.length === 0) this.holdings.delete(group);
    return bindings.reduce(
      (next, { settledAt }) => (settledAt > now ? Math.min(next, settledAt) : next),
      Infinity,
    );
  }

  /** The waiting groups that there may now be room for, the oldest first. Each needs an `update`. */
  admissible(): GroupKey[] {
    return takeFrom(this.waiting, MOST_JOINED - this.joined);
  }

  stop(): void {
    for (const holding of this.holdings.values()) holding.replace([]);
    this.holdings.clear();
  }

  private setJoined(binding: HeardBinding, isJoined: boolean): void {
    this.joined += Number(isJoined) - Number(binding.isJoined);
    binding.isJoined = isJoined;
  }

  private setWaiting(group: GroupKey, isWaiting: boolean): void {
    if (!isWaiting) return void this.waiting.delete(group);
    if (this.waiting.has(group)) return;
    this.waiting.add(group);
    const { host, options } = this.bridge;
    const message = `an instance joins at most ${MOST_JOINED} selective trees: the others wait for room`;
    host.log('warn', message, { vpls: options.name, group });
  }

  private wants(
    { source, group, originator }: SPmsiRoute,
    snooped: readonly Tree[],
    now: number,
  ): boolean {
    const from = this.bridge.ports.get(pseudowireName(originator));
    if (!from || group === ALL_BIDIR) return false;
    const delivers = (flow: Flow): boolean => this.bridge.fanoutOf(flow, from).ports.length > 0;
    const staysHere = (flow: Flow): boolean =>
      !this.heard
        .values(flow.group)
        .some(
          ({ route, settledAt }) =>
            route.originator === originator && route.source === flow.source && settledAt <= now,
        );
    if (group === WILDCARD) {
      // RFC 7117 §12: a (*,*) tree also carries broadcasts, which every site gets.
      if (source === WILDCARD) return true;
      const version = versionOf(source);
      const groups = [STRANGERS[version].group, ...snooped.map((tree) => tree.group)];
      return groups.some(
        (one) =>
          versionOf(one) === version &&
          delivers({ source, group: one }) &&
          staysHere({ source, group: one }),
      );
    }
    // Such a group is flooded, and never signalled.
    if (isLinkLocalGroup(group)) return false;
    if (source !== WILDCARD)
      return versionOf(source) === versionOf(group) && delivers({ source, group });
    const sources = [
      STRANGERS[versionOf(group)].source,
      ...this.bridge.snoopers.flatMap(
        (snooper) => snooper.specialSources?.(versionOf(group)) ?? [],
      ),
      ...snooped.flatMap((tree) => (tree.source === WILDCARD ? [] : [tree.source])),
    ];
    return sources.some(
      (one) => delivers({ source: one, group }) && staysHere({ source: one, group }),
    );
  }

  private join({ route, path }: HeardBinding, claims: Claim[]): void {
    const { address, outputs } = this.host;
    this.ends.join(path, route.originator, claims);
    if (!path.attributes.pmsiTunnel?.leafInformationRequired) return;
    const isForeign = (path.attributes.asPath ?? []).length > 0;
    claims.push(
      outputs.originate({
        family: 'mcast-vpls',
        route: { routeType: 4, routeKey: route, originator: address },
        nextHop: address,
        attributes: {
          communities: isForeign ? undefined : [NO_EXPORT],
          routeTargets: [addressTarget(path.nextHop, 0)],
        },
      }),
    );
  }
}
