/** The group member's side of IGMP and MLD (RFC 3376 §5 and §7.2, RFC 2236 §3), for lab hosts. */
import { type Address, type IpVersion, versionOf } from '../core/address';
import { MultiMap, obtain, unique } from '../core/collections';
import { type Flow, type Tree, type Wildcard, WILDCARD } from '../core/flow';
import type { IpPacket } from '../core/ip';
import { Deadlines } from '../platform/deadlines';
import type { IpLink } from '../platform/ip-link';
import type { Platform } from '../platform/platform';
import { screenMembership } from './screening';
import { isMembershipPacket } from './wire/decode';
import { inMessages, membershipPacket } from './wire/encode';
import type {
  MembershipQuery,
  MembershipReport,
  MembershipVersion,
  RecordType,
} from './wire/message';

const REPEAT_MS = 1000;
/** The Older Version Querier Present Timeout, with the default timers. */
const OLDER_QUERIER_MS = 260_000;

type Wanted = ReadonlySet<Address | Wildcard>;

/** A change that is still to be reported a second time. */
interface Repeat {
  changesMode: boolean;
  readonly sources: Set<Address>;
}

interface Answer {
  readonly time: number;
  /** Undefined stands for the whole group. */
  readonly sources: readonly Address[] | undefined;
}

function namedIn(wanted: Wanted): Address[] {
  return [...wanted].filter((source): source is Address => source !== WILDCARD);
}

export class MemberHost {
  private readonly wanted: MultiMap<Address, Address | Wildcard> = new MultiMap();
  private readonly repeats: Map<Address, Repeat> = new Map();
  private readonly answers: Map<Address, Answer> = new Map();
  private readonly repeatTimes: Deadlines<Address>;
  private readonly answerTimes: Deadlines<Address>;
  /** Until when a querier of each older version counts as present. */
  private readonly olderQueriers: Record<IpVersion, Record<1 | 2, number>> = {
    ipv4: { 1: 0, 2: 0 },
    ipv6: { 1: 0, 2: 0 },
  };

  /** With a `version` below 3, it speaks MLDv1. A proxy's may change. */
  constructor(
    private readonly link: IpLink,
    private readonly platform: Pick<Platform, 'clock' | 'random'>,
    private readonly version: MembershipVersion | (() => MembershipVersion) = 3,
  ) {
    this.repeatTimes = new Deadlines(platform.clock, (group) => {
      this.reportChange(group);
      this.repeats.delete(group);
    });
    this.answerTimes = new Deadlines(platform.clock, (group) => this.answer(group));
  }

  join(tree: Tree): void {
    if (this.wanted.get(tree.group).has(tree.source)) return;
    this.wanted.add(tree.group, tree.source);
    this.changed(tree);
  }

  leave(tree: Tree): void {
    if (!this.wanted.get(tree.group).has(tree.source)) return;
    this.wanted.delete(tree.group, tree.source);
    this.changed(tree);
  }

  accepts({ source, group }: Flow): boolean {
    const wanted = this.wanted.get(group);
    return wanted.has(WILDCARD) || wanted.has(source);
  }

  /** Takes any packet, and passes over those that are not IGMP or MLD. */
  receive(packet: IpPacket): void {
    const message = isMembershipPacket(packet) ? screenMembership(packet) : undefined;
    if (typeof message !== 'object') return;
    if (message.type === 'query') return this.queried(message, versionOf(packet.source));
    // An older host leaves the answer to the first member that gives it.
    if (message.type !== 'join' || this.versionFor(message.group) === 3) return;
    this.answers.delete(message.group);
    this.answerTimes.set(message.group, Infinity);
  }

  /** Falls silent without a leave. */
  stop(): void {
    this.repeatTimes.clear();
    this.answerTimes.clear();
    this.repeats.clear();
    this.answers.clear();
  }

  private versionFor(group: Address): MembershipVersion {
    const until = this.olderQueriers[versionOf(group)];
    const now = this.platform.clock.now();
    const own = typeof this.version === 'number' ? this.version : this.version();
    if (versionOf(group) === 'ipv4' && (own === 1 || until[1] > now)) return 1;
    return own < 3 || until[2] > now ? 2 : 3;
  }

  private changed({ source, group }: Tree): void {
    if (source !== WILDCARD && this.wanted.get(group).has(WILDCARD)) return;
    const repeat = obtain(this.repeats, group, () => ({
      changesMode: false,
      sources: new Set<Address>(),
    }));
    if (source === WILDCARD) repeat.changesMode = true;
    else repeat.sources.add(source);
    this.reportChange(group);
    this.repeatTimes.set(group, this.platform.clock.now() + this.platform.random() * REPEAT_MS);
  }

  private reportChange(group: Address): void {
    const wanted = this.wanted.get(group);
    const version = this.versionFor(group);
    const repeat = this.repeats.get(group);
    if (version !== 3) {
      if (wanted.size > 0) this.send(group, { type: 'join', version, group });
      else if (version === 2) this.send(group, { type: 'leave', group });
    } else if (wanted.has(WILDCARD)) {
      this.sendRecord('to-exclude', group, []);
    } else if (repeat?.changesMode) {
      const [first = [], ...rest] = inMessages(namedIn(wanted));
      this.sendRecord('to-include', group, first);
      this.sendSources('allow', group, rest.flat());
    } else {
      const sources = [...(repeat?.sources ?? [])];
      this.sendSources(
        'allow',
        group,
        sources.filter((source) => wanted.has(source)),
      );
      this.sendSources(
        'block',
        group,
        sources.filter((source) => !wanted.has(source)),
      );
    }
  }

  private queried(query: MembershipQuery, ipVersion: IpVersion): void {
    const now = this.platform.clock.now();
    if (query.version !== 3 && !query.group)
      this.olderQueriers[ipVersion][query.version] = now + OLDER_QUERIER_MS;
    for (const group of query.group ? [query.group] : this.wanted.keys()) {
      if (versionOf(group) !== ipVersion || !this.wanted.has(group)) continue;
      const pending = this.answers.get(group);
      const earlier = pending ? pending.sources : [];
      const sources =
        earlier && query.sources.length > 0 ? unique([...earlier, ...query.sources]) : undefined;
      const time = Math.min(
        pending?.time ?? Infinity,
        now + this.platform.random() * query.maxResponse,
      );
      this.answers.set(group, { time, sources });
      this.answerTimes.set(group, time);
    }
  }

  private answer(group: Address): void {
    const asked = this.answers.get(group)?.sources;
    this.answers.delete(group);
    const wanted = this.wanted.get(group);
    const version = this.versionFor(group);
    if (wanted.size === 0) return;
    if (version !== 3) this.send(group, { type: 'join', version, group });
    else if (asked)
      this.sendSources(
        'is-include',
        group,
        asked.filter((source) => this.accepts({ source, group })),
      );
    else if (wanted.has(WILDCARD)) this.sendRecord('is-exclude', group, []);
    else this.sendSources('is-include', group, namedIn(wanted));
  }

  private sendSources(type: RecordType, group: Address, sources: readonly Address[]): void {
    for (const some of inMessages(sources)) this.sendRecord(type, group, some);
  }

  private sendRecord(type: RecordType, group: Address, sources: readonly Address[]): void {
    this.send(group, { type: 'report', records: [{ type, group, sources }] });
  }

  private send(group: Address, report: MembershipReport): void {
    const source = this.link.addressOf(versionOf(group));
    if (source) this.link.send(membershipPacket(source, report));
  }
}
