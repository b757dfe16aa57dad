/** The provider groups of a PE's inclusive tunnels, which follow from its configuration alone. */
import type { Address } from '../core/address';
import { compareText, MultiMap } from '../core/collections';
import { stableHash } from '../core/numbers';

/** A VRF, an ASBR's VPN or a shared tunnel. Those with one `vpn` may mix their packets. */
export interface Sender {
  readonly name: string;
  readonly vpn: string;
}

export interface GroupRequest {
  /** The same for as long as it is the same tunnel. */
  readonly key: string;
  readonly sender: Sender;
  /** Of the pool. */
  readonly size: number;
  /** The index of the group that it gets if nothing else wants it. */
  readonly first: number;
  /** An inclusive BIDIR-PIM tunnel is not: its group is what makes the PEs one partition. */
  readonly isMovable: boolean;
  readonly at: (index: number) => Address;
}

export interface Placement {
  readonly group: Address;
  readonly isLabelled: boolean;
}

export interface GroupPlan {
  /** By the key of the request. */
  readonly placements: ReadonlyMap<string, Placement>;
  /** No other tunnel takes these groups while its pool has room. */
  readonly claimants: MultiMap<Address, Sender>;
}

/**
 * A group that two VPNs want goes to neither without a label. One of them may have had it before a
 * restart, we don't know which, and other PEs may still hold that route.
 */
export function planGroups(requests: readonly GroupRequest[]): GroupPlan {
  const claimants = new MultiMap<Address, Sender>();
  const placements = new Map<string, Placement>();
  const moved = new Map<string, Address>();
  for (const { at, first, sender } of requests) claimants.add(at(first), sender);
  for (const request of requests.toSorted((one, other) => compareText(one.key, other.key))) {
    const { key, sender, size, first, at, isMovable } = request;
    const group = at(first);
    const isContested = [...claimants.get(group)].some(({ vpn }) => vpn !== sender.vpn);
    const place = `${group} ${size} ${sender.vpn}`;
    const start = stableHash(place);
    for (let attempt = 0; isContested && isMovable && attempt < size; attempt++) {
      if (moved.has(place)) break;
      if (!claimants.has(at(start + attempt))) moved.set(place, at(start + attempt));
    }
    const other = isMovable ? moved.get(place) : undefined;
    if (other) claimants.add(other, sender);
    placements.set(key, { group: other ?? group, isLabelled: isContested && !other });
  }
  return { placements, claimants };
}
