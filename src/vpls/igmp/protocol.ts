/**
 * IGMP or MLD in one instance: where its messages go, and what the switch says itself (RFC 4541
 * §2.1.1, draft-serbest-l2vpn-vpls-mcast-02 §5.3).
 */
import {
  type Address,
  type IpVersion,
  isLinkLocalGroup,
  isUnicast,
  versionOf,
} from '../../core/address';
import type { IpPacket } from '../../core/ip';
import type { Doubt } from '../../membership/group-state';
import type { QuerierOptions } from '../../membership/querier';
import { inMessages, membershipPacket } from '../../membership/wire/encode';
import type { MembershipQuery, MembershipReport } from '../../membership/wire/message';
import type { Clock } from '../../platform/platform';
import { mayForward } from '../ports';
import { Asker, type Question } from './asker';
import type { Instance } from './instance';
import { frameOf, isFromSwitch, PROXY_ADDRESS } from './packets';
import type { SnoopedPort } from './port';
import { Reporters } from './reporters';
import { Routers } from './routers';
import { type StandInOwner, StandInQuerier } from './stand-in';
import { SuppressedMembers, type SuppressionOwner } from './suppressed-members';

export const UNQUERIED = 'nobody queries, so members stay until they leave: set querier on a PE';

const namesOf = (ports: readonly SnoopedPort[]): string[] => ports.map(({ port }) => port.name);
const isCircuit = ({ port }: SnoopedPort): boolean => port.kind === 'circuit';

export class SnoopedProtocol implements StandInOwner, SuppressionOwner {
  readonly routers: Routers;
  readonly reporters: Reporters;
  readonly standIn: StandInQuerier;
  private readonly suppressed: SuppressedMembers;
  private readonly asker: Asker;
  private readonly clock: Clock;
  private hasWarned: boolean = false;

  constructor(
    private readonly instance: Instance,
    readonly ipVersion: IpVersion,
    private readonly own: QuerierOptions,
  ) {
    this.clock = instance.bridge.host.platform.clock;
    this.routers = new Routers(this.clock, (hasLostQuerier) => {
      if (hasLostQuerier) this.standIn.lostRouter();
      this.routersChanged();
    });
    this.asker = new Asker(
      this.clock,
      () => this.timers,
      (question) => this.sendQuery(question),
    );
    this.reporters = new Reporters(instance, ipVersion, (to, packet) => this.report(to, packet));
    this.standIn = new StandInQuerier(instance, own, this);
    this.suppressed = new SuppressedMembers(instance, this);
  }

  get hasRouterQuerier(): boolean {
    return this.routers.querier !== undefined;
  }

  /** The querier's, as far as it tells them. */
  get timers(): QuerierOptions {
    return this.timersOf(this.routers.querier?.query);
  }

  /** The Group Membership Interval. */
  get holdTime(): number {
    const { robustness, queryInterval, responseInterval } = this.timers;
    return robustness * queryInterval + responseInterval;
  }

  isRouter({ port, options }: SnoopedPort): boolean {
    return options.role === 'router' || this.routers.ports.has(port.name);
  }

  /** Whether some of the group's members keep quiet when they hear another's report. */
  hasOlderMembers(group: Address): boolean {
    if ((this.routers.querier?.query?.version ?? this.standIn.version) < 3) return true;
    const now = this.clock.now();
    for (const { members } of this.instance.holdersOf(group))
      if ((members.groups.get(group)?.compatibility(now) ?? 3) < 3) return true;
    return false;
  }

  routersChanged(): void {
    this.reporters.setCircuits(this.upstream().filter(isCircuit));
    this.instance.bridge.routerChanges$.next();
  }

  heardRouter(
    from: SnoopedPort,
    address: Address,
    holdTime: number,
    query?: MembershipQuery,
  ): void {
    if (from.options.role === 'host' || !isUnicast(address)) return;
    const until = this.clock.now() + holdTime;
    if (!this.routers.add({ port: from.port.name, address, query, until }))
      this.instance.discard('a port has too many multicast routers');
  }

