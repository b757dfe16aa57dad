/** The ingress PE's side of a flow (RFC 6514 §11.3, §13; RFC 6625 §3.1; RFC 8534 §6; RFC 9026 §4.2). */
import { type Address, versionOf } from '../core/address';
import { unique } from '../core/collections';
import { type Tree, WILDCARD } from '../core/flow';
import type { Label } from '../core/label';
import type { Branch } from '../forwarding/table';
import { branchesTo } from '../tunnels/ingress-replication';
import { type Leaf, sortLeaves } from '../tunnels/request';
import { type AdRoute, bindingKey, bindingKeyOf, isReplicated, tracksPerFlow } from './ad-route';
import type { FlowState, RemoteJoin } from './flow-state';
import { matchForTracking, matchForTransmission, type TransmissionMatch } from './matching';
import { PIM_JOIN } from './pe-pim/options';
import type { Matched } from './pmsis';
import { isBackboneLink, isInSite, type Reception, usesSharedTree } from './reception';
import type { UnicastRoute } from './upstream';
import type { Vrf } from './vrf';

/** A Leaf A-D route that answers one of ours. */
export interface ReportedLeaf extends Leaf {
  readonly originator: Address;
  readonly label: Label | undefined;
  /** It reports each of its flows as well. */
  readonly perFlow: boolean;
}

/** Why a flow that has a tunnel is not sent on it. */
export type Hold =
  /** All its joins are standby ones. A warm standby already pulls it from the site. */
  | 'cold-standby'
  | 'warm-standby'
  /** It is pruned off the shared tree: (S,G,rpt). */
  | 'pruned'
  /** We are a bidirectional group's way to its RPA, and no PE has joined. */
  | 'not-joined'
  /** Another PE sends it on the tunnel that we share. */
  | 'assert-lost'
  /** The VRF's labels were just another VPN's. */
  | 'renumbered';

export interface Transmission {
  /** The source or rendezvous point. */
  readonly root: Address;
  /** Our route that holds the root. Without one the join is not acted on. */
  readonly route: UnicastRoute | undefined;
  /** It goes because of a Shared Tree Join, and has none of its own. */
  readonly inherited: boolean;
  readonly joins: readonly RemoteJoin[];
  readonly hold: Hold | undefined;
  /** Our A-D routes that could carry it, the most specific first. */
  readonly candidates: readonly AdRoute[];
  readonly binding: TransmissionMatch | undefined;
  readonly tracking: AdRoute | undefined;
  /** The PEs that have reported it, where tracking is on. */
  readonly receivers: readonly Address[];
  /** Where per-flow tracking narrows an ingress replication tunnel: those that get this flow. */
  readonly branches: readonly Branch[] | undefined;
}

/** A PE that does not report flows gets them all. One that does may name a label for each. */
function perFlowBranches(ofRoute: ReportedLeaf[], ofFlow: ReportedLeaf[]): Branch[] {
  const whole = new Map(ofRoute.map((leaf) => [leaf.originator, leaf]));
  const leaves = new Map([...whole].filter(([, leaf]) => !leaf.perFlow));
  for (const leaf of ofFlow) {
    leaves.set(leaf.originator, leaf.label ? leaf : (whole.get(leaf.originator) ?? leaf));
  }
  return branchesTo(sortLeaves([...leaves.values()]));
}

/** RFC 9026 §4.3: a standby takes over once no other PE has a route to the root. */
function standbyHold(vrf: Vrf, joins: readonly RemoteJoin[], root: Address): Hold | undefined {
  const { standby } = vrf.options.failover;
  if (standby === 'hot' || joins.length === 0 || !joins.every((join) => join.standby))
    return undefined;
  const hasPrimary = vrf.unicast
    .covering(root)
    .some((route) => route.local && route.candidates.length > 0);
  return hasPrimary ? `${standby}-standby` : undefined;
}

