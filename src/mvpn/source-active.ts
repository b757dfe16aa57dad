/** Source Active A-D routes: ours, and those that we import (RFC 6514 §13, §14). */
import type { LocalRoute } from '../bgp/rib/rib';
import { mvpnFamily } from '../bgp/wire/family';
import { type Address, versionOf } from '../core/address';
import { type Flow, isStandardSsmGroup } from '../core/flow';
import { rpAddressCommunity } from './edge/rp-address';
import { targetsFor } from './extranet';
import { type Announcement, type FlowState, replaced } from './flow-state';
import type { Vrf } from './vrf';
import type { VrfParts } from './vrf-parts';

/** A PE that holds the flow back must not draw the shared tree's receivers to its tunnel. */
function sendsOnSourceTree({ remoteJoins, transmission }: FlowState): boolean {
  if (remoteJoins.length === 0 || !transmission?.route) return false;
  const { hold } = transmission;
  return hold !== 'cold-standby' && hold !== 'warm-standby' && hold !== 'assert-lost';
}

/** §13.1: on sending for a Source Tree Join. §14.1: on learning of the source. Never for SSM. */
export function announces({ options, groups }: VrfParts, flow: FlowState): boolean {
  const isDue =
    options.anySource === 'source-trees' ? flow.activeBy.length > 0 : sendsOnSourceTree(flow);
  return isDue && !groups.isSsm(flow.group) && !groups.isBidirectional(flow.group);
}

export function sourceActive(
  { pe, options }: VrfParts,
  { source, group }: Flow,
  rendezvous: Address | undefined,
): LocalRoute {
  // RFC 7900 §7.2.3.2: without shared trees, a borrowing VPN has no other way to learn of the source.
  const lent = options.anySource === 'source-trees' ? options.lent : [];
  const extranet = [...options.extranet, ...lent];
  return {
    family: mvpnFamily(versionOf(group)),
    route: { routeType: 5, rd: options.rd, source, group },
    nextHop: pe.address,
    attributes: {
      routeTargets: targetsFor({ ...options, extranet }, source),
      otherExtendedCommunities: rendezvous && [rpAddressCommunity(rendezvous)],
    },
  };
}

/** §4.5: one for a source-specific group is discarded. Without `route`, it is withdrawn. */
export function importSourceActive(
  vrf: Vrf,
  source: Flow,
  key: string,
  route: Pick<Announcement, 'name' | 'rd'> | undefined,
): void {
  if (isStandardSsmGroup(source.group)) return;
  const flow = vrf.flows.edit(source);
  const since = flow.announcements.at(0)?.since ?? vrf.clock.now();
  flow.announcements = replaced(
    flow.announcements,
    (other) => other.key === key,
    route && { key, since, ...route },
  );
}
