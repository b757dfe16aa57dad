/** The targets under which a VRF's sources are known (RFC 7900 §7.2; draft-rosen-l3vpn-mvpn-mspmsi §8). */
import type { Address } from '../core/address';
import { unique } from '../core/collections';
import { type Wildcard, WILDCARD } from '../core/flow';
import { contains, type Prefix } from '../core/prefix';
import type { TunnelId } from '../core/tunnel';
import type { RouteTarget } from '../core/vpn-identifiers';
import type { VrfOptions } from './options';
import type { Candidate } from './upstream';

/** RFC 7900 §4.4.1, in hex. */
export const EXTRANET_SOURCE = '0304000000000000';

export function isExtranetSource(communities: readonly string[] | undefined): boolean {
  return (
    communities?.some((community) => community.startsWith(EXTRANET_SOURCE.slice(0, 4))) ?? false
  );
}

/** The path leads into another VPN: it is "violet", in the draft's word. */
export function isOtherVpn(
  { exportTargets }: VrfOptions,
  { extranet, targets }: Candidate,
): boolean {
  return extranet && !targets.some((target) => exportTargets.includes(target));
}

/** An A-D route that only an extranet's target has brought in. Nothing of ours may go on its tunnel. */
export function isOfOtherVpn(
  { importTargets, exportTargets }: VrfOptions,
  targets: readonly RouteTarget[],
): boolean {
  // A hub and its spokes have no target that says which VPN they are in.
  const hasOwn = exportTargets.some((target) => importTargets.includes(target));
  return hasOwn && !targets.some((target) => exportTargets.includes(target));
}

/** One of our VPN, or of a VPN that we import whole. We may listen on its tunnel, whether or not we may send there. */
export function isHeard(options: VrfOptions, targets: readonly RouteTarget[]): boolean {
  return (
    !isOfOtherVpn(options, targets) || targets.every((one) => options.importTargets.includes(one))
  );
}

/**
 * The root of such an inclusive tunnel sends to the members that it has imported, and those of
 * another VPN are not among them. Extranet flows then take selective tunnels.
 */
export function needsMembers(type: TunnelId['type']): boolean {
  return type === 'ingress-replication' || type === 'rsvp-te-p2mp';
}

/** For a route about this source, this prefix, or any source. */
export function targetsFor(
  { exportTargets, extranet }: Pick<VrfOptions, 'exportTargets' | 'extranet'>,
  subject: Address | Prefix | Wildcard,
): RouteTarget[] {
  const covering = extranet.filter(
    ({ prefix }) => subject === WILDCARD || contains(prefix, subject),
  );
  return unique([...exportTargets, ...covering.flatMap(({ targets }) => targets)]);
}
