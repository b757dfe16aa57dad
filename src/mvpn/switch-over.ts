import type { Address } from '../core/address';
import { Deadlines } from '../platform/deadlines';
import type { Clock } from '../platform/platform';
import { Alarm } from '../platform/scheduling';
import type { AdRoute } from './ad-route';

/** The earlier tunnel may be slower than BGP, so a receiver stays on it for this much longer. */
const DRAIN_MS = 500;

/** BGP may never show the receivers a withdrawal this short, and they stay on the route's tunnel. */
const BLINK_MS = 250;

/** Times the switch-over delay of every S-PMSI A-D route in a VRF, with one timer. */
export class SwitchOver {
  /** By the time they fall due, since all have the same delay. */
  private readonly due: Map<AdRoute, number> = new Map();
  private readonly alarm: Alarm;
  private readonly draining: Deadlines<AdRoute>;
  /** Our routes that were in use and have just been withdrawn, by name, the oldest first. */
  private readonly gone: Map<string, { tunnel: string | undefined; until: number }> = new Map();
  private delay: number = 0;

  constructor(
    private readonly clock: Clock,
    private readonly self: Address,
    private readonly settled: (route: AdRoute) => void,
  ) {
    this.alarm = new Alarm(clock);
    this.draining = new Deadlines(clock, (route) => {
      route.draining = false;
      settled(route);
    });
  }

  /** Routes that are waiting wait no longer than the new delay. */
  setDelay(delay: number): void {
    this.delay = delay;
    const latest = this.clock.now() + delay;
    for (const [route, time] of this.due) this.due.set(route, Math.min(time, latest));
    this.settleDue();
  }

  /** Puts `route` in the place of `previous`. A tunnel that is already in use has no new delay. */
  replace(previous: AdRoute | undefined, route: AdRoute | undefined): void {
    const wasWaiting = previous !== undefined && this.due.delete(previous);
    if (previous?.origin === this.self && !route && !wasWaiting) this.remember(previous);
    if (previous?.draining) this.draining.set(previous, Infinity);
    if (this.due.size === 0) this.alarm.clear();
    if (route?.route.routeType !== 3 || route.tunnelName === undefined || this.delay === 0) return;
    if (route.tunnelName === previous?.tunnelName && !wasWaiting) return;
    if (this.isBack(route)) return;
    route.young = true;
    this.due.set(route, this.clock.now() + this.delay);
    if (!this.alarm.isSet) this.settleDue();
  }

  stop(): void {
    this.due.clear();
    this.draining.clear();
    this.alarm.clear();
  }

  private remember({ name, tunnelName: tunnel }: AdRoute): void {
    const now = this.clock.now();
    for (const [other, { until }] of this.gone) {
      if (until > now) break;
      this.gone.delete(other);
    }
    this.gone.delete(name);
    this.gone.set(name, { tunnel, until: now + BLINK_MS });
  }

  private isBack({ name, tunnelName }: AdRoute): boolean {
    const gone = this.gone.get(name);
    return gone !== undefined && gone.tunnel === tunnelName && gone.until > this.clock.now();
  }

  private settleDue(): void {
    for (const [route, time] of this.due) {
      const left = time - this.clock.now();
      if (left > 0) return this.alarm.set(left, () => this.settleDue());
      this.due.delete(route);
      route.young = false;
      route.draining = this.delay > 0;
      if (route.draining) this.draining.set(route, this.clock.now() + DRAIN_MS);
      this.settled(route);
    }
  }
}
