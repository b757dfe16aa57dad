import type { Address, IpVersion } from '../../core/address';
import type { MembershipVersion } from '../../membership/wire/message';
import type { Bridge } from '../bridge';
import type { IgmpSnoopingOptions } from './options';
import type { SnoopedPort } from './port';

/** What IGMP and MLD share. */
export interface Instance {
  readonly bridge: Bridge;
  readonly options: IgmpSnoopingOptions;
  /** The source of our own frames. */
  readonly mac: Buffer;
  readonly ports: ReadonlyMap<string, SnoopedPort>;
  groups(): Iterable<Address>;
  holdersOf(group: Address): ReadonlySet<SnoopedPort>;
  /** The version that our own messages have now. */
  versionOf(ipVersion: IpVersion): MembershipVersion;
  discard(reason: string): void;
}