  /** Returns the ports to pass it on to. */
  heardQuery(from: SnoopedPort, query: MembershipQuery, packet: IpPacket, frame: Buffer): string[] {
    if (from.options.role === 'host') {
      this.instance.discard('a query came in on a host port');
      return [];
    }
    const { group, sources, suppress } = query;
    const isRouters = !isFromSwitch(packet);
    if (isRouters) {
      const { robustness, queryInterval, responseInterval } = this.timersOf(query);
      this.heardRouter(
        from,
        packet.source,
        robustness * queryInterval + responseInterval / 2,
        query,
      );
      // Hosts beside the querier are asked by it, and not by us.
      if (group && !suppress && isCircuit(from))
        from.members.lower(
          group,
          { wholeGroup: sources.length === 0, sources },
          robustness * query.maxResponse,
        );
    }
    if (!group && isRouters) this.standIn.heardQuery();
    else if (!group) this.standIn.heardSwitch(query, frame.subarray(6, 12));
    this.reporters.answer(packet);
    const passes = (to: SnoopedPort): boolean => {
      if (!isCircuit(to)) return true;
      // A switch asks only part of the LAN, so its query must not lower a router's timers.
      if (this.isRouter(to)) return isRouters || !group || suppress;
      return !group || (!this.instance.options.proxy && to.members.groups.has(group));
    };
    return namesOf([...this.instance.ports.values()].filter(passes));
  }

  /** Returns the ports to pass it on to. */
  heardReport(
    from: SnoopedPort,
    report: MembershipReport,
    packet: IpPacket,
    frame: Buffer,
  ): string[] {
    const isFirstOlder = report.type === 'join' && !this.hasOlderMembers(report.group);
    const { admitted, doubts } = from.report(report, packet.source, this.holdTime);
    if (isFirstOlder) this.instance.bridge.groupChanges$.next(report.group);
    for (const [group, doubt] of doubts) this.confirm(from, group, doubt);
    if (!admitted) this.instance.discard('a report has only joins that are refused');
    if (!admitted || (this.instance.options.proxy && isCircuit(from))) return [];
    if (report.type === 'join') this.suppressed.heardOlderReport(report.group);
    if (report.type === 'leave') this.askBesideRouters(report.group);
    // Guidelines 3 and 4: routers need not hear of a leave while we have other members.
    const isMoot =
      report.type === 'leave' &&
      [...this.instance.holdersOf(report.group)].some(
        (one) => one !== from && one.port.kind !== 'mesh',
      );
    const ports = this.upstream().filter(
      (to) => mayForward(from.port, to.port) && !(isMoot && isCircuit(to)),
    );
    if (admitted === report) return namesOf(ports);
    this.send(ports, frameOf(frame.subarray(6, 12), membershipPacket(packet.source, admitted)));
    return [];
  }

  /** RFC 4541 §2.1.1 (4): members behind a new port need not wait for the next General Query. */
  portCameUp({ port, options }: SnoopedPort): void {
    if (options.role === 'router') this.routersChanged();
    else this.asker.ask({ port: port.name, group: undefined, sources: [] });
    if (port.kind !== 'circuit') this.reporters.answer(this.queryPacket({}));
  }

  queryAll(asksPorts: boolean): void {
    const packet = this.queryPacket({ suppress: false });
    this.reporters.answer(packet);
    if (asksPorts) this.send([...this.instance.ports.values()], frameOf(this.instance.mac, packet));
  }

  /** Only the newest version has the S flag, which leaves routers' timers alone. Older hosts answer it too. */
  askQuietly(port: SnoopedPort, group: Address): void {
    this.send([port], frameOf(this.instance.mac, this.queryPacket({ version: 3, group })));
  }

