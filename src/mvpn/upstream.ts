/** Selecting the upstream PE (RFC 6513 §5.1). */
import type { AttributeSet } from '../bgp/rib/attribute-set';
import { selectBest } from '../bgp/rib/best-path';
import { type Address, addressBytes, compareAddresses } from '../core/address';
import { compareText, unique } from '../core/collections';
import type { Flow } from '../core/flow';
import type { Prefix } from '../core/prefix';
import type { RouteDistinguisher, RouteTarget } from '../core/vpn-identifiers';
import type { UpstreamSelection, VrfOptions } from './options';

/** One path of an imported VPN route. */
export interface UnicastPath {
  readonly rd: RouteDistinguisher;
  readonly nextHop: Address;
  readonly set: AttributeSet;
  /** It is of SAFI 129. */
  readonly multicast: boolean;
}

/** A path that can lead a join, because it has a VRF Route Import. */
export interface Candidate extends UnicastPath {
  readonly upstreamPe: Address;
  readonly routeImport: RouteTarget;
  readonly sourceAs: number | undefined;
  readonly targets: readonly RouteTarget[];
  /** It carries the Extranet Source community. */
  readonly extranet: boolean;
}

/** All that a VRF knows of one prefix. */
export interface UnicastRoute {
  readonly prefix: Prefix;
  /** It belongs to a site of this VRF. */
  readonly local: boolean;
  /** The other VRF of this PE whose site it really is in. */
  readonly lender: string | undefined;
  /** In ascending order of upstream PE. */
  readonly candidates: readonly Candidate[];
  readonly ineligible: readonly UnicastPath[];
}

export type Upstream =
  | { readonly kind: 'none' }
  /** Every PE of the VPN (RFC 6513 §11.1). */
  | { readonly kind: 'backbone' }
  | { readonly kind: 'site'; readonly route: UnicastRoute }
  | {
      readonly kind: 'pe';
      readonly route: UnicastRoute;
      readonly selected: Candidate;
      readonly reason: string;
    };

export function compareCandidates(left: Candidate, right: Candidate): number {
  return compareAddresses(left.upstreamPe, right.upstreamPe) || compareText(left.rd, right.rd);
}

/** `pes` are in ascending order. */
export function choosePe(
  pes: readonly Address[],
  method: Exclude<UpstreamSelection, 'unicast-best'>,
  flow: Flow,
): { pe: Address; reason: string } {
  if (pes.length === 1) return { pe: pes[0], reason: 'the only candidate' };
  if (method === 'highest-address') return { pe: pes[pes.length - 1], reason: 'highest address' };
  const bytes = [...addressBytes(flow.source), ...addressBytes(flow.group)];
  const hash = bytes.reduce((sofar, byte) => sofar ^ byte);
  const position = hash % pes.length;
  return { pe: pes[position], reason: `hash ${hash} modulo ${pes.length} is position ${position}` };
}

/** RFC 6513 §5.1.1 leaves it to policy which routes are eligible. */
export function eligiblePaths(
  { candidates }: UnicastRoute,
  policy: VrfOptions['upstreamRoutes'],
): readonly Candidate[] {
  const multicast =
    policy === 'multicast' || (policy === 'all' && candidates.some((path) => path.multicast));
  return candidates.filter((path) => path.multicast === multicast);
}

/** `routes` are those that cover the source, the longest first. */
export function selectUpstream(
  routes: readonly UnicastRoute[],
  {
    upstreamSelection: method,
    upstreamRoutes,
  }: Pick<VrfOptions, 'upstreamSelection' | 'upstreamRoutes'>,
  flow: Flow,
  isAllowed?: (path: Candidate) => boolean,
): Upstream {
  for (const route of routes) {
    if (route.local) return { kind: 'site', route };
    const eligible = eligiblePaths(route, upstreamRoutes);
    if (eligible.length === 0) continue;
    const candidates = isAllowed ? eligible.filter(isAllowed) : eligible;
    if (candidates.length === 0) break;
    if (method === 'unicast-best') {
      const { best, reason } = selectBest(candidates);
      return { kind: 'pe', route, selected: best, reason: `best unicast route: ${reason}` };
    }
    const { pe, reason } = choosePe(
      unique(candidates.map(({ upstreamPe }) => upstreamPe)),
      method,
      flow,
    );
    const { best } = selectBest(candidates.filter(({ upstreamPe }) => upstreamPe === pe));
    return { kind: 'pe', route, selected: best, reason };
  }
  return { kind: 'none' };
}