/** What we would do for these joins. */
export function transmit(
  vrf: Vrf,
  flow: Matched,
  root: Address,
  joins: readonly RemoteJoin[],
  hold?: Hold,
): Transmission {
  const route = vrf.unicast.localRouteTo(root);
  const candidates =
    route || isBackboneLink(vrf, flow.group) ? vrf.pmsis.candidates(flow, undefined) : [];
  const binding = matchForTransmission(candidates);
  const tracking = matchForTracking(candidates);
  const perFlow = tracking !== undefined && tracksPerFlow(tracking);
  const inherited = flow.source !== WILDCARD && root !== flow.source;
  const leavesOf = (source: Tree['source']): ReportedLeaf[] =>
    vrf.selective.leavesOf(bindingKey(versionOf(flow.group), { source, group: flow.group }));
  const ofRoute = tracking ? vrf.selective.leavesOf(bindingKeyOf(tracking)) : [];
  // Those on the shared tree report (*,G), and want each of its sources.
  const reports = perFlow
    ? [...(flow.source === WILDCARD ? [] : leavesOf(WILDCARD)), ...leavesOf(flow.source)]
    : ofRoute;
  const contested: Tree = inherited ? { source: WILDCARD, group: flow.group } : flow;
  const lost =
    joins.length > 0 && vrf.peeringOf(flow)?.winnerOf(contested) ? 'assert-lost' : undefined;
  const narrowed = perFlow && tracking === binding?.active && isReplicated(tracking);
  return {
    root,
    route,
    inherited,
    joins,
    hold: vrf.isMuted ? 'renumbered' : (hold ?? lost ?? standbyHold(vrf, joins, root)),
    candidates,
    binding,
    tracking,
    receivers: unique(sortLeaves(reports).map((leaf) => leaf.originator)),
    branches: narrowed ? perFlowBranches(ofRoute, reports) : undefined,
  };
}

/** When a source leaves the shared tree that we send down (RFC 6514 §13.2.1). */
export function pruneTimeOf(vrf: Vrf, { announcements }: FlowState): number {
  return (announcements.at(0)?.since ?? Infinity) + vrf.options.pruneDelay;
}

function transmitShared(vrf: Vrf, flow: FlowState): Transmission | undefined {
  const { group, remoteJoins: joins } = flow;
  if (!usesSharedTree(vrf, group)) return undefined;
  const point = vrf.groups.rendezvousFor(group);
  if (point?.mode !== 'bidir') {
    const root =
      joins.find((join) => vrf.unicast.localRouteTo(join.root))?.root ?? joins.at(0)?.root;
    return root && transmit(vrf, flow, root, joins);
  }
  const isOurs = isBackboneLink(vrf, group) ? flow.isJoined : isInSite(vrf, point.address);
  if (joins.length === 0 && !isOurs) return undefined;
  return transmit(vrf, flow, point.address, joins, joins.length === 0 ? 'not-joined' : undefined);
}

export function decideTransmission(
  vrf: Vrf,
  flow: FlowState,
  reception: Reception | undefined,
): Transmission | undefined {
  const { source, group, remoteJoins } = flow;
  if (source === WILDCARD) return transmitShared(vrf, flow);
  if (vrf.groups.isBidirectional(group)) return undefined;
  const isJoined = remoteJoins.length > 0 || flow.lingersUntil > 0;
  const own = isJoined ? transmit(vrf, flow, source, remoteJoins) : undefined;
  // A standby join leaves the source on our shared tree, or pruned off it.
  if (own && own.hold !== 'cold-standby') return own;
  const shared = vrf.flows.sharedTreeOf(group);
  const parent = shared && transmitShared(vrf, shared);
  if (!parent?.route || (own && parent.hold)) return own;
  // What comes out of one tunnel never goes into another.
  const isPruned =
    reception?.feed !== undefined ||
    pruneTimeOf(vrf, flow) <= vrf.clock.now() ||
    (parent.joins.every(({ key }) => key === PIM_JOIN) &&
      vrf.peeringOf(flow)?.isPruned({ source, group }));
  return {
    ...transmit(vrf, flow, parent.root, parent.joins, isPruned ? 'pruned' : undefined),
    inherited: true,
  };
}
