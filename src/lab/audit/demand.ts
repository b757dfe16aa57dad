/** Who needs the tunnel of an A-D route. Nothing is owed for a tunnel that nobody needs. */
import { formatMvpnRoute } from '../../bgp/wire/mvpn-notation';
import type {
  InterAsIPmsiRoute,
  IntraAsIPmsiRoute,
  JoinRoute,
  LeafRoute,
  MvpnRoute,
  SPmsiRoute,
} from '../../bgp/wire/mvpn-route';
import type { Address } from '../../core/address';
import { obtain } from '../../core/collections';
import { ALL_BIDIR, isStandardSsmGroup, WILDCARD } from '../../core/flow';
import { targetAddress } from '../../core/vpn-identifiers';
import { indexBy, lasted, meet, type Model, ofType, type Seen } from './model';

export type Advertised = Seen<IntraAsIPmsiRoute | InterAsIPmsiRoute | SPmsiRoute>;

/** The S-PMSIs that could carry a join's flow, the best first (RFC 6625 §3.2). */
export function selectorsFor({ routeType, source, group }: JoinRoute): string[] {
  if (group === WILDCARD || group === ALL_BIDIR) return [];
  if (routeType === 6) return [`* ${group}`, '* *'];
  return [`${source} ${group}`, isStandardSsmGroup(group) ? `${source} *` : `* ${group}`, '* *'];
}

function nameOf({ version }: Seen<MvpnRoute>, route: MvpnRoute): string {
  return `${version} ${formatMvpnRoute(route)}`;
}

export class Demand {
  private readonly joins: Map<Advertised, Seen<JoinRoute>[]> = new Map();
  private readonly members: (key: string) => readonly Seen<IntraAsIPmsiRoute>[];
  private readonly leaves: (key: string) => readonly Seen<LeafRoute>[];

  constructor(model: Model) {
    this.members = indexBy(ofType(model, 1), ({ version, targets }) =>
      targets.map((target) => `${version} ${target}`),
    );
    this.leaves = indexBy(ofType(model, 4), (leaf) => [nameOf(leaf, leaf.route.routeKey)]);
    const selective = indexBy(ofType(model, 3), ({ version, route }) => [
      `${version} ${route.originator} ${route.rd} ${route.source} ${route.group}`,
    ]);
    for (const join of ofType(model, 6, 7)) {
      // RFC 9026 §4.2: the tunnel of a standby PE need not be joined.
      if (join.standby) continue;
      for (const pe of join.targets.flatMap((target) => targetAddress(target) ?? [])) {
        const best = selectorsFor(join.route)
          .map((flows) => selective(`${join.version} ${pe} ${join.route.rd} ${flows}`))
          .map((routes) => routes.filter((route) => meet(route, join)))
          .find((routes) => routes.length > 0);
        for (const route of best ?? []) obtain(this.joins, route, () => []).push(join);
      }
    }
  }

  /** A PE that `counts`, and that needed the tunnel for long enough to have acted. */
  neededBy(ad: Advertised, counts: (pe: Address) => boolean = () => true): Address | undefined {
    const { route, version, targets } = ad;
    if (route.routeType === 3) {
      return this.joins.get(ad)?.find((join) => lasted(ad, join) && counts(join.nextHop))?.nextHop;
    }
    const origin = route.routeType === 1 ? route.originator : ad.nextHop;
    for (const target of targets) {
      const member = this.members(`${version} ${target}`).find(
        (seen) =>
          seen.route.originator !== origin && lasted(ad, seen) && counts(seen.route.originator),
      );
      if (member) return member.route.originator;
    }
    return undefined;
  }

  isAnswered(ad: Advertised): boolean {
    return this.leaves(nameOf(ad, ad.route)).some((leaf) => meet(leaf, ad));
  }
}
