/** Which A-D route a flow matches (RFC 6625 §3, RFC 8534 §3), and when it moves (RFC 6513 §7.1). */
import { type IpVersion, versionOf } from '../core/address';
import { ALL_BIDIR, type Tree, WILDCARD } from '../core/flow';
import { type AdRoute, bindingKey, requiresLeaves } from './ad-route';

/** The A-D routes of one PE in one VRF, by `bindingKey`. */
export type AdLookup = (key: string) => AdRoute | undefined;

export type GroupKind = 'ssm' | 'sparse' | 'bidir';

/** Those that stand for all groups: an I-PMSI, (*,*) or (*,*-bidir). */
export function isDefault(route: AdRoute['route']): boolean {
  return (
    route.routeType !== 3 ||
    (route.source === WILDCARD && (route.group === WILDCARD || route.group === ALL_BIDIR))
  );
}

function defaultKeysFor(version: IpVersion): Readonly<Record<GroupKind, readonly string[]>> {
  const all = [bindingKey(version, { source: WILDCARD, group: WILDCARD }), bindingKey(version)];
  return {
    ssm: all,
    sparse: all,
    bidir: [bindingKey(version, { source: WILDCARD, group: ALL_BIDIR }), ...all],
  };
}

const DEFAULT_KEYS = { ipv4: defaultKeysFor('ipv4'), ipv6: defaultKeysFor('ipv6') };

/** The keys of the default routes that could carry a group, the most specific first. */
export function defaultKeys(version: IpVersion, kind: GroupKind): readonly string[] {
  return DEFAULT_KEYS[version][kind];
}

/** The keys of the other routes that could carry a tree, likewise (RFC 7582 §3.2.1.1). */
export function specificKeys({ source, group }: Tree, kind: GroupKind): string[] {
  const version = versionOf(group);
  const wider = bindingKey(
    version,
    kind === 'ssm' ? { source, group: WILDCARD } : { source: WILDCARD, group },
  );
  return source === WILDCARD || kind === 'bidir'
    ? [wider]
    : [bindingKey(version, { source, group }), wider];
}

/**
 * The match, followed by the tunnels that the flow may still be on: those down to the first whose
 * switch-over delay has passed.
 */
function tunnelsInPlay(
  candidates: readonly AdRoute[],
  isSettled: (route: AdRoute) => boolean,
): AdRoute[] {
  const tunnels = candidates.filter((route) => route.tunnelName !== undefined);
  const settled = tunnels.findIndex(isSettled);
  return settled < 0 ? tunnels : tunnels.slice(0, settled + 1);
}

export interface TransmissionMatch {
  readonly match: AdRoute;
  /** The one tunnel that we send on now. It becomes `match` after the switch-over delay. */
  readonly active: AdRoute;
}

export function matchForTransmission(
  candidates: readonly AdRoute[],
): TransmissionMatch | undefined {
  const routes = tunnelsInPlay(candidates, (route) => !route.young);
  return routes.length > 0 ? { match: routes[0], active: routes[routes.length - 1] } : undefined;
}

/** The match for reception first, then whatever else we accept the flow from during a switch. */
export function matchForReception(candidates: readonly AdRoute[]): AdRoute[] {
  // An S-PMSI Join is never withdrawn, so its sender may have moved back at any time.
  return tunnelsInPlay(candidates, (route) => !route.young && !route.draining && !route.datagram);
}

export function matchForTracking(candidates: readonly AdRoute[]): AdRoute | undefined {
  return candidates.find((route) => route.tunnelName !== undefined || requiresLeaves(route));
}
