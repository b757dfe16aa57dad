/** The answer of /v1/trace. */
import type { FlowRequest } from '../speaker/control';

/** A packet at one node, and what becomes of it. */
export interface TraceHop {
  readonly node: string;
  /** Where it came in. Null for the source's site, and for a packet routed here inside IP. */
  readonly interface: string | null;
  /** As it came, the top one first. */
  readonly labels: readonly number[];
  /** In a PIM tunnel: the outer source and group. */
  readonly gre?: string;
  /** The VRFs whose sites get a copy. */
  readonly delivered: readonly string[];
  /** The rendezvous point in its site that it hands a copy to. */
  readonly rendezvous: string | null;
  /** A reason for each copy that ends here unused. */
  readonly discarded: readonly string[];
  readonly next: readonly TraceHop[];
}

export interface Delivery {
  readonly node: string;
  readonly vrf: string;
  /** In a VPLS, `vrf` is the instance, and each circuit counts by itself. */
  readonly circuit?: string;
  readonly copies: number;
  readonly joined: boolean;
  /** It imports none of the targets that the source is exported with. */
  readonly foreign: boolean;
}

export interface HostLink {
  readonly hosts: readonly string[];
  /** On the link. */
  readonly copies: number;
  /** One of them has joined the flow. */
  readonly joined: boolean;
}

export interface Trace extends FlowRequest {
  /** There are receivers. Each gets exactly one copy, nobody else delivers it, and it does not loop. */
  readonly ok: boolean;
  readonly loop: boolean;
  readonly receivers: readonly Delivery[];
  readonly links: readonly { readonly between: readonly string[]; readonly copies: number }[];
  /** One for each PE that the source is attached to. */
  readonly trees: readonly TraceHop[];
  /** Where the packet was followed from a host of the lab. */
  readonly sites?: {
    readonly from: string;
    readonly links: readonly HostLink[];
    /** Where it ends at a router of a site, and why. */
    readonly discarded: readonly string[];
  };
}
