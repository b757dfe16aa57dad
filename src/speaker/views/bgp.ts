import type { Peering } from '../../bgp/peering';
import { selectBest } from '../../bgp/rib/best-path';
import type { Path, RouteTable } from '../../bgp/rib/route-table';
import type { Neighbor } from '../../bgp/session/neighbor';
import type { AsPath } from '../../bgp/wire/as-path';
import { NO_ADVERTISE, NO_EXPORT, type PathAttributes } from '../../bgp/wire/attributes';
import { type Family, isVpnFamily } from '../../bgp/wire/family';
import { formatRoute, type Route, routeFromKey } from '../../bgp/wire/nlri';
import { compareAddresses } from '../../core/address';
import { labelFromField } from '../../core/label';
import { formatTunnel } from '../../core/tunnel';
import type { RowOf } from '../catalog';
import type { Speaker } from '../speaker';
import { constraintNote } from './constraint';
import { secondsSince } from './time';

function advertisedCount(peering: Peering, family: Family): number {
  const out = family === 'rt-constraint' ? peering.membershipsOut : peering.ribsOut.get(family);
  return out?.size ?? 0;
}

function capabilitiesOf({ agreement }: Peering): string[] {
  const offered = {
    'four-octet-as': agreement.fourOctetAs,
    'route-refresh': agreement.routeRefresh,
    'enhanced-route-refresh': agreement.enhancedRefresh,
    'graceful-restart': agreement.restart !== undefined,
    'extended-messages': agreement.maxSendLength > 4096,
    'extended-next-hop': agreement.extendedNextHop.length > 0,
  };
  return Object.entries(offered).flatMap(([name, has]) => (has ? name : []));
}

export function neighborRow(speaker: Speaker, neighbor: Neighbor): RowOf<'neighbors'> {
  const { options, establishedAt } = neighbor;
  const peering = neighbor.current && speaker.bgp.distribution.peerings.get(options.address);
  const held = peering?.held ?? neighbor.retained;
  const counts = (peering?.agreement.families ?? held?.staleFamilies ?? []).map((family) => ({
    family,
    received: held?.source.counts.get(family) ?? 0,
    advertised: peering ? advertisedCount(peering, family) : 0,
  }));
  const internalKind = options.routeReflectorClient ? 'client' : 'internal';
  return {
    address: options.address,
    as: options.as,
    kind: options.as === speaker.config.as ? internalKind : 'external',
    state: neighbor.state,
    uptime:
      establishedAt === undefined
        ? null
        : secondsSince(establishedAt, speaker.platform.clock.now()),
    received: counts.reduce((sum, { received }) => sum + received, 0),
    advertised: counts.reduce((sum, { advertised }) => sum + advertised, 0),
    lastError: neighbor.lastError ?? null,
    description: options.description ?? null,
    dynamic: neighbor.dynamic,
    routerId: peering?.agreement.routerId ?? null,
    families: peering?.agreement.families ?? [],
    holdTime: peering?.agreement.holdTime ?? null,
    capabilities: peering ? capabilitiesOf(peering) : [],
    routes: Object.fromEntries(counts.map(({ family, ...count }) => [family, count])),
    endOfRib: [...(peering?.ribIn.endOfRib ?? [])],
    stale: held?.staleFamilies ?? [],
    ...neighbor.counters,
  };
}

export function neighborRows(speaker: Speaker): RowOf<'neighbors'>[] {
  return speaker.bgp.neighbors
    .known()
    .sort((one, other) => compareAddresses(one.options.address, other.options.address))
    .map((neighbor) => neighborRow(speaker, neighbor));
}

function formatAsPath(path: AsPath): string {
  const segments = path.map(({ type, numbers }) => {
    if (type === 'sequence') return numbers.join(' ');
    return type === 'confed-sequence' ? `(${numbers.join(' ')})` : `{${numbers.join(',')}}`;
  });
  return segments.join(' ');
}

function formatCommunity(community: number): string {
  if (community === NO_EXPORT) return 'no-export';
  return community === NO_ADVERTISE ? 'no-advertise' : `${community >>> 16}:${community & 0xffff}`;
}