  keepMembers(until: number): void {
    const { instance, ipVersion } = this;
    const groups = [...instance.groups()].filter((group) => versionOf(group) === ipVersion);
    for (const group of groups)
      for (const { members } of instance.holdersOf(group)) members.keep(group, until);
    const isWorthWarning = this.standIn.isUnqueried && groups.length > 0;
    if (isWorthWarning && !this.hasWarned)
      instance.bridge.host.log('warn', UNQUERIED, {
        vpls: instance.bridge.options.name,
        version: ipVersion,
      });
    this.hasWarned = isWorthWarning;
  }

  stop(): void {
    for (const part of [this.standIn, this.suppressed, this.asker, this.reporters, this.routers])
      part.stop();
  }

  private timersOf(query: MembershipQuery | undefined): QuerierOptions {
    const { own } = this;
    if (!query)
      return { ...own, version: this.standIn.version, queryInterval: this.standIn.queryInterval };
    return {
      ...own,
      version: query.version,
      robustness: query.robustness || own.robustness,
      queryInterval: query.interval || own.queryInterval,
      responseInterval: Math.max(own.responseInterval, query.maxResponse),
    };
  }

  /** Every PE needs the reports, since a source may be behind any. Hosts must not hear them. */
  private upstream(): SnoopedPort[] {
    return [...this.instance.ports.values()].filter((to) =>
      isCircuit(to) ? this.isRouter(to) : to.options.role !== 'host',
    );
  }

  /** What may have lost its last member on a port goes, unless a host there answers. */
  private confirm(from: SnoopedPort, group: Address, doubt: Doubt): void {
    const port = from.port.name;
    if (from.options.fastLeave) return from.members.lower(group, doubt, 0);
    const { version, robustness, lastMemberInterval } = this.timers;
    if (version === 1 || (isCircuit(from) && this.routers.querier?.port === port)) return;
    from.members.lower(group, doubt, robustness * lastMemberInterval);
    if (doubt.wholeGroup || version < 3) this.asker.ask({ port, group, sources: [] });
    if (version === 3)
      for (const sources of inMessages(doubt.sources)) this.asker.ask({ port, group, sources });
  }

  /** The host that left may have kept one there quiet, and no router will ask for it. */
  private askBesideRouters(group: Address): void {
    if (this.hasRouterQuerier) return;
    for (const port of this.upstream().filter(isCircuit)) this.askQuietly(port, group);
  }

  private report(circuit: SnoopedPort | undefined, packet: IpPacket): void {
    const ports = circuit ? [circuit] : this.upstream().filter((to) => !isCircuit(to));
    this.send(ports, frameOf(this.instance.mac, packet));
    // Only an older report is addressed to its group.
    if (!circuit && !isLinkLocalGroup(packet.destination))
      this.suppressed.heardOlderReport(packet.destination);
  }

  private sendQuery({ port, group, sources }: Question): void {
    // A router that we have not heard yet may be behind a new port, and may speak the newest version.
    const version = group || this.hasRouterQuerier ? this.timers.version : 3;
    const packet = this.queryPacket({ version, group, sources });
    this.instance.bridge.send(port, frameOf(this.instance.mac, packet));
  }

  /** The S flag marks a query that goes to only part of the LAN. */
  private queryPacket(fields: Partial<MembershipQuery>): IpPacket {
    const { version, robustness, queryInterval, responseInterval, lastMemberInterval } =
      this.timers;
    return membershipPacket(PROXY_ADDRESS[this.ipVersion], {
      type: 'query',
      version,
      group: undefined,
      sources: [],
      maxResponse: fields.group ? lastMemberInterval : responseInterval,
      suppress: true,
      robustness,
      interval: queryInterval,
      ...fields,
    });
  }

  private send(ports: readonly SnoopedPort[], frame: Buffer): void {
    for (const { port } of ports) this.instance.bridge.send(port.name, frame);
  }
}
