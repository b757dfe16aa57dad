import type { IpVersion } from '../../core/address';
import type { Tree } from '../../core/flow';
import type { Prefix } from '../../core/prefix';
import type { QuerierOptions } from '../../membership/querier';

export const PORT_ROLES = ['auto', 'router', 'host'] as const;

/** Each group in the range is one channel. Bandwidths are bits a second. */
export interface Channels {
  readonly groups: Prefix;
  readonly bandwidth: number;
  readonly mandatory: boolean;
}

export interface Bundle {
  readonly name: string;
  /** The most that its channels may take of one port. */
  readonly bandwidth: number;
  /** What its mandatory channels take together. */
  readonly reserved: number;
  readonly channels: readonly Channels[];
}

export interface SnoopedPortOptions {
  readonly role: (typeof PORT_ROLES)[number];
  readonly fastLeave: boolean;
  readonly members: readonly Tree[];
  readonly limit: number;
  /** Its budget. Without one, there is no admission control. */
  readonly bandwidth: number | undefined;
}

export interface IgmpSnoopingOptions {
  /** An IP version that is left out is flooded. */
  readonly versions: Partial<Record<IpVersion, QuerierOptions>>;
  /** The file does not ask for it: it is there for PIM snooping's sake. */
  readonly isImplied: boolean;
  readonly proxy: boolean;
  readonly querier: boolean;
  readonly limit: number;
  readonly ports: ReadonlyMap<string, SnoopedPortOptions>;
  readonly bundles: readonly Bundle[];
  readonly admitsOtherGroups: boolean;
}
