/** Being a leaf: Leaf A-D routes and tunnels (RFC 6514 §9.2.3.4.1, §12.3; RFC 7988 §4; RFC 8534 §5). */
import { NO_EXPORT } from '../bgp/wire/attributes';
import { mvpnFamily } from '../bgp/wire/family';
import type { LeafRoute } from '../bgp/wire/mvpn-route';
import type { PmsiTunnel } from '../bgp/wire/pmsi-tunnel';
import type { Address } from '../core/address';
import type { Claim } from '../core/claims';
import type { Tree } from '../core/flow';
import { type Label, NO_LABEL } from '../core/label';
import { addressTarget } from '../core/vpn-identifiers';
import { NO_LABEL_LEFT } from '../forwarding/labels';
import type { LeafRequest } from '../tunnels/request';
import {
  type AdRoute,
  bindingKey,
  bindingKeyOf,
  isReplicated,
  requiresLeaves,
  tracksPerFlow,
  tunnelRootOf,
} from './ad-route';
import type { Feed } from './reception';
import type { VrfParts } from './vrf-parts';

/** A Leaf A-D route that we owe, and the A-D route that it answers. */
export interface Answer {
  readonly route: LeafRoute;
  readonly to: AdRoute;
  /** It joins an ingress replication tunnel, and so carries a label. */
  readonly labelled: boolean;
}

export function wholeAnswer(to: AdRoute, originator: Address): Answer {
  return {
    route: { routeType: 4, routeKey: to.route, originator },
    to,
    labelled: isReplicated(to),
  };
}

/** Those for I-PMSIs are the VRF's, and no flow's. */
export function answersFor(
  { source, group }: Tree,
  { accepted, tracking }: Feed,
  originator: Address,
): Answer[] {
  const answers = accepted.filter(requiresLeaves).map((ad) => wholeAnswer(ad, originator));
  if (tracking && tracksPerFlow(tracking)) {
    const routeKey = {
      routeType: 3,
      rd: tracking.route.rd,
      source,
      group,
      originator: tracking.origin,
    } as const;
    // A (*,G) under a (*,G) route has nothing to add.
    const isWhole =
      bindingKey(tracking.version, routeKey) === bindingKeyOf(tracking) &&
      accepted.includes(tracking);
    if (!isWhole)
      answers.push({
        route: { routeType: 4, routeKey, originator },
        to: tracking,
        labelled: false,
      });
  } else if (tracking && !accepted.includes(tracking)) {
    answers.push({ ...wholeAnswer(tracking, originator), labelled: false });
  }
  return answers.filter(({ to }) => to.route.routeType === 3 && to.origin !== originator);
}

function leafAttribute(to: AdRoute, endpoint: Address, label?: Label): PmsiTunnel | undefined {
  const perFlow = tracksPerFlow(to);
  if (label === undefined && !perFlow) return undefined;
  return {
    leafInformationRequired: false,
    leafInformationRequiredPerFlow: perFlow,
    label: label ?? NO_LABEL,
    tunnel: label === undefined ? { type: 'none' } : { type: 'ingress-replication', endpoint },
  };
}

/**
 * Adds what it takes to `claims`, and returns the label that the answer carries. If labels have run
 * out there is no answer, and `retry` is called when one is free.
 */
export function claimAnswer(
  { route, to, labelled }: Answer,
  { outputs, log }: VrfParts,
  claims: Claim[],
  retry: () => void,
): Label | undefined {
  // RFC 7988 §7.1: a label for each tunnel and parent, so that a packet's sender is known.
  const lease = labelled ? outputs.labels.acquire(`${to.tunnelName} ${to.nextHop}`) : undefined;
  if (labelled && !lease) {
    log('warn', `a tunnel is not joined: ${NO_LABEL_LEFT}`, { route: to.name });
    claims.push(outputs.labels.whenFree(retry));
    return undefined;
  }
  if (lease) claims.push(lease);
  const leavesOurAs = to.foreign && to.route.routeType === 3 && to.nextHop === to.origin;
  const attributes = {
    communities: leavesOurAs ? undefined : [NO_EXPORT],
    routeTargets: [addressTarget(to.nextHop, 0)],
    pmsiTunnel: leafAttribute(to, route.originator, lease?.value),
  };
  claims.push(
    outputs.originate({
      family: mvpnFamily(to.version),
      route,
      nextHop: route.originator,
      attributes,
    }),
  );
  return lease?.value;
}

/** What it takes to be on a tunnel that another router roots. `label` is for ingress replication. */
export function leafRequest({ pe }: VrfParts, ad: AdRoute, label?: Label): LeafRequest | undefined {
  const { tunnelName: name, pmsi } = ad;
  const root = tunnelRootOf(ad);
  if (name === undefined || !pmsi || root === pe.address) return undefined;
  return { role: 'leaf', name, tunnel: pmsi.tunnel, root, label };
}

/** `innerLabels` are those that we take from the tunnel. */
export function claimTunnel(
  ad: AdRoute,
  label: Label | undefined,
  innerLabels: readonly Label[],
  parts: VrfParts,
): Claim[] {
  if (ad.tunnelName === undefined) return [];
  const request = leafRequest(parts, ad, label);
  return [
    ...(request ? [parts.outputs.request(request)] : []),
    ...claimLabels(ad, innerLabels, parts),
    ...parts.outputs.tunnelUsers.note(ad, parts),
  ];
}

export function claimLabels(
  ad: AdRoute,
  labels: readonly Label[],
  { outputs, options }: VrfParts,
): Claim[] {
  return labels.map((label) =>
    outputs.contextLabels.acquire(tunnelRootOf(ad), label, ad.tunnelName ?? '', options.name),
  );
}
