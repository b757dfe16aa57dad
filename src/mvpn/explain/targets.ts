/**
 * Route targets that one end of a flow does not import, as far as the wire shows.
 *
 * The root of an inclusive ingress replication or RSVP-TE tunnel sends only to the PEs whose I-PMSI
 * A-D routes it has imported (RFC 7988 §4.1.2, RFC 6514 §9.1.2), and a PIM join is heard only by
 * the PEs that have imported the route of its tunnel. Other tunnels need nothing of the leaf.
 */
import type { Received, RouteLookup } from '../../bgp/lookup';
import type { AttributeSet } from '../../bgp/rib/attribute-set';
import { type Family, mvpnFamily } from '../../bgp/wire/family';
import { formatMvpnRoute } from '../../bgp/wire/mvpn-notation';
import { formatRoute, type Route, routeKey } from '../../bgp/wire/nlri';
import { type Address, compareAddresses, ipv4Number, versionOf } from '../../core/address';
import { obtain, unique } from '../../core/collections';
import { type Tree, WILDCARD } from '../../core/flow';
import { type RouteTarget, targetBytes } from '../../core/vpn-identifiers';
import { type AdRoute, bindingKey, bindingKeyOf, isBidirectional, isReplicated } from '../ad-route';
import { needsMembers } from '../extranet';
import { defaultKeys, specificKeys } from '../matching';
import { carrierOf } from '../pe-pim/wishes';
import { type Feed, type Reception, sendsJoin } from '../reception';
import type { Transmission } from '../transmission';
import type { Vrf } from '../vrf';

const MAX_LISTED = 3;

export const either = (targets: readonly string[]): string => targets.join(' or ') || 'no target';

function sendsToMembers({ route, pmsi }: AdRoute): boolean {
  return route.routeType === 1 && pmsi !== undefined && needsMembers(pmsi.tunnel.type);
}

/** A reflector may make itself the next hop of a join, which then does not tell who sent it. */
function joinerOf({ nextHop: { address }, source, originatorId }: AttributeSet): Address[] {
  const isNeighbor =
    address === source.address ||
    (versionOf(address) === 'ipv4' && ipv4Number(address) === source.routerIdNumber);
  return originatorId !== undefined && isNeighbor ? [] : [address];
}

/** It remembers what it has looked up, so it serves one question or one listing. */
export class TargetCheck {
  private readonly searches: Map<string, readonly Received<Route>[]> = new Map();
  private readonly refusals: Map<string, string | undefined> = new Map();
  private readonly peers: Map<string, readonly AdRoute[]> = new Map();

  constructor(
    private readonly vrf: Vrf,
    private readonly routes: RouteLookup,
  ) {}

  /** Why the upstream PE can't have us as a leaf of its tunnel, if we can tell. */
  refusedLeaf({ accepted }: Feed): string | undefined {
    const match = accepted.at(0);
    const own = match && sendsToMembers(match) && this.vrf.inclusive.route(match.version);
    return own ? this.refusal(own, match) : undefined;
  }

  /** Why the upstream PE can't hear our PIM join, if we can tell. */
  refusedJoin({ group }: Tree, reception: Reception): string | undefined {
    const { vrf } = this;
    const { feed } = reception;
    if (!vrf.options.pePim || !feed || !sendsJoin(reception)) return undefined;
    const carrier = carrierOf(vrf, versionOf(group), feed.selected);
    if (typeof carrier === 'string' || isBidirectional(carrier)) return undefined;
    const theirs = vrf.installed.of(feed.selected)(bindingKey(carrier.version));
    return theirs && this.refusal(carrier, theirs);
  }

  /** Where the two PEs export different targets, only the upstream one knows if it imports ours. */
  proviso(match: AdRoute): string {
    const own = sendsToMembers(match) ? this.vrf.inclusive.route(match.version) : undefined;
    if (!own || own.targets.some((target) => match.targets.includes(target))) return '';
    return `; ${match.origin} sends to us only if it imports ${either(own.targets)}`;
  }

  /** The PEs that have joined a flow of ours, and are no leaves of the tunnel that it takes. */
  strandedJoiners({ binding, joins, hold }: Transmission): string | undefined {
    if (hold || !binding || !sendsToMembers(binding.match)) return undefined;
    const { match } = binding;
    const family = mvpnFamily(match.version);
    const ours = targetBytes(this.vrf.routeImport).toString('latin1');
    const joiners = joins
      .filter(({ key }) => key.startsWith(family))
      .flatMap(({ key }) =>
        this.routes.pathsOf(family, Buffer.from(key.slice(family.length), 'latin1')),
      )
      .filter(({ targets }) => targets.includes(ours))
      .flatMap(joinerOf);
    const faults = unique(joiners)
      .sort(compareAddresses)
      .flatMap((pe) => this.whyNoLeaf(pe, match) ?? []);
    return faults.slice(0, MAX_LISTED).join('; ') || undefined;
  }

