/** The members on one link or port. It sends nothing, so it serves a querier and a snooping switch alike. */
import { type Address, isLinkLocalGroup, isMulticast, isUnicast } from '../core/address';
import { sameData, unique } from '../core/collections';
import { bitsOf, contains, type Prefix } from '../core/prefix';
import { Deadlines } from '../platform/deadlines';
import type { Clock } from '../platform/platform';
import { type Doubt, GroupState, type SourceFilter } from './group-state';
import type { GroupRecord, MembershipReport, RecordType } from './wire/message';

/** Hosts that can't name a source get these, for the groups in the range. */
export interface SsmMapping {
  readonly groups: Prefix;
  readonly sources: readonly Address[];
}

export interface MemberOwner {
  isSsm(group: Address): boolean;
  /** None where the group has no SSM mapping. */
  mappedSources(group: Address): readonly Address[];
  /** How many more entries may be held. An entry is a source, or a group in EXCLUDE mode. */
  room(): number;
  /** For lack of room, a report was not taken in full. */
  refused(group: Address): void;
  changed(group: Address, filter: SourceFilter | undefined): void;
}

/** The sources of the longest range that holds the group. */
export function mappedSources(mappings: readonly SsmMapping[], group: Address): readonly Address[] {
  const matching = mappings.filter(({ groups }) => contains(groups, group));
  return (
    matching.sort((one, other) => bitsOf(other.groups).length - bitsOf(one.groups).length).at(0)
      ?.sources ?? []
  );
}

function recordsOf(report: MembershipReport): readonly GroupRecord[] {
  if (report.type === 'report') return report.records;
  return [
    {
      type: report.type === 'join' ? 'is-exclude' : 'to-include',
      group: report.group,
      sources: [],
    },
  ];
}

function isExclusion(type: RecordType): boolean {
  return type === 'is-exclude' || type === 'to-exclude';
}

export class MemberTable {
  readonly groups: Map<Address, GroupState> = new Map();
  /** The entries of all its groups. */
  size: number = 0;
  private readonly deadlines: Deadlines<GroupState>;

  constructor(
    private readonly clock: Clock,
    private readonly owner: MemberOwner,
  ) {
    this.deadlines = new Deadlines(clock, (state) =>
      this.edit(state, () => state.expire(clock.now())),
    );
  }

  /** What it names is held for `holdTime`. Returns the groups that are now in doubt. */
  report(report: MembershipReport, from: Address, holdTime: number): [GroupState, Doubt][] {
    const now = this.clock.now();
    const doubts: [GroupState, Doubt][] = [];
    for (const heard of recordsOf(report)) {
      const { group } = heard;
      if (!isMulticast(group) || isLinkLocalGroup(group)) continue;
      const state = this.groups.get(group) ?? new GroupState(group);
      const mapped = this.mapped(heard);
      const record = mapped && this.fitted(state, mapped);
      if (!record) continue;
      if (report.type === 'join' && report.version === 1) state.v1HostUntil = now + holdTime;
      // A mapped IGMPv2 host answers queries for sources, so BLOCK keeps its effect.
      else if (report.type === 'join' && mapped === heard) state.v2HostUntil = now + holdTime;
      state.lastReporter = from;
      const doubt = this.edit(state, () =>
        state.apply(record.type, record.sources, now, now + holdTime),
      );
      if (doubt.wholeGroup || doubt.sources.length > 0) doubts.push([state, doubt]);
    }
    return doubts;
  }

  /** A query has gone out, ours or another's. What nobody claims within `wait` is dropped. */
  lower(group: Address, doubt: Doubt, wait: number): void {
    const state = this.groups.get(group);
    if (!state) return;
    state.lower(doubt, this.clock.now() + wait);
    this.deadlines.set(state, state.nextExpiry);
  }

  /** Its members have had no chance to answer, so none expires before `until`. */
  keep(group: Address, until: number): void {
    const state = this.groups.get(group);
    if (!state) return;
    state.keep(until);
    this.deadlines.set(state, state.nextExpiry);
  }

  /** Forgets every group, and tells the owner. */
  clear(): void {
    const groups = [...this.groups.keys()];
    this.deadlines.clear();
    this.groups.clear();
    this.size = 0;
    for (const group of groups) this.owner.changed(group, undefined);
  }

  /** RFC 4607 §5.2: a request for any source of a source-specific group is ignored, unless it is mapped. */
  private mapped(record: GroupRecord): GroupRecord | undefined {
    const { type, group } = record;
    if (!isExclusion(type)) return record;
    const sources = this.owner.mappedSources(group);
    if (sources.length === 0) return this.owner.isSsm(group) ? undefined : record;
    return {
      type: 'is-include',
      group,
      sources: sources.filter((source) => !record.sources.includes(source)),
    };
  }

  /** What there is room for. What is already held is always refreshed. */
  private fitted(
    state: GroupState,
    { type, group, sources: all }: GroupRecord,
  ): GroupRecord | undefined {
    const named = unique(all).filter(isUnicast);
    if (type === 'block' && !state.excludes) return { type, group, sources: named };
    let room = Math.max(0, this.owner.room()) - (isExclusion(type) && !state.excludes ? 1 : 0);
    const fits = room >= 0;
    const sources = named.filter((source) => state.sourceTimers.has(source) || room-- > 0);
    if (room < 0) this.owner.refused(group);
    return fits ? { type, group, sources } : undefined;
  }

  private edit<Result>(state: GroupState, change: () => Result): Result {
    const { size, filter: before } = state;
    const result = change();
    const { filter } = state;
    this.size += state.size - size;
    if (filter) this.groups.set(state.group, state);
    else this.groups.delete(state.group);
    this.deadlines.set(state, state.nextExpiry);
    if (!sameData(before, filter)) this.owner.changed(state.group, filter);
    return result;
  }
}
