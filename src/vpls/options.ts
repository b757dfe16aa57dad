import type { Address } from '../core/address';
import type { Label } from '../core/label';
import type { VplsBgpOptions } from './bgp/options';
import type { IgmpSnoopingOptions } from './igmp/options';
import type { VplsLdpOptions } from './ldp/options';
import type { PimSnoopingOptions } from './pim/options';

export interface PseudowireOptions {
  readonly peer: Address;
  /** An H-VPLS spoke, which split horizon does not apply to (RFC 4762 §10). */
  readonly spoke: boolean;
  /** Without them, LDP signals it. */
  readonly labels: { readonly incoming: Label; readonly outgoing: Label } | undefined;
}

export const UNKNOWN_GROUP_POLICIES = ['flood', 'routers', 'drop'] as const;

/** What every part of an instance may know. */
export interface BridgeOptions {
  readonly name: string;
  /** The interfaces that are its attachment circuits. */
  readonly circuits: readonly string[];
  readonly pseudowires: readonly PseudowireOptions[];
  readonly controlWord: boolean;
  readonly mtu: number;
  readonly macLimit: number;
  /** In milliseconds. */
  readonly macAge: number;
  /** Frames a second that each port may send in, both. */
  readonly broadcastLimit: number;
  readonly unknownUnicastLimit: number;
  /** Where a group goes that no snooper knows. */
  readonly unknownGroups: (typeof UNKNOWN_GROUP_POLICIES)[number];
}

export interface VplsOptions extends BridgeOptions {
  readonly ldp: VplsLdpOptions | undefined;
  readonly bgp: VplsBgpOptions | undefined;
  readonly igmp: IgmpSnoopingOptions | undefined;
  readonly pim: PimSnoopingOptions | undefined;
}
