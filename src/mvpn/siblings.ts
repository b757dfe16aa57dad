/**
 * Flows between the VRFs of one PE. No tunnel leads from a PE to itself, so a VRF that wants a flow
 * joins it in the sibling that has it, and the packets cross over directly.
 */
import type { Address } from '../core/address';
import { WILDCARD } from '../core/flow';
import { contains } from '../core/prefix';
import type { Port } from '../forwarding/table';
import type { FlowState } from './flow-state';
import { type Reception, receiveJoined } from './reception';
import type { UnicastRoute } from './upstream';
import type { Vrf } from './vrf';

/** Where a flow that no tunnel brings comes from. */
export interface LocalOrigin {
  /** Undefined for our own site. */
  readonly sibling: string | undefined;
  /** The source, or the rendezvous point whose shared tree it comes down. */
  readonly root: Address;
}

function originIn(route: UnicastRoute | undefined, root: Address): LocalOrigin {
  return { sibling: route?.lender, root };
}

/** What we send to others comes from our own site, so that is where our receivers get it too. */
export function localOrigin(vrf: Vrf, flow: FlowState): LocalOrigin | undefined {
  const { source, group, reception, transmission, siblings } = flow;
  const sent = transmission?.hold === 'cold-standby' ? undefined : transmission;
  if (sent?.route && !sent.inherited) return originIn(sent.route, sent.root);
  if (siblings.length > 0) {
    const root = source === WILDCARD ? vrf.groups.rendezvousFor(group)?.address : source;
    if (root) return originIn(vrf.unicast.localRouteTo(root), root);
  }
  if (reception?.root && reception.upstream.kind !== 'none')
    return reception.feed ? undefined : { sibling: reception.sibling, root: reception.root };
  return sent?.route && originIn(sent.route, sent.root);
}

/** Names the partition of a bidirectional group: the VRF that leads to its RPA, or the whole backbone. */
function partitionOf(vrf: Vrf, { upstream }: Reception): string {
  if (upstream.kind === 'pe') return upstream.selected.routeImport;
  return upstream.kind === 'backbone' ? upstream.kind : vrf.routeImport;
}

/** The other VRFs of this PE and VPN that are in our partition of a bidirectional group. */
function partners(vrf: Vrf, flow: FlowState): string[] {
  const peers = vrf.peers().filter(({ groups }) => groups.isBidirectional(flow.group));
  if (peers.length === 0) return [];
  const ours = partitionOf(vrf, receiveJoined(vrf, flow));
  return peers
    .filter((peer) => partitionOf(peer, receiveJoined(peer, flow)) === ours)
    .map(({ options }) => options.name)
    .sort();
}

/**
 * If one of them leads to the RPA, the others hang off it. Otherwise each is on the partition's
 * tunnel by itself, and they are neighbors there.
 */
export function bidirectionalCrossings(
  vrf: Vrf,
  flow: FlowState,
): { incoming: Port[]; outgoing: Port[] } {
  const { upstream, sibling } = flow.reception ?? receiveJoined(vrf, flow);
  if (sibling !== undefined) {
    const ports: Port[] = [{ via: 'vrf', vrf: sibling }];
    return { incoming: ports, outgoing: ports };
  }
  const names = partners(vrf, flow);
  const splitHorizon = upstream.kind === 'site' ? undefined : true;
  return {
    incoming: names.map((name) => ({ via: 'vrf', vrf: name })),
    outgoing: names
      .filter((name) => flow.siblings.includes(name))
      .map((name) => ({ via: 'vrf', vrf: name, splitHorizon })),
  };
}

/** The siblings in which a flow must be joined. */
export function siblingsToJoin(vrf: Vrf, flow: FlowState): readonly string[] {
  const { source, group, reception } = flow;
  if (vrf.groups.isBidirectional(group)) {
    if (source !== WILDCARD || reception?.cause !== 'join' || reception.upstream.kind === 'site')
      return [];
    return reception.sibling === undefined ? partners(vrf, flow) : [reception.sibling];
  }
  const origin = localOrigin(vrf, flow);
  // A source that comes down a shared tree is covered by the join of that tree.
  const isOwnTree = source === WILDCARD || origin?.root === source;
  return isOwnTree && origin?.sibling !== undefined ? [origin.sibling] : [];
}

/**
 * The VRFs that we export a shared tree to by the blue method. A source leaves that tree for its own,
 * so each must learn of it, and pull it through its own VPN as the rendezvous point does through ours.
 */
export function siblingsToInform(vrf: Vrf, flow: FlowState): readonly string[] {
  const { lent, anySource } = vrf.options;
  const isActive = flow.activeBy.length + flow.announcements.length > 0;
  if (lent.length === 0 || anySource !== 'shared-trees' || !isActive) return [];
  const point = vrf.groups.rendezvousFor(flow.group);
  const joined = vrf.flows.sharedTreeOf(flow.group)?.siblings ?? [];
  return joined.filter((name) =>
    lent.some(
      ({ prefix, to }) =>
        to === name && point?.mode === 'sparse' && contains(prefix, point.address),
    ),
  );
}
