/** Where a PE takes a flow from (RFC 6513 §5.1, §11; RFC 6514 §11.1, §12.3, §13, §14; RFC 9026). */
import { type Address, compareAddresses, parseAddress, versionOf } from '../core/address';
import { unique } from '../core/collections';
import { WILDCARD } from '../core/flow';
import type { Prefix } from '../core/prefix';
import type { AdRoute } from './ad-route';
import { isOtherVpn } from './extranet';
import type { FlowState } from './flow-state';
import { matchForReception, matchForTracking } from './matching';
import type { Matched } from './pmsis';
import {
  type Candidate,
  choosePe,
  selectUpstream,
  type UnicastRoute,
  type Upstream,
} from './upstream';
import type { Vrf } from './vrf';

/** One upstream PE, and the tunnels on which it would send the flow. */
export interface Feed {
  readonly selected: Candidate;
  /** Toward another AS over segmented tunnels: the route that joins follow. */
  readonly segment: AdRoute | undefined;
  /** The routes that could carry it, the most specific first. */
  readonly candidates: readonly AdRoute[];
  /** The match for reception first. */
  readonly accepted: readonly AdRoute[];
  readonly tracking: AdRoute | undefined;
}

/** Why we want a flow. */
export type Cause =
  /** A receiver has asked for this very tree. */
  | 'join'
  /** Source trees only: the group has a receiver, and this source is active (RFC 6514 §14.2). */
  | 'source-active'
  /** The rendezvous point in our site pulls an active source to its shared tree. */
  | 'rendezvous'
  /** We are on the shared tree, and another PE has made the source send on its own (§13.2). */
  | 'announced'
  /** It comes down the shared tree, but has an entry of its own. */
  | 'shared-tree'
  /** Our site sends to a bidirectional group, and has no receiver. */
  | 'sender';

export interface Reception {
  readonly cause: Cause;
  /** The source or rendezvous point that the tree leads to. */
  readonly root: Address | undefined;
  readonly upstream: Upstream;
  /** The other VRF of this PE that the root is in. */
  readonly sibling: string | undefined;
  /** Where the upstream is another PE. */
  readonly feed: Feed | undefined;
  /** Those that get a standby join. */
  readonly standbys: readonly Feed[];
  /** For a shared tree from another VPN: the sources that it has exported. */
  readonly sources: readonly Prefix[] | undefined;
}

const NO_GROUP = parseAddress('0.0.0.0');
const NONE: readonly never[] = [];

export function sendsJoin({ cause }: Reception): boolean {
  return cause === 'join' || cause === 'source-active' || cause === 'rendezvous';
}

function feedFrom(vrf: Vrf, flow: Matched, selected: Candidate): Feed {
  const candidates = vrf.pmsis.candidates(flow, selected);
  const segment = vrf.installed.segmentTo(selected, versionOf(flow.group));
  return {
    selected,
    segment,
    candidates,
    accepted: matchForReception(candidates),
    tracking: matchForTracking(candidates),
  };
}

/** Draft-rosen-l3vpn-mvpn-mspmsi §8.2.2: of another VPN's sources, only the exported ones pass. */
function permittedSources(vrf: Vrf, upstream: Upstream): Prefix[] | undefined {
  const prefixesOf = (test: (route: UnicastRoute) => boolean): Prefix[] =>
    vrf.unicast
      .extranetRoutes()
      .filter(test)
      .map(({ prefix }) => prefix)
      .sort();
  const lender = upstream.kind === 'site' ? upstream.route.lender : undefined;
  if (lender !== undefined) return prefixesOf((route) => route.lender === lender);
  if (upstream.kind !== 'pe' || !isOtherVpn(vrf.options, upstream.selected)) return undefined;
  const { targets } = upstream.selected;
  const { importTargets } = vrf.options;
  const isAlongside = (path: Candidate): boolean =>
    path.extranet &&
    path.targets.some((target) => targets.includes(target) && importTargets.includes(target));
  return prefixesOf((route) => route.candidates.some(isAlongside));
}

