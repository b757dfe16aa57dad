import { formatMvpnRoute } from '../../bgp/wire/mvpn-notation';
import { unique } from '../../core/collections';
import { type Tree, WILDCARD } from '../../core/flow';
import { vpnLabel } from '../../forwarding/labels';
import { type AdRoute, roleOn } from '../../mvpn/ad-route';
import { TargetCheck } from '../../mvpn/explain/targets';
import type { FlowState } from '../../mvpn/flow-state';
import { joinsFor } from '../../mvpn/joins';
import { PIM_JOIN } from '../../mvpn/pe-pim/options';
import { lacksCarrier, pimJoinName, wishesOf } from '../../mvpn/pe-pim/wishes';
import { type Reception, usesSharedTree } from '../../mvpn/reception';
import type { Transmission } from '../../mvpn/transmission';
import type { Vrf } from '../../mvpn/vrf';
import type { RowOf } from '../catalog';
import type { Speaker } from '../speaker';

export function vrfRow(vrf: Vrf): RowOf<'vrfs'> {
  const { options } = vrf;
  return {
    name: options.name,
    rd: options.rd,
    importTargets: options.importTargets,
    exportTargets: options.exportTargets,
    inclusive: options.inclusive.type,
    members: vrf.inclusive.memberAddresses(),
    flows: vrf.flows.size,
    number: options.number,
    routeImport: vrf.routeImport,
    label: vpnLabel(options.number),
    families: options.versions,
    prefixes: options.prefixes,
    interfaces: options.edge?.interfaces.map(({ name }) => name) ?? [],
    importedRoutes: vrf.unicast.importedCount,
    upstreamSelection: options.upstreamSelection,
    selectiveRoutes: vrf.selective.size,
    waitingFlows: vrf.flowLimit.waiting,
    waitingTunnels: vrf.installed.limit.waiting.size,
    anySource: options.anySource,
    partitioning: options.partitioning,
    multicastPrefixes: options.multicastPrefixes,
    extranet: options.extranet.map(({ prefix, targets }) => ({ prefix, routeTargets: targets })),
    borrowed: options.borrowed.map(({ prefix, from }) => ({ prefix, from })),
  };
}

type BindingFields = Pick<RowOf<'flows'>, 'pmsi' | 'tunnelType' | 'state' | 'adRoute' | 'tunnel'>;

function bindingFields(
  speaker: Speaker,
  ad: AdRoute | undefined,
  otherwise: string,
): BindingFields {
  if (!ad) return { pmsi: null, tunnelType: null, state: otherwise, adRoute: null, tunnel: null };
  return {
    pmsi: ad.route.routeType === 3 ? 'selective' : 'inclusive',
    tunnelType: ad.pmsi?.tunnel.type ?? null,
    state:
      speaker.tunnels.find(roleOn(ad, speaker.config.address), ad.tunnelName ?? '')?.state ??
      'down',
    adRoute: ad.name,
    tunnel: ad.tunnelName ?? null,
  };
}

function unboundState(
  vrf: Vrf,
  { source, group }: Tree,
  { feed, upstream, root }: Reception,
): string {
  if (feed || upstream.kind === 'backbone') return 'no-tunnel';
  if (upstream.kind !== 'none') return 'local';
  if (root || source !== WILDCARD) return 'no-route';
  return usesSharedTree(vrf, group) ? 'no-rendezvous' : 'by-source';
}

function isSwitching(accepted: readonly AdRoute[]): boolean {
  return accepted.length > 1 && (accepted[0].young || accepted[0].draining === true);
}

