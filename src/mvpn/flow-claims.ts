/** The routes, tunnels and labels that a decided flow needs. */
import type { Claim } from '../core/claims';
import { WILDCARD } from '../core/flow';
import type { Label } from '../core/label';
import type { AdRoute } from './ad-route';
import { type Attachment, attachmentsOf } from './attachments';
import type { FlowState } from './flow-state';
import { joinsFor } from './joins';
import { answersFor, claimAnswer, claimLabels, claimTunnel } from './leaves';
import { wishesOf } from './pe-pim/wishes';
import type { Feed } from './reception';
import { siblingsToInform, siblingsToJoin } from './siblings';
import { announces, sourceActive } from './source-active';
import type { Vrf } from './vrf';

const isSelective = (ad: AdRoute): boolean => ad.route.routeType === 3;

function claimSelective(vrf: Vrf, flow: FlowState, feed: Feed, claims: Claim[]): void {
  const labels = new Map<AdRoute, Label | undefined>();
  for (const answer of answersFor(flow, feed, vrf.pe.address)) {
    const label = claimAnswer(answer, vrf, claims, () => vrf.flows.mark([flow]));
    if (answer.labelled) labels.set(answer.to, label);
  }
  for (const { ad } of attachmentsOf(vrf, feed)) {
    // Inclusive tunnels are joined by the VRF.
    if (ad.route.routeType === 3) claims.push(...claimTunnel(ad, labels.get(ad), [], vrf));
  }
}

function claimFeed(vrf: Vrf, flow: FlowState, feed: Feed, claims: Claim[]): void {
  if (feed.candidates.some(isSelective)) claimSelective(vrf, flow, feed, claims);
  const watched = vrf.options.failover.tunnelStatus ? feed.accepted.at(0)?.tunnelName : undefined;
  if (watched !== undefined) claims.push(vrf.health.watch(watched, () => vrf.flows.mark([flow])));
}

export function claimFlow(
  vrf: Vrf,
  flow: FlowState,
  incoming: readonly Attachment[],
  outgoing: Attachment | undefined,
): Claim[] {
  const { outputs } = vrf;
  const { source, group, reception } = flow;
  const claims: Claim[] = [];
  if (reception)
    for (const join of joinsFor(vrf, flow, reception)) claims.push(outputs.originate(join));
  if (vrf.options.pePim) for (const wish of wishesOf(vrf, flow)) claims.push(outputs.wish(wish));
  if (reception?.feed) {
    claimFeed(vrf, flow, reception.feed, claims);
    for (const feed of reception.standbys) claimFeed(vrf, flow, feed, claims);
  }
  for (const { ad, labels, senders } of incoming) {
    if (senders) continue;
    if (!reception?.feed && isSelective(ad))
      claims.push(...claimTunnel(ad, undefined, labels, vrf));
    else if (labels.length > 0) claims.push(...claimLabels(ad, labels, vrf));
  }
  if (outgoing?.ad.route.routeType === 3 && !reception?.feed)
    claims.push(...claimTunnel(outgoing.ad, undefined, [], vrf));
  for (const from of siblingsToJoin(vrf, flow))
    claims.push(outputs.joinSibling({ from, to: vrf.options.name, source, group }));
  for (const to of siblingsToInform(vrf, flow))
    claims.push(outputs.informSibling({ from: vrf.options.name, to, source, group }));
  if (source !== WILDCARD && announces(vrf, flow) && !vrf.sitePrefixes.isCutOff(source))
    claims.push(outputs.originate(sourceActive(vrf, { source, group }, flow.siteRendezvous)));
  return claims;
}
