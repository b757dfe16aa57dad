/** The tunnels that a decided flow takes packets from and puts them into. */
import type { Address } from '../core/address';
import type { Label } from '../core/label';
import { type AdRoute, isReplicated, openGroupOf, tunnelRootOf } from './ad-route';
import type { FlowState } from './flow-state';
import { matchForReception, matchForTransmission } from './matching';
import { type Feed, isBackboneLink, selectedForRpa } from './reception';
import type { Transmission } from './transmission';
import type { Vrf } from './vrf';

export interface Attachment {
  readonly ad: AdRoute;
  /** The upstream-assigned labels of the flow's packets there. */
  readonly labels: readonly Label[];
  /** It stands for these PEs' packets to the tunnel's provider group, in place of the advertiser's. */
  readonly senders?: readonly Address[];
}

function attach(vrf: Vrf, routes: readonly AdRoute[], distinguished: Address): Attachment[] {
  const all =
    vrf.options.partitioning === 'unpartitioned'
      ? routes.flatMap((ad) => [ad, ...vrf.pmsis.alternativesTo(ad)])
      : routes;
  return all.map((ad) => ({ ad, labels: vrf.pmsis.labelsOn(ad, distinguished) }));
}

export function attachmentsOf(vrf: Vrf, feed: Feed): Attachment[] {
  return attach(vrf, feed.accepted, feed.selected.upstreamPe);
}

/**
 * Two PEs of an RPA's site that have one BIDIR-PIM group have one partition, and would each send
 * the other's packets round again. So the one that no PE selects keeps off it.
 */
function isOtherPartition(vrf: Vrf, ad: AdRoute, { root, joins }: Transmission): boolean {
  const group = openGroupOf(ad);
  if (!group || joins.length > 0) return false;
  const selected = selectedForRpa(vrf, root);
  return (
    selected !== vrf.pe.address &&
    vrf.installed
      .openTunnels()
      .some((other) => other.origin === selected && openGroupOf(other) === group)
  );
}

function advertisedTunnels(vrf: Vrf, flow: FlowState): Attachment[] {
  const { reception, transmission, group } = flow;
  if (!vrf.groups.isBidirectional(group))
    return reception?.feed ? attachmentsOf(vrf, reception.feed) : [];
  if (isBackboneLink(vrf, group) && transmission)
    return attach(vrf, vrf.pmsis.backboneTunnels(flow), vrf.pe.address);
  if (!reception?.feed) {
    const ours = matchForReception(transmission?.candidates ?? []);
    const heard = ours.filter((ad) => !transmission || !isOtherPartition(vrf, ad, transmission));
    return attach(vrf, heard, vrf.pe.address);
  }
  return reception.cause === 'sender' ? [] : attachmentsOf(vrf, reception.feed);
}

/** The other PEs send to it by identifiers of ours. */
function isKnownByUs(vrf: Vrf, ad: AdRoute): boolean {
  return (ad.route.routeType === 1 && isReplicated(ad)) || tunnelRootOf(ad) === vrf.pe.address;
}

export function incomingTunnels(vrf: Vrf, flow: FlowState): Attachment[] {
  const { partitioning } = vrf.options;
  const tunnels = advertisedTunnels(vrf, flow).filter(
    ({ ad }) => !vrf.isMuted || !isKnownByUs(vrf, ad),
  );
  if (!tunnels.some(({ ad }) => openGroupOf(ad))) return tunnels;
  const isFromAll = partitioning === 'unpartitioned' || vrf.groups.isBidirectional(flow.group);
  const upstream = partitioning === 'flat' ? undefined : flow.reception?.feed?.selected.upstreamPe;
  const pes = isFromAll ? vrf.inclusive.vpnMembers() : upstream ? [upstream] : [];
  return tunnels.flatMap((one) => [
    one,
    ...vrf.pmsis.senders.on(one.ad, pes).map((others) => ({ ad: one.ad, ...others })),
  ]);
}

/** A bidirectional group goes upstream on the tunnel of its partition (RFC 7582 §3.2.1.1). */
export function outgoingTunnel(
  vrf: Vrf,
  { reception, transmission, group }: FlowState,
): Attachment | undefined {
  const feed = vrf.groups.isBidirectional(group) ? reception?.feed : undefined;
  const own = transmission?.hold ? undefined : transmission?.binding;
  const ad = (feed ? matchForTransmission(feed.candidates) : own)?.active;
  if (!ad || vrf.isMuted) return undefined;
  const labelling = vrf.pmsis.senders.labelling(vrf.pe.address, ad);
  return { ad, labels: vrf.pmsis.labelsOn(labelling, feed?.selected.upstreamPe ?? vrf.pe.address) };
}