function egressRow(
  speaker: Speaker,
  vrf: Vrf,
  flow: FlowState,
  reception: Reception,
  targets: TargetCheck,
): RowOf<'flows'> {
  const { upstream, feed, cause, root, standbys } = reception;
  const { source, group } = flow;
  const note =
    targets.refusedJoin(flow, reception) ??
    (feed && (targets.missedBinding(flow, feed, feed.accepted.at(0)) ?? targets.refusedLeaf(feed)));
  const backbone = upstream.kind === 'backbone' ? flow.transmission?.binding?.match : undefined;
  return {
    vrf: vrf.options.name,
    source,
    group,
    role: 'egress',
    upstreamPe: upstream.kind === 'pe' ? upstream.selected.upstreamPe : null,
    ...bindingFields(speaker, feed?.accepted.at(0) ?? backbone, unboundState(vrf, flow, reception)),
    ...(lacksCarrier(vrf, flow, reception) && { state: 'no-tunnel' }),
    ...(note && { state: 'not-imported' }),
    cause,
    root: root ?? null,
    joinedBy: unique(flow.localJoins.map(({ origin }) => origin)).sort(),
    upstreamRd: upstream.kind === 'pe' ? upstream.selected.rd : null,
    prefix: 'route' in upstream ? upstream.route.prefix : null,
    joins: vrf.options.pePim
      ? wishesOf(vrf, flow).flatMap((wish) => (wish.rpt ? [] : pimJoinName(wish, wish.root)))
      : joinsFor(vrf, flow, reception).map(({ route }) => formatMvpnRoute(route)),
    standbyPes: standbys.map(({ selected }) => selected.upstreamPe),
    damped: flow.merit?.damped ?? false,
    switching: feed !== undefined && isSwitching(feed.accepted),
    receivers: [],
    note: note ?? null,
  };
}

function ingressRow(
  speaker: Speaker,
  vrf: Vrf,
  flow: FlowState,
  transmission: Transmission,
  targets: TargetCheck,
): RowOf<'flows'> {
  const { root, route, binding, receivers, joins, hold, inherited } = transmission;
  const { source, group } = flow;
  const note = targets.strandedJoiners(transmission);
  const bound = bindingFields(speaker, binding?.active, route ? 'no-tunnel' : 'no-route');
  return {
    vrf: vrf.options.name,
    source,
    group,
    role: 'ingress',
    upstreamPe: null,
    ...bound,
    state: hold ?? (note && bound.state === 'up' ? 'partial' : bound.state),
    cause: inherited ? 'shared-tree' : 'join',
    root,
    joinedBy: unique(joins.map(({ key }) => (key === PIM_JOIN ? 'pim' : 'bgp'))).sort(),
    upstreamRd: null,
    prefix: route?.prefix ?? null,
    joins: joins.map((join) => join.name).sort(),
    standbyPes: [],
    damped: false,
    switching: binding?.active !== binding?.match,
    receivers,
    note: note ?? null,
  };
}

/** A row for each role that this PE has in the flow. */
export function flowRows(
  speaker: Speaker,
  vrf: Vrf,
  flow: FlowState,
  targets: TargetCheck,
): RowOf<'flows'>[] {
  const { reception, transmission } = flow;
  const rows = reception ? [egressRow(speaker, vrf, flow, reception, targets)] : [];
  return transmission ? [...rows, ingressRow(speaker, vrf, flow, transmission, targets)] : rows;
}

export function* allFlowRows(speaker: Speaker): Iterable<RowOf<'flows'>> {
  for (const vrf of speaker.mvpn.vrfs.values()) {
    const targets = new TargetCheck(vrf, speaker.bgp.lookup);
    for (const flow of vrf.flows.all()) yield* flowRows(speaker, vrf, flow, targets);
  }
}

export function* sourceRows(speaker: Speaker): Iterable<RowOf<'sources'>> {
  for (const { flows, options, groups } of speaker.mvpn.vrfs.values()) {
    for (const { source, group, activeBy, announcements } of flows.all()) {
      if (activeBy.length + announcements.length === 0 || groups.isSsm(group)) continue;
      yield {
        vrf: options.name,
        source,
        group,
        activeBy: activeBy.toSorted(),
        routes: announcements.map(({ name }) => name).sort(),
      };
    }
  }
}
