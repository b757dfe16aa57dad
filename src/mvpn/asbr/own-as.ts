/** Our own AS as the root of a VPN's inclusive inter-AS tunnel (RFC 6514 §9.1, §9.2.1, §9.2.3.3). */
import { NO_EXPORT } from '../../bgp/wire/attributes';
import { customerVersion, type MvpnFamily } from '../../bgp/wire/family';
import type { RouteTarget } from '../../core/vpn-identifiers';
import { inclusiveLabel } from '../../forwarding/labels';
import { type AdRoute, createAdRoute, isReplicated } from '../ad-route';
import { Downstream, type TunnelSubject } from './downstream';
import { type Heard, targetsOf } from './heard';
import type { AsbrVpn } from './options';
import type { AsbrParts, Plan } from './plan';
import { receive, replicateTo } from './upstream';

/** The Inter-AS I-PMSI A-D route that we originate for a VPN. */
export function ownSubject(vpn: AsbrVpn, family: MvpnFamily, as: number): TunnelSubject {
  return { family, route: { routeType: 2, rd: vpn.rd, sourceAs: as } };
}

function memberOf({ family, route, inside }: Heard, vpn: AsbrVpn): AdRoute[] {
  const path = inside.find((one) => targetsOf(one).some((target) => vpn.targets.includes(target)));
  // An AS path shows a PE of another AS.
  if (!path || route.routeType !== 1 || path.set.asPathLength > 0) return [];
  const ad = createAdRoute(customerVersion(family), route, path.nextHop, path.attributes);
  // Our own RD shows another ASBR of this AS, unless the route names a tree: an ASBR's never does.
  const namesTree = ad.tunnelName !== undefined && !isReplicated(ad);
  return route.rd === vpn.rd && !namesTree ? [] : [ad];
}

/**
 * `heard` are the Intra-AS I-PMSI A-D routes of this family that may be the VPN's. `exported` are the
 * targets of our AS's extranet sources, whose receivers need our route to join along (RFC 7900 §7.2.1).
 */
export function planOwnAs(
  vpn: AsbrVpn,
  family: MvpnFamily,
  heard: readonly Heard[],
  exported: (target: RouteTarget) => boolean,
  parts: AsbrParts,
): Plan {
  const { outputs, self } = parts;
  const members = heard.flatMap((one) => memberOf(one, vpn));
  // RFC 7988 §4.1.2: PEs that replicate learn our label from our own route.
  const label = inclusiveLabel(vpn.number, customerVersion(family));
  const replicated = members.some((ad) => isReplicated(ad));
  const presence = outputs.originate({
    family,
    route: { routeType: 1, rd: vpn.rd, originator: self.address },
    nextHop: self.address,
    attributes: {
      communities: [NO_EXPORT],
      // The ASBR Import RT tells a PE that these are all the VPN's targets: see `replicationLeaf`.
      routeTargets:
        vpn.targets.length > 1 ? [...vpn.targets, parts.importTarget] : [...vpn.targets],
      pmsiTunnel: replicated ? replicateTo(self.address, label) : undefined,
    },
  });
  if (members.length === 0) return { claims: [presence] };

  const subject = ownSubject(vpn, family, self.as);
  const routeTargets = vpn.targets.filter(
    (target) => exported(target) || members.some(({ targets }) => targets.includes(target)),
  );
  const hasTunnel = members.some((ad) => ad.tunnelName !== undefined);
  const downstream = new Downstream(subject, vpn, undefined, parts);
  if (hasTunnel) downstream.advertise(true, { routeTargets });
  else downstream.advertiseBare(true, { routeTargets }, undefined);
  const feeds = members.map((ad) => receive(ad, isReplicated(ad) ? label : undefined, vpn, parts));
  const { leaves, outgoing } = downstream;
  const incoming = feeds.flatMap((feed) => feed.incoming);
  return {
    claims: [presence, ...downstream.claims, ...feeds.flatMap((feed) => feed.claims)],
    segment: { ...subject, vpn, upstream: undefined, hasTunnel, leaves, incoming, outgoing },
  };
}