/** The upstream PEs in their order of preference, as far as the failover options need them. */
function rank(
  vrf: Vrf,
  flow: Matched,
  first: Upstream & { kind: 'pe' },
  root: Address,
): { upstream: Upstream; feed: Feed; standbys: Feed[] } {
  const { tunnelStatus, standbyJoins } = vrf.options.failover;
  const ranked = [{ upstream: first, feed: feedFrom(vrf, flow, first.selected) }];
  const isUsable = ({ feed }: (typeof ranked)[number]): boolean =>
    !tunnelStatus || !vrf.health.isDown(feed.accepted.at(0)?.tunnelName);
  while (ranked.filter(isUsable).length < (standbyJoins ? 2 : 1)) {
    const isLeft = ({ upstreamPe }: Candidate): boolean =>
      upstreamPe !== vrf.pe.address &&
      ranked.every(({ feed }) => feed.selected.upstreamPe !== upstreamPe);
    const upstream = selectUpstream(
      [first.route],
      vrf.options,
      { source: root, group: flow.group },
      isLeft,
    );
    if (upstream.kind !== 'pe') break;
    ranked.push({ upstream, feed: feedFrom(vrf, flow, upstream.selected) });
  }
  const chosen = ranked.find(isUsable) ?? ranked[0];
  // One whose tunnel is down stays joined as a standby, or we would never learn of its recovery.
  const standbys = ranked.filter((other) => other !== chosen).map(({ feed }) => feed);
  const passedOver = `the tunnel of ${first.selected.upstreamPe} is down`;
  return {
    upstream: chosen === ranked[0] ? first : { ...chosen.upstream, reason: passedOver },
    feed: chosen.feed,
    standbys,
  };
}

/** What we would do for a receiver of the tree toward `root`. */
export function receive(
  vrf: Vrf,
  flow: Matched,
  root: Address | undefined,
  cause: Cause,
  isAllowed?: (path: Candidate) => boolean,
): Reception {
  const isBidirectional = vrf.groups.isBidirectional(flow.group);
  // All groups of one RPA must agree on their partition, so the hash does not see the group.
  const hashed = root && {
    source: root,
    group: isBidirectional ? NO_GROUP : flow.group,
  };
  let upstream: Upstream = hashed
    ? selectUpstream(vrf.unicast.covering(hashed.source), vrf.options, hashed, isAllowed)
    : { kind: 'none' };
  const winner =
    upstream.kind === 'pe' && !isAllowed ? vrf.peeringOf(flow)?.winnerOf(flow) : undefined;
  if (hashed && winner) {
    const won = selectUpstream(
      vrf.unicast.covering(hashed.source),
      vrf.options,
      hashed,
      (path) => path.upstreamPe === winner,
    );
    if (won.kind === 'pe') upstream = { ...won, reason: 'it has won the PIM Assert' };
  }
  // A bidirectional group goes both ways, and so would carry our packets into the other VPN.
  if (isBidirectional && upstream.kind === 'pe' && isOtherVpn(vrf.options, upstream.selected))
    upstream = { kind: 'none' };
  // Our site gets to the RP without the backbone. A second way would double its packets, or loop them.
  if (root && root !== flow.source && upstream.kind === 'pe' && vrf.sitePrefixes.leadsTo(root))
    upstream = { kind: 'site', route: upstream.route };
  let sibling = upstream.kind === 'site' && !isBidirectional ? upstream.route.lender : undefined;
  let feed: Feed | undefined;
  let standbys: readonly Feed[] = NONE;
  if (upstream.kind === 'pe') sibling = vrf.siblingAt(upstream.selected.routeImport);
  if (root && upstream.kind === 'pe' && sibling === undefined) {
    const { tunnelStatus, standbyJoins } = vrf.options.failover;
    const mayFailOver = (tunnelStatus || standbyJoins) && !isAllowed && !isBidirectional;
    if (mayFailOver) ({ upstream, feed, standbys } = rank(vrf, flow, upstream, root));
    else feed = feedFrom(vrf, flow, upstream.selected);
  }
  const sources =
    root === flow.source || isBidirectional ? undefined : permittedSources(vrf, upstream);
  return { cause, root, upstream, sibling, feed, standbys, sources };
}

/** Our best route to it leads into our own site. An aggregate of ours alone does not make it so. */
export function isInSite(vrf: Vrf, address: Address): boolean {
  const flow = { source: address, group: NO_GROUP };
  return selectUpstream(vrf.unicast.covering(address), vrf.options, flow).kind === 'site';
}

