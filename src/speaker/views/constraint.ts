/** Why RT constraint holds a route back. That is as RFC 4684 wants it, but looks like a fault. */
import type { AttributeSet } from '../../bgp/rib/attribute-set';
import type { Family } from '../../bgp/wire/family';
import { FULL_MEMBERSHIP_BITS, type Membership } from '../../bgp/wire/membership';
import type { Route } from '../../bgp/wire/nlri';
import { targetAddress } from '../../core/vpn-identifiers';
import type { Speaker } from '../speaker';

const DEFAULT_MEMBERSHIP = '\0';

function unaskedClient(
  { bgp }: Speaker,
  { routeTarget, prefixLength }: Membership,
  { source }: AttributeSet,
  advertisedTo: readonly string[],
): string | undefined {
  if (source.kind !== 'client' || advertisedTo.includes(source.address)) return undefined;
  if (prefixLength !== FULL_MEMBERSHIP_BITS || !routeTarget || targetAddress(routeTarget))
    return undefined;
  const peering = bgp.distribution.peerings.get(source.address);
  if (!peering || peering.neighbor.options.reflectedTargets) return undefined;
  if (peering.membershipsOut?.has(DEFAULT_MEMBERSHIP)) return undefined;
  return `only ${source.address} imports ${routeTarget}, so RT constraint does not ask it for its routes with that target: set default-membership on the neighbor to get them anyway`;
}

export function constraintNote(
  speaker: Speaker,
  family: Family,
  route: Route,
  best: AttributeSet,
  advertisedTo: readonly string[],
): string | undefined {
  if ('prefixLength' in route) return unaskedClient(speaker, route, best, advertisedTo);
  if (best.source.kind !== 'local' || advertisedTo.length > 0) return undefined;
  const { routeTargets = [] } = best.decode();
  const { asking, declining } = speaker.bgp.lookup.audienceOf(family, routeTargets);
  if (asking.length > 0 || declining.length === 0) return undefined;
  return `RT constraint holds back our routes with ${routeTargets.join(' and ') || 'no target'}: no neighbor has asked for them`;
}
