/**
 * The speaker's label space. A VRF's own labels follow from its number, so they survive restarts;
 * the rest are handed out in rotation, so that a freed label is not soon used again.
 */
import { type Address, ipv4Number, type IpVersion } from '../core/address';
import { Allocator, type Claim, type Lease, RESTING_VALUES } from '../core/claims';
import { type Label, MAX_LABEL, toLabel } from '../core/label';
import { stableHash } from '../core/numbers';

const FIRST_DYNAMIC = 400_000;
const DYNAMIC_COUNT = MAX_LABEL - FIRST_DYNAMIC + 1;

export function vpnLabel(vrfNumber: number): Label {
  return toLabel(100_000 + vrfNumber);
}

/** One for each I-PMSI A-D route: RFC 7988 §7.3 lets no other route carry the same. */
export function inclusiveLabel(vrfNumber: number, version: IpVersion): Label {
  return toLabel((version === 'ipv4' ? 200_000 : 300_000) + vrfNumber);
}

/** Our upstream-assigned labels are a space of their own, which all of these share (RFC 7117 §5.2). */
export const UPSTREAM_LABELS = {
  vrfs: { first: 1000, count: 65_536 },
  vplsInstances: { first: 70_000, count: 30_000 },
  peDistinguishers: { first: 100_000, count: 900_000 },
  asbrSegments: { first: 1_000_000, count: 30_000 },
} as const;

/** What marks a VRF's packets on a shared tunnel. */
export function sharedTunnelLabel(vrfNumber: number): Label {
  return toLabel(UPSTREAM_LABELS.vrfs.first + vrfNumber);
}

/** Labels of one range. A name's hash chooses its label, so that it mostly survives a restart. */
export class NamedLabels {
  private readonly allocator: Allocator<Label> = new Allocator(RESTING_VALUES);

  constructor(private readonly range: { readonly first: number; readonly count: number }) {}

  acquire(name: string): Lease<Label> | undefined {
    const { first, count } = this.range;
    const hash = stableHash(name);
    return this.allocator.acquire(name, count, (attempt) =>
      toLabel(first + ((hash + attempt) % count)),
    );
  }
}

/** What the log and the views say of something that got no label. */
export const NO_LABEL_LEFT = `all ${DYNAMIC_COUNT} labels are in use, so it waits for one`;

export class LabelPool {
  /** A bit for each, from the first dynamic label on. */
  private readonly taken: Uint8Array = new Uint8Array(Math.ceil(DYNAMIC_COUNT / 8));
  private used: number = 0;
  private readonly shared: Map<string, Lease<Label> & { count: number }> = new Map();
  private readonly waiting: Set<Claim & { retry(): void }> = new Set();
  private next: number;

  /**
   * Routers start in different places, so that a label in a lab's trace or capture tells whose it is.
   * So does each start of one router: until their sessions fail, its peers send with its old labels,
   * and those must not lead into another VPN.
   */
  constructor(routerId: Address, startedAt: number = 0) {
    this.next = ((ipv4Number(routerId) % 512) * 1000 + Math.floor(startedAt)) % DYNAMIC_COUNT;
  }

  /** A label that nobody else gets. */
  acquireOwn(): Lease<Label> | undefined {
    return this.acquireBlock(1);
  }

  /** Consecutive labels that nobody else gets. The lease has the first. */
  acquireBlock(size: number): Lease<Label> | undefined {
    const first = this.findRun(size);
    if (first === undefined) return undefined;
    this.next = (first + size) % DYNAMIC_COUNT;
    this.flip(first, size);
    this.used += size;
    let isHeld = true;
    const release = (): void => {
      if (isHeld) this.free(first, size);
      isHeld = false;
    };
    return { value: toLabel(FIRST_DYNAMIC + first), release };
  }

  /** The same key gets the same label while it is held. Undefined once all labels are in use. */
  acquire(key: string): Lease<Label> | undefined {
    const held = this.shared.get(key);
    if (held) {
      held.count++;
      return held;
    }
    const own = this.acquireOwn();
    if (!own) return undefined;
    const lease = {
      value: own.value,
      count: 1,
      release: (): void => {
        if (--lease.count !== 0) return;
        this.shared.delete(key);
        own.release();
      },
    };
    this.shared.set(key, lease);
    return lease;
  }

  /** For one that got no label. `retry` is called once, amid another's work, so it must only schedule. */
  whenFree(retry: () => void): Claim {
    const waiter = { retry, release: (): void => void this.waiting.delete(waiter) };
    this.waiting.add(waiter);
    return waiter;
  }

  private findRun(size: number): number | undefined {
    if (this.used + size > DYNAMIC_COUNT) return undefined;
    for (let tried = 0, run = 0; tried < DYNAMIC_COUNT + size; tried++) {
      const index = (this.next + tried) % DYNAMIC_COUNT;
      if (index === 0) run = 0;
      run = this.taken[index >> 3] & (1 << (index & 7)) ? 0 : run + 1;
      if (run === size) return index - size + 1;
    }
    return undefined;
  }

  private flip(first: number, size: number): void {
    for (let index = first; index < first + size; index++)
      this.taken[index >> 3] ^= 1 << (index & 7);
  }

  private free(first: number, size: number): void {
    this.flip(first, size);
    this.used -= size;
    for (const waiter of this.waiting) {
      waiter.release();
      waiter.retry();
    }
  }
}