/** Of the PEs that lead to an RPA in our own site, ourselves included, the one that the others select. */
export function selectedForRpa(vrf: Vrf, rpa: Address): Address {
  const others = vrf.unicast.localRouteTo(rpa)?.candidates.map(({ upstreamPe }) => upstreamPe);
  const pes = unique([vrf.pe.address, ...(others ?? [])]).sort(compareAddresses);
  const method = vrf.options.upstreamSelection === 'hash' ? 'hash' : 'highest-address';
  return choosePe(pes, method, { source: rpa, group: NO_GROUP }).pe;
}

/** RFC 6513 §11.1: without partitions, the backbone itself is the rendezvous point's link. */
export function isBackboneLink(vrf: Vrf, group: Address): boolean {
  return vrf.options.partitioning === 'unpartitioned' && vrf.groups.isBidirectional(group);
}

/** Whether (*,G) is joined with Shared Tree Joins, rather than source by source. */
export function usesSharedTree(vrf: Vrf, group: Address): boolean {
  return vrf.options.anySource === 'shared-trees'
    ? !vrf.groups.isSsm(group)
    : vrf.groups.isBidirectional(group);
}

/** What we would do for a receiver of this very tree. */
export function receiveJoined(vrf: Vrf, flow: Matched, cause: Cause = 'join'): Reception {
  const { source, group } = flow;
  if (source !== WILDCARD)
    return receive(vrf, flow, vrf.groups.isBidirectional(group) ? undefined : source, cause);
  const root = usesSharedTree(vrf, group) ? vrf.groups.rendezvousFor(group)?.address : undefined;
  if (!isBackboneLink(vrf, group)) return receive(vrf, flow, root, cause);
  return { ...receive(vrf, flow, undefined, cause), root, upstream: { kind: 'backbone' } };
}

/** An (S,G) that nobody has asked for by name, in a group that has (*,G) state. */
function receiveThroughGroup(
  vrf: Vrf,
  flow: FlowState,
  source: Address,
  shared: FlowState,
): Reception | undefined {
  const { announcements, activeBy } = flow;
  if (vrf.options.anySource === 'source-trees') {
    return shared.isJoined && !flow.isDeclined && announcements.length + activeBy.length > 0
      ? receive(vrf, flow, source, 'source-active')
      : undefined;
  }
  const rendezvous = vrf.groups.rendezvousFor(flow.group)?.address;
  if (!rendezvous) return undefined;
  const isLocal = isInSite(vrf, source);
  const isWanted = shared.isJoined || shared.remoteJoins.length + shared.siblings.length > 0;
  if (activeBy.length > 0 && isWanted && !isLocal && isInSite(vrf, rendezvous))
    return receive(vrf, flow, source, 'rendezvous');
  if (!shared.isJoined) return undefined;
  // A CE sends a source to us only once we know of it and have joined it. Till then the RP does.
  const comesUnasked =
    !vrf.options.edge || activeBy.length + flow.remoteJoins.length + flow.siblings.length > 0;
  if ((isLocal && comesUnasked) || announcements.length > 0) {
    // RFC 7900 §7.4: the originator of a Source Active route is known by its RD.
    const announced = receive(vrf, flow, source, 'announced', (path) =>
      announcements.some(({ rd }) => rd === path.rd),
    );
    if (announced.upstream.kind !== 'none') return announced;
  }
  // It comes from the PE that the group's join went to, whatever has made that the choice.
  const tree = receiveJoined(vrf, shared, 'shared-tree');
  return { ...tree, feed: tree.feed && feedFrom(vrf, flow, tree.feed.selected), standbys: NONE };
}

export function decideReception(vrf: Vrf, flow: FlowState): Reception | undefined {
  const { source, group } = flow;
  if (flow.isJoined) return receiveJoined(vrf, flow);
  if (source === WILDCARD) {
    const point = vrf.groups.rendezvousFor(group);
    if (point?.mode !== 'bidir') return undefined;
    const sends =
      point.hasSenders ||
      (!flow.range && [...vrf.flows.ofGroup(group)].some((one) => one.activeBy.length > 0));
    return sends ? receiveJoined(vrf, flow, 'sender') : undefined;
  }
  const shared = vrf.flows.sharedTreeOf(group);
  if (!shared || vrf.groups.isSsm(group) || vrf.groups.isBidirectional(group)) return undefined;
  return receiveThroughGroup(vrf, flow, source, shared);
}