  /** A route of the upstream VRF that moves the flow off `match`, and that we don't import. */
  missedBinding(tree: Tree, { selected }: Feed, match: AdRoute | undefined): string | undefined {
    const { groups } = this.vrf;
    const version = versionOf(tree.group);
    const sparse = groups.isBidirectional(tree.group) ? 'bidir' : 'sparse';
    const kind = groups.isSsm(tree.group) ? 'ssm' : sparse;
    const keys = [...specificKeys(tree, kind), ...defaultKeys(version, kind)];
    const before = match ? keys.slice(0, keys.indexOf(bindingKeyOf(match))) : keys;
    const { rd, upstreamPe: originator } = selected;
    const { source, group } = tree;
    const routes: AdRoute['route'][] = [
      { routeType: 3, rd, source, group, originator },
      { routeType: 3, rd, source: WILDCARD, group, originator },
      { routeType: 3, rd, source, group: WILDCARD, originator },
      { routeType: 3, rd, source: WILDCARD, group: WILDCARD, originator },
      { routeType: 1, rd, originator },
    ];
    for (const route of routes) {
      if (!before.includes(bindingKeyOf({ version, route }))) continue;
      const path = this.routes.pathsOf(mvpnFamily(version), routeKey(route)).at(0);
      const { routeTargets = [], pmsiTunnel } = path?.decode() ?? {};
      if (pmsiTunnel && pmsiTunnel.tunnel.type !== 'none' && !this.imports(routeTargets))
        return `${originator} binds it with ${this.describe(formatMvpnRoute(route), routeTargets)}`;
    }
    return undefined;
  }

  /** The routes to an address that have come, and that the VRF does not import. They may be another VPN's. */
  unimportedRoutes(family: Family, address: Address): string {
    return this.listUnimported(this.routes.covering(family, address));
  }

  unimportedSources({ source, group }: Tree): string {
    return this.listUnimported(
      this.routes
        .ofType(mvpnFamily(versionOf(group)), 5)
        .filter(
          ({ route }) =>
            route.routeType === 5 &&
            route.group === group &&
            (source === WILDCARD || route.source === source),
        ),
    );
  }

  /** Who can't have our route to a source, and so can't join it. `targets` are that route's. */
  unaskedRoute(family: Family, targets: readonly RouteTarget[]): string {
    const { asking, declining } = this.routes.audienceOf(family, targets);
    if (declining.length === 0) return '';
    if (asking.length === 0) return `; no neighbor imports our target ${either(targets)}`;
    const members = this.vrf.members().filter((pe) => declining.includes(pe));
    return members.length === 0
      ? ''
      : `; our target ${either(targets)} is not imported by ${members.join(', ')}`;
  }

  private refusal(own: AdRoute, theirs: AdRoute): string | undefined {
    return obtain(this.refusals, `${own.version} ${own.name} ${theirs.name}`, () => {
      const family = mvpnFamily(own.version);
      const { asking, declining } = this.routes.audienceOf(family, own.targets);
      // A neighbor that sends its route at first hand speaks for itself.
      const isRefused =
        (asking.length === 0 && declining.length > 0) ||
        this.routes
          .pathsOf(family, routeKey(theirs.route))
          .some(
            ({ source, originatorId, asPathLength }) =>
              originatorId === undefined &&
              asPathLength === 0 &&
              declining.includes(source.address),
          );
      if (!isRefused) return undefined;
      return `${theirs.origin} does not import ${either(own.targets)}, the target of our I-PMSI A-D route: add it to the import targets there`;
    });
  }

  private whyNoLeaf(pe: Address, tunnel: AdRoute): string | undefined {
    const { version } = tunnel;
    const imported = obtain(this.peers, `${version} ${pe}`, () =>
      this.vrf.installed.from(pe, bindingKey(version)),
    );
    if (imported.some((ad) => isReplicated(ad) || !isReplicated(tunnel))) return undefined;
    if (imported.length > 0)
      return `${pe} has joined, but gives no label: its inclusive tunnel must be ingress replication too`;
    const { installed, options } = this.vrf;
    if ([...installed.limit.waiting.values()].some(({ origin }) => origin === pe))
      return `${pe} has joined, but its I-PMSI A-D route is not acted on: ${installed.limit.refusal}`;
    const all = obtain(this.searches, version, () => this.routes.ofType(mvpnFamily(version), 1));
    const received = all.filter(({ route }) => 'originator' in route && route.originator === pe);
    const cause =
      received.length === 0
        ? `no I-PMSI A-D route of it has come with our import target ${either(options.importTargets)}`
        : `its I-PMSI A-D route is not imported${this.listUnimported(received)}`;
    return `${pe} has joined, but ${cause}`;
  }

  private imports(targets: readonly RouteTarget[]): boolean {
    return targets.some((target) => this.vrf.options.importTargets.includes(target));
  }

  private describe(route: string, targets: readonly RouteTarget[]): string {
    return `${route}, whose target ${either(targets)} this VRF does not import`;
  }

  private listUnimported(routes: readonly Received<Route>[]): string {
    return routes
      .filter(({ targets }) => !this.imports(targets))
      .slice(0, MAX_LISTED)
      .map(({ route, targets }) => `; there is ${this.describe(formatRoute(route), targets)}`)
      .join('');
  }
}
