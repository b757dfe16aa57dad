import { Deadlines } from '../platform/deadlines';
import type { Clock } from '../platform/platform';
import { Alarm } from '../platform/scheduling';
import type { AdRoute } from './ad-route';

/** The earlier tunnel may be slower than BGP, so a receiver stays on it for this much longer. */
const DRAIN_MS = 500;

/** Times the switch-over delay of every S-PMSI A-D route in a VRF, with one timer. */
export class SwitchOver {
  /** By the time they fall due, since all have the same delay. */
  private readonly due: Map<AdRoute, number> = new Map();
  private readonly alarm: Alarm;
  private readonly draining: Deadlines<AdRoute>;
  private delay: number = 0;

  constructor(
    private readonly clock: Clock,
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
    if (previous?.draining) this.draining.set(previous, Infinity);
    if (this.due.size === 0) this.alarm.clear();
    if (route?.route.routeType !== 3 || route.tunnelName === undefined || this.delay === 0) return;
    if (route.tunnelName === previous?.tunnelName && !wasWaiting) return;
    route.young = true;
    this.due.set(route, this.clock.now() + this.delay);
    if (!this.alarm.isSet) this.settleDue();
  }

  stop(): void {
    this.due.clear();
    this.draining.clear();
    this.alarm.clear();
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
