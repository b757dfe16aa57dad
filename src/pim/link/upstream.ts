/** What we ask of the routers on a link (RFC 7761 §4.5.4 to §4.5.7). */
import type { Address } from '../../core/address';
import { MultiMap, NestedMap } from '../../core/collections';
import { type Flow, type Tree, WILDCARD } from '../../core/flow';
import { Deadlines } from '../../platform/deadlines';
import type { EncodedSource, GroupSet } from '../wire';
import type { LinkOptions, LinkPlatform } from './options';
import type { Outbox } from './outbox';

export interface JoinTarget {
  /** RPF', by its primary address. */
  readonly neighbor: Address;
  /** Needed for (*,G). */
  readonly rp?: Address;
}

export interface UpstreamJoin extends Tree, JoinTarget {
  /** The Join Timer. */
  due: number;
}

/** The Override Timer of a source that another router prunes off our shared tree. */
interface Override extends Flow {
  due: number;
}

export interface UpstreamContext {
  readonly platform: LinkPlatform;
  readonly outbox: Outbox;
  options(): LinkOptions;
  /** Milliseconds. */
  overrideInterval(): number;
}

function entryOf({ source, rp, neighbor }: UpstreamJoin): EncodedSource {
  return source === WILDCARD
    ? { address: rp ?? neighbor, wildcard: true, rpt: true }
    : { address: source };
}

export class Upstream {
  private readonly joins: NestedMap<Address, Tree['source'], UpstreamJoin> = new NestedMap();
  private readonly pruned: MultiMap<Address, Address> = new MultiMap();
  private readonly overrides: NestedMap<Address, Address, Override> = new NestedMap();
  private overrideCount: number = 0;
  private readonly joinTimers: Deadlines<UpstreamJoin>;
  private readonly overrideTimers: Deadlines<Override>;

  constructor(private readonly context: UpstreamContext) {
    const { clock } = context.platform;
    this.joinTimers = new Deadlines(clock, (join) => this.sendJoin(join));
    this.overrideTimers = new Deadlines(clock, (flow) => {
      this.cancelOverride(flow);
      this.sendShared(flow, true);
    });
  }

  all(): readonly Readonly<UpstreamJoin>[] {
    return [...this.joins.keys()].flatMap((group) => this.joins.values(group));
  }

  /** Joins, moves or prunes. A move that an Assert caused prunes nothing, and joins a little later. */
  set({ source, group }: Tree, target: JoinTarget | undefined, byAssert: boolean = false): void {
    const old = this.joins.get(group, source);
    if (old?.neighbor === target?.neighbor && old?.rp === target?.rp) return;
    const join = target && {
      source,
      group,
      neighbor: target.neighbor,
      rp: target.rp,
      due: old?.due ?? Infinity,
    };
    this.joins.set(group, source, join);
    if (old) this.joinTimers.set(old, Infinity);
    if (old && join && byAssert) return this.hasten(join, this.overrideTime());
    if (old) this.context.outbox.add(old.neighbor, group, entryOf(old), false);
    if (join) this.sendJoin(join);
  }

  /** Stops refreshing a join, and sends no prune. */
  forget({ source, group }: Tree): void {
    const old = this.joins.get(group, source);
    this.joins.set(group, source, undefined);
    if (old) this.joinTimers.set(old, Infinity);
  }

  /** PruneDesired(S,G,rpt). It is kept while (*,G) is not joined, until it is set to false. */
  setSharedPrune(flow: Flow, isPruned: boolean): void {
    if (this.pruned.get(flow.group).has(flow.source) === isPruned) return;
    if (isPruned) this.pruned.add(flow.group, flow.source);
    else this.pruned.delete(flow.group, flow.source);
    this.cancelOverride(flow);
    this.sendShared(flow, !isPruned);
  }

