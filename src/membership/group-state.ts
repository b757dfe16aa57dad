/** What one link wants of one group (RFC 3376 §6.4, §6.5, §7.3.2). Its timers are plain times. */
import type { Address } from '../core/address';
import type { MembershipVersion, RecordType } from './wire/message';

/** All sources but these, or only these. */
export interface SourceFilter {
  readonly mode: 'include' | 'exclude';
  readonly sources: readonly Address[];
}

/** What may have lost its last member. The querier must ask. */
export interface Doubt {
  readonly wholeGroup: boolean;
  readonly sources: readonly Address[];
}

const NO_DOUBT: Doubt = { wholeGroup: false, sources: [] };
const STOPPED = 0;

export class GroupState {
  /** It runs in EXCLUDE mode only. */
  groupTimer: number = STOPPED;
  /** A source whose timer is stopped is excluded. */
  readonly sourceTimers: Map<Address, number> = new Map();
  v1HostUntil: number = 0;
  v2HostUntil: number = 0;
  lastReporter: Address | undefined = undefined;

  constructor(readonly group: Address) {}

  get excludes(): boolean {
    return this.groupTimer !== STOPPED;
  }

  /** What it counts for against a limit. */
  get size(): number {
    return this.sourceTimers.size + (this.excludes ? 1 : 0);
  }

  /** Undefined where nothing is wanted. */
  get filter(): SourceFilter | undefined {
    if (this.size === 0) return undefined;
    const sources = [...this.sourceTimers.keys()].filter(
      (source) => this.isRequested(source) !== this.excludes,
    );
    return { mode: this.excludes ? 'exclude' : 'include', sources: sources.sort() };
  }

  get nextExpiry(): number {
    let next = this.groupTimer || Infinity;
    for (const time of this.sourceTimers.values()) next = Math.min(next, time || Infinity);
    return next;
  }

  /** The oldest version among its members. */
  compatibility(now: number): MembershipVersion {
    if (this.v1HostUntil > now) return 1;
    return this.v2HostUntil > now ? 2 : 3;
  }

  /** `until` is the end of the Group Membership Interval. */
  apply(type: RecordType, sources: readonly Address[], now: number, until: number): Doubt {
    const version = this.compatibility(now);
    switch (type) {
      case 'is-include':
      case 'allow':
        this.request(sources, until);
        return NO_DOUBT;
      case 'to-include':
        this.request(sources, until);
        // An IGMPv1 host would not answer a query in time.
        return version === 1
          ? NO_DOUBT
          : { wholeGroup: this.excludes, sources: this.requestedBut(sources) };
      case 'block':
        if (version < 3) return NO_DOUBT;
        if (this.excludes) this.addMissing(sources, this.groupTimer);
        return this.doubtAbout(sources);
      case 'is-exclude':
        // An older host wants every source, and has no way to say so of one.
        this.exclude(version < 3 ? [] : sources, this.excludes ? until : STOPPED, until);
        return NO_DOUBT;
      case 'to-exclude':
        this.exclude(version < 3 ? [] : sources, this.groupTimer, until);
        return this.doubtAbout(sources);
    }
  }

  /** RFC 3376 §6.6.1 */
  lower({ wholeGroup, sources }: Doubt, until: number): void {
    if (wholeGroup) this.groupTimer = Math.min(this.groupTimer, until);
    for (const source of sources)
      if ((this.sourceTimers.get(source) ?? STOPPED) > until) this.sourceTimers.set(source, until);
  }

  /** No timer that runs ends before `until`. */
  keep(until: number): void {
    if (this.excludes) this.groupTimer = Math.max(this.groupTimer, until);
    for (const [source, time] of this.sourceTimers)
      if (time !== STOPPED && time < until) this.sourceTimers.set(source, until);
  }

  expire(now: number): void {
    if (this.groupTimer <= now) this.groupTimer = STOPPED;
    for (const [source, time] of this.sourceTimers) {
      if (time > now) continue;
      if (this.excludes) this.sourceTimers.set(source, STOPPED);
      else this.sourceTimers.delete(source);
    }
  }

  private isRequested(source: Address): boolean {
    return (this.sourceTimers.get(source) ?? STOPPED) !== STOPPED;
  }

  private requestedBut(sources: readonly Address[]): Address[] {
    const named = new Set(sources);
    return [...this.sourceTimers.keys()].filter(
      (source) => this.isRequested(source) && !named.has(source),
    );
  }

  private doubtAbout(sources: readonly Address[]): Doubt {
    return { wholeGroup: false, sources: sources.filter((source) => this.isRequested(source)) };
  }

  private request(sources: readonly Address[], until: number): void {
    for (const source of sources) this.sourceTimers.set(source, until);
  }

  private addMissing(sources: readonly Address[], time: number): void {
    for (const source of sources)
      if (!this.sourceTimers.has(source)) this.sourceTimers.set(source, time);
  }

  private exclude(sources: readonly Address[], timeOfNew: number, until: number): void {
    const named = new Set(sources);
    for (const source of this.sourceTimers.keys())
      if (!named.has(source)) this.sourceTimers.delete(source);
    this.addMissing(sources, timeOfNew);
    this.groupTimer = until;
  }
}
