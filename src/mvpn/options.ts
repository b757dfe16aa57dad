import type { Address, IpVersion } from '../core/address';
import type { Flow, FlowSelector, Tree } from '../core/flow';
import type { Prefix } from '../core/prefix';
import type { TunnelType } from '../core/tunnel';
import type { RouteDistinguisher, RouteTarget } from '../core/vpn-identifiers';
import type { Constraints } from '../rsvp/options';
import type { EdgeOptions } from './edge/options';
import type { PePimOptions } from './pe-pim/options';

export const UPSTREAM_SELECTIONS = ['highest-address', 'hash', 'unicast-best'] as const;
export type UpstreamSelection = (typeof UPSTREAM_SELECTIONS)[number];

/** Whether leaves must report: not at all, for the route as a whole, or for each flow under it. */
export const TRACKING_MODES = ['none', 'leaves', 'per-flow'] as const;
export type Tracking = (typeof TRACKING_MODES)[number];

/** How a VPN uses bidirectional tunnels (RFC 7582 §3.2). */
export const PARTITIONINGS = ['flat', 'hierarchical', 'unpartitioned'] as const;
/** RFC 6514 §13 and §14. */
export const ANY_SOURCE_MODES = ['shared-trees', 'source-trees'] as const;
export const INTER_AS_MODES = ['segmented', 'non-segmented'] as const;
export const STANDBY_MODES = ['cold', 'warm', 'hot'] as const;
/** The routes that lead to sources: SAFI 128, or SAFI 129 where it has one, or SAFI 129 alone. */
export const UPSTREAM_ROUTES = ['all', 'unicast', 'multicast'] as const;

export interface RendezvousPoint {
  readonly address: Address;
  readonly groups: Prefix;
  readonly mode: 'sparse' | 'bidir';
  /** Our site may send to any of its bidirectional groups at any time. */
  readonly hasSenders: boolean;
}

export interface DampingOptions {
  /** In milliseconds. */
  readonly halfLife: number;
  readonly increment: number;
  readonly cutoff: number;
  readonly reuse: number;
}

export interface FailoverOptions {
  readonly tunnelStatus: boolean;
  readonly standbyJoins: boolean;
  /** What we do with a standby join. */
  readonly standby: (typeof STANDBY_MODES)[number];
}

export interface TunnelOptions {
  readonly type: TunnelType;
  /** For PIM tunnels: the group, or a pool of them. */
  readonly providerGroups: Prefix | undefined;
  /** All of this PE's bindings with this name use one tunnel. */
  readonly shared?: string;
  /** For mLDP tunnels: the opaque value in hex, if it is not ours to choose. */
  readonly opaque?: string;
  /** For an MP2MP tunnel that another router roots. */
  readonly root?: Address;
  /** For RSVP-TE tunnels. */
  readonly constraints?: Constraints;
}

interface SelectiveOptions {
  readonly tunnel: TunnelOptions;
  readonly tracking: Tracking;
  /** Undefined takes those of the flows' sources. */
  readonly routeTargets: readonly RouteTarget[] | undefined;
}

/** One S-PMSI A-D route for each IP version that it fits, advertised at all times. */
export interface FixedRule extends SelectiveOptions {
  readonly kind: 'fixed';
  readonly selector: FlowSelector;
}

/** An (S,G) route for each flow in the ranges, while another PE has joined it. */
export interface PerFlowRule extends SelectiveOptions {
  readonly kind: 'per-flow';
  /** Undefined matches any. */
  readonly sources: Prefix | undefined;
  readonly groups: Prefix | undefined;
  readonly limit: number;
  /** In bits a second. A slower flow gets no tunnel. */
  readonly threshold?: number;
}

export type SelectiveRule = FixedRule | PerFlowRule;

export interface VrfOptions {
  readonly name: string;
  /** The local part of its VRF Route Import, from 1 to 65535. Labels and tunnel IDs follow it. */
  readonly number: number;
  readonly rd: RouteDistinguisher;
  readonly importTargets: readonly RouteTarget[];
  readonly exportTargets: readonly RouteTarget[];
  readonly versions: readonly IpVersion[];
  readonly prefixes: readonly Prefix[];
  readonly localPreference: number;
  readonly upstreamSelection: UpstreamSelection;
  /** Source-specific groups beside the standard ones. */
  readonly ssmGroups: readonly Prefix[];
  readonly inclusive: TunnelOptions;
  readonly selective: readonly SelectiveRule[];
  /** In milliseconds. */
  readonly switchOverDelay: number;
  readonly joins: readonly Tree[];
  readonly activeSources: readonly Flow[];
  readonly rendezvousPoints: readonly RendezvousPoint[];
  readonly anySource: (typeof ANY_SOURCE_MODES)[number];
  /** In milliseconds: how long a source stays on both trees while it moves between them. */
  readonly pruneDelay: number;
  readonly partitioning: (typeof PARTITIONINGS)[number];
  readonly interAs: (typeof INTER_AS_MODES)[number];
  /** Advertised in SAFI 129, for upstream selection only. */
  readonly multicastPrefixes: readonly Prefix[];
  readonly upstreamRoutes: (typeof UPSTREAM_ROUTES)[number];
  /** Sources that other VPNs take from our tunnels, under these further targets. */
  readonly extranet: readonly {
    readonly prefix: Prefix;
    readonly targets: readonly RouteTarget[];
  }[];
  /** Sources in other VRFs of this PE that we advertise, and send on our tunnels. */
  readonly borrowed: readonly { readonly prefix: Prefix; readonly from: string }[];
  /** Sources of ours that other VRFs of this PE borrow, with the targets of those. */
  readonly lent: readonly (VrfOptions['extranet'][number] & { readonly to: string })[];
  /** Its interfaces to customers, and the protocols on them. */
  readonly edge: EdgeOptions | undefined;
  /** PIM in place of BGP between the PEs. */
  readonly pePim: PePimOptions | undefined;
  readonly failover: FailoverOptions;
  readonly damping: DampingOptions | undefined;
  readonly maxFlows: number;
  /** Of the I-PMSI and S-PMSI A-D routes of other routers. */
  readonly maxTunnels: number;
}

export interface PeIdentity {
  /** Our address in routes and tunnels. */
  readonly address: Address;
  readonly as: number;
}
