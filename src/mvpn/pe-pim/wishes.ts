/** The joins that a decided flow sends by PIM (RFC 6513 §5.2; draft-rosen-l3vpn-mvpn-mspmsi §7, §8.2.1). */
import { type Address, type IpVersion, versionOf } from '../../core/address';
import { formatFlow, type Tree, WILDCARD } from '../../core/flow';
import type { TunnelPort } from '../../forwarding/table';
import { type AdRoute, isBidirectional } from '../ad-route';
import { isOtherVpn } from '../extranet';
import type { FlowState } from '../flow-state';
import { leafRequest } from '../leaves';
import { receiveJoined, type Reception, sendsJoin } from '../reception';
import type { Candidate } from '../upstream';
import type { Vrf } from '../vrf';
import { pimAddress, type PimWish } from './peering';

/** Where packets of `distinguished`, and PIM messages for it, are on a default PMSI. */
export function controlPort(vrf: Vrf, ad: AdRoute, distinguished: Address): TunnelPort {
  const innerLabels = vrf.pmsis.labelsOn(ad, distinguished);
  return {
    via: 'tunnel',
    tunnel: ad.tunnelName ?? '',
    label: vrf.inclusive.labelFor(ad),
    innerLabels,
  };
}

/** Where the other members' PIM messages are on a BIDIR-PIM tunnel. */
export function memberPorts(vrf: Vrf, ad: AdRoute): TunnelPort[] {
  return vrf.pmsis.senders.on(ad, vrf.inclusive.joiningMembers()).map(({ labels, senders }) => ({
    via: 'tunnel',
    tunnel: ad.tunnelName ?? '',
    innerLabels: labels,
    senders,
  }));
}

/** The route whose tunnel takes our joins to an upstream PE, or why there is none. */
export function carrierOf(vrf: Vrf, version: IpVersion, selected: Candidate): AdRoute | string {
  const { upstreamPe } = selected;
  if (!pimAddress(upstreamPe, version))
    return `${upstreamPe} has no IPv4 address to send IPv4 PIM to`;
  if (vrf.installed.segmentTo(selected, version))
    return `${upstreamPe} is across a segmented border, which PIM does not cross: use "c-multicast: bgp"`;
  const theirs = vrf.pmsis.defaultPmsi(version, selected);
  if (theirs && isBidirectional(theirs)) return theirs;
  if (isOtherVpn(vrf.options, selected))
    return `${upstreamPe} is in another VPN, and has no bidirectional default tunnel: give it one, or lend the source with extranet.vrf`;
  return (
    vrf.pmsis.defaultPmsi(version, undefined) ??
    `${upstreamPe} has no bidirectional default tunnel, and we have no inclusive one: configure either`
  );
}

/** A PIM join is due, and no tunnel can take it. */
export function lacksCarrier(vrf: Vrf, { group }: Tree, reception: Reception): boolean {
  const { feed } = reception;
  if (!vrf.options.pePim || !feed || !sendsJoin(reception)) return false;
  return typeof carrierOf(vrf, versionOf(group), feed.selected) === 'string';
}

export function pimJoinName({ source, group }: Tree, root: Address): string {
  return `PIM Join${formatFlow({ source, group })}${source === WILDCARD ? ` with RP ${root}` : ''}`;
}

function wishOf(vrf: Vrf, { source, group }: Tree, reception: Reception, rpt: boolean): PimWish[] {
  const { feed, root } = reception;
  const { pePim } = vrf.options;
  if (!pePim || !feed || !root || !sendsJoin(reception)) return [];
  const { upstreamPe } = feed.selected;
  const ad = carrierOf(vrf, versionOf(group), feed.selected);
  if (typeof ad === 'string') return [];
  const isReverse =
    ad === vrf.pmsis.defaultPmsi(versionOf(group), feed.selected) && isBidirectional(ad);
  const reverse = isReverse
    ? {
        port: {
          ...controlPort(vrf, vrf.pmsis.senders.labelling(vrf.pe.address, ad), upstreamPe),
          tunnel: ad.tunnelName ?? '',
        },
        heard: [controlPort(vrf, ad, upstreamPe), ...memberPorts(vrf, ad)],
        request: leafRequest(vrf, ad),
        joinInterval: pePim.joinInterval,
      }
    : undefined;
  return [{ vrf: vrf.options.name, source, group, rpt, upstreamPe, root, reverse }];
}

/** RFC 7761 §4.5.6: a source that we don't want, or take from elsewhere, is pruned off the shared tree. */
function sharedPrune(vrf: Vrf, flow: FlowState): PimWish[] {
  const { source, group, reception } = flow;
  const shared = source === WILDCARD ? undefined : vrf.flows.sharedTreeOf(group);
  if (!shared?.isJoined || vrf.groups.isBidirectional(group)) return [];
  const tree = receiveJoined(vrf, shared);
  const isElsewhere =
    reception !== undefined &&
    reception.upstream.kind !== 'none' &&
    flow.upstreamPe !== tree.feed?.selected.upstreamPe;
  return flow.isDeclined || isElsewhere ? wishOf(vrf, flow, tree, true) : [];
}

export function wishesOf(vrf: Vrf, flow: FlowState): PimWish[] {
  const joins = flow.reception ? wishOf(vrf, flow, flow.reception, false) : [];
  return [...joins, ...sharedPrune(vrf, flow)];
}
