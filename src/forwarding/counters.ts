import { Subject } from 'rxjs';
import type { Flow } from '../core/flow';
import type { Clock } from '../platform/platform';
import { Alarm } from '../platform/scheduling';

/** The packets of one flow in one VRF. */
export interface FlowCounters extends Flow {
  readonly vrf: string | undefined;
  /** From a site, into the VRF's multicast entries; outside the VRFs, from any interface. */
  received: number;
  bytes: number;
  /** Out of the VRF's multicast entries, to a site. */
  delivered: number;
  /** Over the last second, in bits a second. */
  rate: number;
  bytesBefore: number;
  lastActive: number;
  /** When the router was last told of it, by interface. */
  readonly reported: Map<string, number>;
}

const INTERVAL_MS = 1000;
/** PIM's Keepalive_Period. */
const IDLE_MS = 210_000;
const MOST_FLOWS = 100_000;
const MOST_REASONS = 256;
const LABEL_NAMED = /label \d/;
/** How a reason names a flow, like `(10.1.0.2,232.1.1.1)`. It captures the group. */
export const FLOW_NAMED = /\([^(),]+,([^(),]+)\)/;

export class Counters {
  /** The flows whose rate has changed. */
  readonly rates$: Subject<readonly FlowCounters[]> = new Subject();
  readonly flows: Map<string, FlowCounters> = new Map();
  /** Packets by the reason for which they were discarded. */
  readonly discards: Map<string, number> = new Map();
  private readonly timer: Alarm;
  private measuredAt: number = 0;

  constructor(private readonly clock: Clock) {
    this.timer = new Alarm(clock);
  }

  /** Undefined where there are too many. */
  of(vrf: string | undefined, { source, group }: Flow): FlowCounters | undefined {
    const key = `${vrf ?? ''} ${source} ${group}`;
    let counters = this.flows.get(key);
    if (!counters) {
      if (this.flows.size >= MOST_FLOWS) return undefined;
      counters = {
        vrf,
        source,
        group,
        received: 0,
        bytes: 0,
        delivered: 0,
        rate: 0,
        bytesBefore: 0,
        lastActive: 0,
        reported: new Map(),
      };
      this.flows.set(key, counters);
      if (!this.timer.isSet) this.measureLater();
    }
    counters.lastActive = this.clock.now();
    return counters;
  }

  /** Whether a second has passed since this last said yes for the interface. */
  isNews(counters: FlowCounters, interfaceName: string): boolean {
    if (counters.lastActive - (counters.reported.get(interfaceName) ?? -Infinity) < INTERVAL_MS)
      return false;
    counters.reported.set(interfaceName, counters.lastActive);
    return true;
  }

  discard(reason: string, packets: number = 1): void {
    const name = this.hasRoomFor(reason, MOST_REASONS) ? reason : this.pooled(reason);
    this.discards.set(name, packets + (this.discards.get(name) ?? 0));
  }

  stop(): void {
    this.timer.clear();
    this.flows.clear();
  }

  private hasRoomFor(reason: string, most: number): boolean {
    return this.discards.size < most || this.discards.has(reason);
  }

  /** Senders choose flows and labels, and must not crowd out a reason like a link that is down. */
  private pooled(reason: string): string {
    const general = reason.replace(FLOW_NAMED, 'another flow');
    const fits = !LABEL_NAMED.test(general) && this.hasRoomFor(general, 2 * MOST_REASONS);
    return fits ? general : 'other reasons';
  }

  private measureLater(): void {
    this.measuredAt = this.clock.now();
    this.timer.set(INTERVAL_MS, () => this.measure());
  }

  private measure(): void {
    const now = this.clock.now();
    const changed: FlowCounters[] = [];
    for (const [key, counters] of this.flows) {
      const rate = Math.round(
        ((counters.bytes - counters.bytesBefore) * 8000) / Math.max(1, now - this.measuredAt),
      );
      if (rate !== counters.rate) changed.push(counters);
      counters.rate = rate;
      counters.bytesBefore = counters.bytes;
      if (now - counters.lastActive > IDLE_MS) this.flows.delete(key);
    }
    if (this.flows.size > 0) this.measureLater();
    if (changed.length > 0) this.rates$.next(changed);
  }
}
