import type { Address } from '../core/address';
import { Holding } from '../core/claims';
import type { Tree, Wildcard } from '../core/flow';
import type { Prefix } from '../core/prefix';
import type { RouteDistinguisher } from '../core/vpn-identifiers';
import type { Merit } from './damping';
import type { Reception } from './reception';
import type { Transmission } from './transmission';

/** A receiver in our own sites. */
export interface LocalJoin {
  /** `config`, `api`, or the protocol that told us. */
  readonly origin: string;
  readonly interface?: string;
}

/** A C-multicast route that names this VRF. */
export interface RemoteJoin {
  readonly key: string;
  readonly name: string;
  /** The source or, for a shared tree, the rendezvous point. */
  readonly root: Address;
  /** RFC 9026 §4.1 */
  readonly standby: boolean;
}

/** Another VRF's Source Active A-D route. */
export interface Announcement {
  readonly key: string;
  readonly name: string;
  readonly rd: RouteDistinguisher;
  /** The source has had such a route, this or another, from then on (RFC 6514 §13.2.1). */
  readonly since: number;
}

const NONE: readonly never[] = [];

/** Puts `item` in the place of the one that `isIt` picks. Undefined only takes that out. */
export function replaced<Item>(
  items: readonly Item[],
  isIt: (item: Item) => boolean,
  item: Item | undefined,
): readonly Item[] {
  const others = items.filter((other) => !isIt(other));
  if (item !== undefined) return others.concat([item]);
  return others.length > 0 ? others : NONE;
}

/** All that one VRF knows of an (S,G) or (*,G), and what was decided about it. */
export class FlowState implements Tree {
  localJoins: readonly LocalJoin[] = NONE;
  remoteJoins: readonly RemoteJoin[] = NONE;
  /** Our sites have pruned this source off the shared tree (RFC 6514 §14.2). */
  isDeclined: boolean = false;
  /** Other VRFs of this PE that take it from this one. */
  siblings: readonly string[] = NONE;
  announcements: readonly Announcement[] = NONE;
  /** Who has told us that the source is sending. */
  activeBy: readonly string[] = NONE;
  /** The RP that our Source Active A-D route names (RFC 9081 §3). */
  siteRendezvous: Address | undefined = undefined;
  /** What else gives it a fate of its own: an S-PMSI A-D route for it, or a sender to its group. */
  pins: readonly string[] = NONE;
  /** Until then we go on sending it without a join (RFC 6514 §11.3.1.1). */
  lingersUntil: number = 0;
  merit: Merit | undefined = undefined;
  /** Under `max-flows`. */
  place: 'none' | 'held' | 'awaited' = 'none';
  reception: Reception | undefined = undefined;
  transmission: Transmission | undefined = undefined;
  /** Of its entry in the forwarding table. */
  entryKey: string | undefined = undefined;
  readonly holding: Holding = new Holding();

  /** With a `range`, it stands for all its groups that have no state of their own. */
  constructor(
    readonly source: Address | Wildcard,
    readonly group: Address,
    readonly range: Prefix | undefined = undefined,
  ) {}

  get isNeeded(): boolean {
    return this.needsPlace || this.pins.length > 0;
  }

  /** Pins alone need none: what makes them has a limit of its own. */
  get needsPlace(): boolean {
    const joins = this.localJoins.length + this.remoteJoins.length + this.siblings.length;
    const others = this.announcements.length + this.activeBy.length;
    return (
      joins + others > 0 || this.lingersUntil > 0 || this.merit !== undefined || this.isDeclined
    );
  }

  /** We stay joined upstream: there is a receiver, or damping holds back its leave. */
  get isJoined(): boolean {
    return this.localJoins.length > 0 || this.merit?.damped === true;
  }

  get upstreamPe(): Address | undefined {
    return this.reception?.feed?.selected.upstreamPe;
  }
}
