import type { Address } from '../core/address';
import type { Prefix } from '../core/prefix';
import type { PeerSecurity } from '../platform/platform';

export interface LdpInterface {
  readonly name: string;
  /** Whether to use upstream-assigned labels on it. Undefined goes by the size of its subnet. */
  readonly lan: boolean | undefined;
}

/** The core has no route to `roots`, so their FECs cross it inside one rooted at `via`. */
export interface Recursion {
  readonly roots: Prefix;
  readonly via: Address;
}

export interface LdpOptions {
  readonly transportAddress: Address;
  readonly interfaces: readonly LdpInterface[] | 'all';
  readonly targeted: readonly Address[];
  /** Whose targeted Hellos we answer, beside those that we target. */
  readonly acceptTargeted: readonly Prefix[];
  /** In seconds. */
  readonly helloHoldTime: number;
  /** In seconds. */
  readonly keepaliveTime: number;
  /** By the neighbors' transport addresses. */
  readonly security: readonly PeerSecurity[];
  /** How long to keep the old upstream while the new one is silent. Zero turns it off. */
  readonly makeBeforeBreak: number;
  /** Whether to advertise labels for other routers' prefixes. Undefined does, by default and not by choice. */
  readonly transitLabels?: boolean;
  readonly recursive: readonly Recursion[];
}
