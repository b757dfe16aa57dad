/** General Queries while no router sends any. Without them, no member would be refreshed. */
import type { QuerierOptions } from '../../membership/querier';
import type { MembershipQuery, MembershipVersion } from '../../membership/wire/message';
import type { Clock } from '../../platform/platform';
import { Alarm } from '../../platform/scheduling';
import type { Instance } from './instance';

export interface StandInOwner {
  readonly timers: QuerierOptions;
  readonly hasRouterQuerier: boolean;
  /** Our own reporters answer in any case. */
  queryAll(asksPorts: boolean): void;
  /** No member may expire before then. */
  keepMembers(until: number): void;
}

export class StandInQuerier {
  /** How many times in a row the members have been kept for lack of any query. */
  private silences: number = 0;
  /** That of another switch which queries. */
  private otherInterval: number = 0;
  private queriedAt: number = -Infinity;
  private silentAt: number = Infinity;
  private routerlessSince: number;
  private readonly clock: Clock;
  private readonly nextQuery: Alarm;
  private readonly silence: Alarm;

  constructor(
    private readonly instance: Instance,
    private readonly own: QuerierOptions,
    private readonly owner: StandInOwner,
  ) {
    this.clock = instance.bridge.host.platform.clock;
    this.routerlessSince = this.clock.now();
    [this.nextQuery, this.silence] = [new Alarm(this.clock), new Alarm(this.clock)];
    // PEs that start together must not all query at once.
    const lead = (instance.bridge.host.platform.random() * own.responseInterval) / 2;
    this.nextQuery.set(own.queryInterval - lead, () => this.query());
    this.awaitQuery(own);
  }

  /**
   * One older query keeps every host from naming sources for minutes (RFC 3376 §7.2.1). So the
   * configured version waits until a newer router would have been heard.
   */
  get version(): MembershipVersion {
    const { robustness, queryInterval, version } = this.own;
    return this.clock.now() - this.routerlessSince < robustness * queryInterval ? 3 : version;
  }

  get queryInterval(): number {
    return Math.max(this.own.queryInterval, this.instance.options.querier ? 0 : this.otherInterval);
  }

  /** Whether nobody at all queries, so that members can't time out. */
  get isUnqueried(): boolean {
    return this.silences > 1;
  }

  /** Switches have no addresses to elect by, so the first to query goes on, for all. A tie goes to the lower MAC address. */
  heardSwitch({ suppress, interval }: MembershipQuery, mac: Buffer): void {
    // It went to one port, which has just come up.
    if (suppress) return;
    this.otherInterval = interval;
    this.heardQuery();
    const { queryInterval, responseInterval } = this.own;
    const isTie = this.clock.now() - this.queriedAt < responseInterval / 2;
    if (!isTie || mac.compare(this.instance.mac) < 0)
      this.nextQuery.set(queryInterval + responseInterval / 2, () => this.query());
  }

  /** RFC 3376 §6.6.2 */
  lostRouter(): void {
    this.routerlessSince = this.clock.now();
    this.nextQuery.set(0, () => this.query());
    // New members now live by our own timers, which may be shorter than the router's.
    this.awaitQuery(this.owner.timers, this.silentAt);
  }

  stop(): void {
    this.nextQuery.clear();
    this.silence.clear();
  }

  private query(): void {
    this.nextQuery.set(this.own.queryInterval, () => this.query());
    if (this.owner.hasRouterQuerier) return;
    const { querier } = this.instance.options;
    this.owner.queryAll(querier);
    if (!querier) return;
    this.queriedAt = this.clock.now();
    this.heardQuery();
  }

  heardQuery(): void {
    this.silences = 0;
    this.awaitQuery(this.owner.timers);
  }

  /** It ends just before the querier times out: members would expire amid the next one's query. */
  private awaitQuery(
    { robustness, queryInterval, responseInterval }: QuerierOptions,
    latest: number = Infinity,
  ): void {
    const now = this.clock.now();
    this.keepMembersAt(Math.min(latest, now + robustness * queryInterval + responseInterval / 4));
  }

  private keepMembersAt(time: number): void {
    this.silentAt = time;
    this.silence.set(Math.max(0, time - this.clock.now()), () => this.keepMembers());
  }

  private keepMembers(): void {
    const { queryInterval, responseInterval } = this.owner.timers;
    this.silences++;
    this.owner.keepMembers(this.clock.now() + queryInterval + 2 * responseInterval);
    this.keepMembersAt(this.clock.now() + queryInterval);
  }
}