function recipientsOf(speaker: Speaker, table: RouteTable, destination: number): string[] {
  const { family } = table;
  const told = [...speaker.bgp.distribution.peerings.values()].filter((peering) =>
    family === 'rt-constraint'
      ? peering.membershipsOut?.has(table.keys.key(destination).toString('latin1'))
      : peering.ribsOut.get(family)?.table === table &&
        peering.ribsOut.get(family)?.has(destination),
  );
  return told.map((peering) => peering.source.address).sort(compareAddresses);
}

export function hasPaddedWildcard(route: Route): boolean {
  return 'routeKey' in route ? hasPaddedWildcard(route.routeKey) : 'wildcardPadding' in route;
}

interface Standing {
  readonly reason: string | null;
  readonly advertisedTo: readonly string[];
  readonly note: string | null;
}

function pathRow(
  { family, side, stale }: RouteTable,
  route: Route,
  path: Path,
  best?: Standing,
): RowOf<'routes'> {
  const { set } = path;
  const attributes: PathAttributes = set.decode();
  const { pmsiTunnel: pmsi } = attributes;
  return {
    family,
    route: formatRoute(route),
    best: best !== undefined,
    from: set.source.kind === 'local' ? 'local' : set.source.address,
    nextHop: set.nextHop.address,
    routeTargets: attributes.routeTargets ?? [],
    tunnel: pmsi ? formatTunnel(pmsi.tunnel) : null,
    label:
      isVpnFamily(family) || 'veId' in route
        ? labelFromField(path.labelField)
        : pmsi?.label || null,
    routeType: 'routeType' in route ? route.routeType : null,
    rd: 'rd' in route ? route.rd : null,
    prefix: 'prefix' in route ? route.prefix : null,
    source: 'source' in route ? route.source : null,
    group: 'group' in route ? route.group : null,
    originator: 'originator' in route ? route.originator : null,
    routeKey: 'routeKey' in route ? formatRoute(route.routeKey) : null,
    prefixLength: 'prefixLength' in route ? route.prefixLength : null,
    side,
    reachable: set.usable,
    stale: stale.has(path.id),
    reason: best?.reason ?? null,
    advertisedTo: best?.advertisedTo ?? [],
    origin: attributes.origin ?? null,
    asPath: formatAsPath(attributes.asPath ?? []),
    med: attributes.med ?? null,
    localPreference: set.localPreference,
    communities: attributes.communities?.map(formatCommunity) ?? [],
    largeCommunities: attributes.largeCommunities ?? [],
    originatorId: attributes.originatorId ?? null,
    clusterList: attributes.clusterList ?? [],
    vrfRouteImport: attributes.vrfRouteImport ?? null,
    sourceAs: 'sourceAs' in route ? route.sourceAs : (attributes.sourceAs ?? null),
    otherExtendedCommunities: attributes.otherExtendedCommunities ?? [],
    tunnelType: pmsi?.tunnel.type ?? null,
    leafInformationRequired: pmsi?.leafInformationRequired ?? null,
    leafInformationRequiredPerFlow: pmsi?.leafInformationRequiredPerFlow ?? null,
    peLabels: attributes.peLabels?.map((entry) => ({ ...entry })) ?? [],
    unknownAttributes: attributes.unknown?.map((attribute) => ({ ...attribute })) ?? [],
    paddedWildcard: hasPaddedWildcard(route),
    preStandardRouteImport: attributes.preStandardRouteImport === true,
    note: best?.note ?? null,
  };
}

/** A row for each path, the best first. */
export function destinationRows(
  speaker: Speaker,
  table: RouteTable,
  destination: number,
): RowOf<'routes'>[] {
  const paths = table.pathsTo(destination).filter(({ set }) => set.source.alive);
  if (paths.length === 0) return [];
  const route = routeFromKey(table.family, table.keys.key(destination));
  const { best, reason } = selectBest(paths);
  const advertisedTo = recipientsOf(speaker, table, destination);
  const note = constraintNote(speaker, table.family, route, best.set, advertisedTo) ?? null;
  const standing = { reason, advertisedTo, note };
  return paths.map((path) =>
    pathRow(table, route, path, path === best && path.set.usable ? standing : undefined),
  );
}

/** The tables may change between rows. */
export function* routeRows(speaker: Speaker, family: unknown): Iterable<RowOf<'routes'>> {
  for (const table of speaker.bgp.rib.allTables()) {
    if (typeof family === 'string' && family !== table.family) continue;
    for (let destination = 1; destination < table.keys.idLimit; destination++) {
      yield* destinationRows(speaker, table, destination);
    }
  }
}
