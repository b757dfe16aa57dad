/** What a VRF's decisions ask of PIM between the PEs, and what they claim from it. */
import { type Address, type IpVersion, parseAddress, versionOf } from '../../core/address';
import type { Flow, Tree } from '../../core/flow';
import type { TunnelPort } from '../../forwarding/table';
import type { SpmsiJoin } from '../../pim/wire/spmsi-join';
import type { LeafRequest } from '../../tunnels/request';

/** A VRF's PIM instance for one IP version. */
export interface Peering {
  /** The PE that has won the Assert for a tree, if it is not this one. */
  winnerOf(tree: Tree): Address | undefined;
  /** The other PEs have all pruned the source off the shared tree. */
  isPruned(flow: Flow): boolean;
  /** Why we can't send on our default PMSI or, with `pe`, why a join sent there will not count. */
  problem(pe?: Address): string | undefined;
}

/** The way back to an upstream PE, over its own bidirectional tunnel. */
export interface Reverse {
  /** The one that we send on. */
  readonly port: TunnelPort;
  readonly heard: readonly TunnelPort[];
  readonly request: LeafRequest | undefined;
  readonly joinInterval: number;
}

/** A join, or with `rpt` a prune of the source off the shared tree. */
export interface PimWish extends Tree {
  readonly vrf: string;
  readonly rpt: boolean;
  readonly upstreamPe: Address;
  readonly root: Address;
  /** Without it, the message goes on our own default PMSI. */
  readonly reverse: Reverse | undefined;
}

/** A selective tunnel that S-PMSI Joins announce. */
export interface DatagramBinding extends SpmsiJoin {
  readonly vrf: string;
  readonly version: IpVersion;
}

/** RFC 6516 §4. An IPv6 address has no IPv4 form. */
export function pimAddress(pe: Address, version: IpVersion): Address | undefined {
  if (versionOf(pe) === version) return pe;
  return version === 'ipv6' ? parseAddress(`::ffff:${pe}`) : undefined;
}