  /** The neighbor has none of our state. A new one is told at once, a restarted one after t_override. */
  refresh(neighbor: Address, atOnce: boolean): void {
    const time = this.overrideTime();
    for (const join of this.all().filter((each) => each.neighbor === neighbor)) {
      if (atOnce) this.sendJoin(join);
      else this.hasten(join, time);
    }
  }

  refreshAll(): void {
    for (const join of this.all()) this.sendJoin(join);
  }

  /** Another router's message to a third. */
  overhear(neighbor: Address, sets: readonly GroupSet[], holdtime: number): void {
    const { clock } = this.context.platform;
    const { joinInterval } = this.context.options();
    const suppressed = joinInterval * (1.1 + 0.3 * this.context.platform.random());
    const quietUntil = clock.now() + Math.min(holdtime, suppressed) * 1000;
    const time = this.overrideTime();
    for (const {
      group: { address: group },
      joins,
      prunes,
    } of sets) {
      const ours = (source: Tree['source']): UpstreamJoin | undefined => {
        const join = this.joins.get(group, source);
        return join?.neighbor === neighbor ? join : undefined;
      };
      for (const { address, wildcard, rpt } of joins) {
        const join = wildcard || !rpt ? ours(wildcard ? WILDCARD : address) : undefined;
        // The upstream router drops a join that names another RP, so that can't stand for ours.
        if (wildcard && (join?.rp ?? address) !== address) continue;
        if (join) this.schedule(join, Math.max(join.due, quietUntil));
        else if (rpt && ours(WILDCARD)) this.cancelOverride({ source: address, group });
      }
      for (const { address, wildcard } of prunes) {
        for (const join of wildcard ? this.joins.values(group) : [ours(address)])
          if (join?.neighbor === neighbor) this.hasten(join, time);
        if (!wildcard && ours(WILDCARD)) this.override({ source: address, group }, time);
      }
    }
  }

  /** Prunes all that we have joined. */
  leave(): void {
    for (const join of this.all()) this.set(join, undefined);
    this.overrideTimers.clear();
  }

  private overrideTime(): number {
    const { platform } = this.context;
    return platform.clock.now() + platform.random() * this.context.overrideInterval();
  }

  private hasten(join: UpstreamJoin, time: number): void {
    this.schedule(join, Math.min(join.due, time));
  }

  private schedule(join: UpstreamJoin, time: number): void {
    join.due = time;
    this.joinTimers.set(join, time);
  }

  private sendJoin(join: UpstreamJoin): void {
    const { outbox, platform } = this.context;
    outbox.add(join.neighbor, join.group, entryOf(join), true);
    if (join.source === WILDCARD) {
      for (const address of this.pruned.get(join.group))
        outbox.add(join.neighbor, join.group, { address, rpt: true }, false);
    }
    // Whole seconds, so that the refreshes of joins that were made close together share messages.
    const due = platform.clock.now() / 1000 + this.context.options().joinInterval;
    this.schedule(join, Math.floor(due) * 1000);
  }

  private sendShared({ source, group }: Flow, isJoin: boolean): void {
    const shared = this.joins.get(group, WILDCARD);
    if (shared)
      this.context.outbox.add(shared.neighbor, group, { address: source, rpt: true }, isJoin);
  }

  private override({ source, group }: Flow, due: number): void {
    if (this.pruned.get(group).has(source)) return;
    let override = this.overrides.get(group, source);
    if (!override) {
      if (this.overrideCount >= this.context.options().maxStates)
        return this.sendShared({ source, group }, true);
      override = { source, group, due };
      this.overrides.set(group, source, override);
      this.overrideCount++;
    }
    override.due = Math.min(override.due, due);
    this.overrideTimers.set(override, override.due);
  }

  private cancelOverride({ source, group }: Flow): void {
    const override = this.overrides.get(group, source);
    if (!override) return;
    this.overrides.set(group, source, undefined);
    this.overrideCount--;
    this.overrideTimers.set(override, Infinity);
  }
}
