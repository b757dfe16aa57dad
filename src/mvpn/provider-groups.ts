/**
 * Who sends to which provider group from this PE. A receiver knows a PIM tunnel by its source and
 * group alone, so only one VPN may use a group without a label (RFC 6513 §6.3.3, RFC 6514 §9.1.1).
 * The others take another group of their pool or, failing that, an upstream-assigned label.
 */
import { Subject } from 'rxjs';
import type { Address } from '../core/address';
import type { Claim, Lease } from '../core/claims';
import { MultiMap } from '../core/collections';
import type { Clock } from '../platform/platform';
import { Alarm } from '../platform/scheduling';
import {
  type GroupPlan,
  type GroupRequest,
  type Placement,
  planGroups,
  type Sender,
} from './group-plan';

/** Another PE keeps an S-PMSI Join for 180 s (RFC 6513 §7.4.2.2), and a route for its hold time. */
const HOLD_DOWN_MS = 200_000;
/** A guest has no other group to go to, so it waits only for BGP: the S-PMSI_DELAY. */
const GUEST_DELAY_MS = 3000;

interface Use extends Placement {
  readonly key: string;
  sender: Sender;
  count: number;
}

/** A VRF that may send on the bidirectional tunnel of another PE. */
interface Guest {
  readonly sender: Sender;
}

interface Former {
  readonly sender: Sender;
  readonly key: string | undefined;
  readonly since: number;
}

function isRival(one: Sender, other: Sender): boolean {
  return one.name !== other.name && one.vpn !== other.vpn;
}

export class ProviderGroups {
  /** A guest has displaced a tunnel, or may send now. */
  readonly changes$: Subject<void> = new Subject();
  private plan: GroupPlan = planGroups([]);
  private readonly uses: Map<string, Use> = new Map();
  private readonly byGroup: MultiMap<Address, Use> = new MultiMap();
  private readonly guests: MultiMap<Address, Guest> = new MultiMap();
  /** The last to send without a label, the oldest first. */
  private readonly former: Map<Address, Former> = new Map();
  private readonly guestDelay: Alarm;

  constructor(private readonly clock: Clock) {
    this.guestDelay = new Alarm(clock);
  }

  /** Takes the requests of all inclusive tunnels, before any is made. A tunnel in use stays where it is. */
  configure(inclusive: readonly GroupRequest[]): void {
    this.plan = planGroups(inclusive);
  }

  acquire(request: GroupRequest): Lease<Placement> {
    const { key, sender } = request;
    let use = this.uses.get(key);
    if (use) use.sender = sender;
    if (!use || (!use.isLabelled && this.isTaken(use.group, sender))) {
      use = { ...this.place(request), key, sender, count: 0 };
      this.uses.set(key, use);
      this.byGroup.add(use.group, use);
    }
    const held = use;
    held.count++;
    return { value: held, release: (): void => this.release(held) };
  }

  /** The tunnel's members take all that we send to `group` without a label for the sender's VPN. */
  visit(group: Address, sender: Sender): Claim {
    const guest = { sender };
    const isNews = ![...this.guests.get(group)].some((other) => other.sender.name === sender.name);
    this.guests.add(group, guest);
    if (isNews && !this.mayVisit(group, sender)) {
      this.changes$.next();
      this.wakeGuests();
    }
    return {
      release: (): void => {
        this.guests.delete(group, guest);
        const stays = [...this.guests.get(group)].some(
          (other) => other.sender.name === sender.name,
        );
        if (!stays) this.vacate(group, sender, undefined);
      },
    };
  }

  mayVisit(group: Address, sender: Sender): boolean {
    return !this.isTaken(group, sender) && !this.wasTaken(group, sender, GUEST_DELAY_MS);
  }

  stop(): void {
    this.guestDelay.clear();
  }

  private place(request: GroupRequest): Placement {
    const { key, sender, size, first, at, isMovable } = request;
    const isSafe = (group: Address): boolean =>
      !this.isTaken(group, sender) && !this.wasTaken(group, sender, HOLD_DOWN_MS, key);
    const planned = this.plan.placements.get(key);
    if (planned && (planned.isLabelled || isSafe(planned.group))) return planned;
    for (let attempt = 0; isMovable && attempt < size; attempt++) {
      const group = at(first + attempt);
      if (!this.byGroup.has(group) && !this.plan.claimants.has(group) && isSafe(group))
        return { group, isLabelled: false };
    }
    const group = at(first);
    const isPromised = [...this.plan.claimants.get(group)].some((other) => isRival(other, sender));
    return { group, isLabelled: isPromised || !isSafe(group) };
  }

  private isTaken(group: Address, sender: Sender): boolean {
    for (const use of this.byGroup.get(group))
      if (!use.isLabelled && isRival(use.sender, sender)) return true;
    for (const guest of this.guests.get(group)) if (isRival(guest.sender, sender)) return true;
    return false;
  }

  /** A `key` that passes to another VPN goes with a VRF's number, for which that VRF is muted. */
  private wasTaken(group: Address, sender: Sender, within: number, key?: string): boolean {
    const former = this.former.get(group);
    if (!former || (key !== undefined && former.key === key)) return false;
    return isRival(former.sender, sender) && this.clock.now() < former.since + within;
  }

  private release(use: Use): void {
    if (--use.count > 0) return;
    if (this.uses.get(use.key) === use) this.uses.delete(use.key);
    this.byGroup.delete(use.group, use);
    if (!use.isLabelled) this.vacate(use.group, use.sender, use.key);
  }

  private vacate(group: Address, sender: Sender, key: string | undefined): void {
    const since = this.clock.now();
    for (const [other, former] of this.former) {
      if (since < former.since + HOLD_DOWN_MS) break;
      this.former.delete(other);
    }
    this.former.delete(group);
    this.former.set(group, { sender, key, since });
    if ([...this.guests.get(group)].some((guest) => isRival(guest.sender, sender)))
      this.wakeGuests();
  }

  private wakeGuests(): void {
    this.guestDelay.set(GUEST_DELAY_MS, () => this.changes$.next());
  }
}
