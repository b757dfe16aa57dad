import type { Address } from '../../core/address';
import type { Clock } from '../../platform/platform';
import type { Neighbor } from './neighbor';

const KEPT_MS = 3_600_000;
const MAX_KEPT = 1000;

interface Departure {
  readonly neighbor: Neighbor;
  readonly until: number;
}

/** Neighbors from a range that have gone, kept so that an operator can still see why. */
export class Departed {
  /** Each is in order of departure, and has its own room: failed attempts can't displace a client. */
  private readonly clients: Map<Address, Departure> = new Map();
  private readonly attempts: Map<Address, Departure> = new Map();

  constructor(private readonly clock: Clock) {}

  add(neighbor: Neighbor): void {
    const { address } = neighbor.options;
    this.take(address);
    const kept = neighbor.counters.timesEstablished > 0 ? this.clients : this.attempts;
    kept.set(address, { neighbor, until: this.clock.now() + KEPT_MS });
    const [oldest] = kept.keys();
    if (kept.size > MAX_KEPT) kept.delete(oldest);
  }

  take(address: Address): Neighbor | undefined {
    this.expire();
    const departure = this.clients.get(address) ?? this.attempts.get(address);
    this.clients.delete(address);
    this.attempts.delete(address);
    return departure?.neighbor;
  }

  all(): Neighbor[] {
    this.expire();
    return [...this.clients.values(), ...this.attempts.values()].map(({ neighbor }) => neighbor);
  }

  private expire(): void {
    for (const kept of [this.clients, this.attempts]) {
      for (const [address, { until }] of kept) {
        if (until > this.clock.now()) break;
        kept.delete(address);
      }
    }
  }
}
