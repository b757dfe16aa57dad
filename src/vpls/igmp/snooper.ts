/** IGMP and MLD snooping in one instance: the members of each group, and so its ports (RFC 4541). */
import { type Address, IP_VERSIONS, type IpVersion, versionOf } from '../../core/address';
import { MultiMap } from '../../core/collections';
import type { Flow, Tree, Wildcard } from '../../core/flow';
import { type IpPacket, PROTOCOL } from '../../core/ip';
import { isMembershipPacket } from '../../membership/wire/decode';
import { membershipProtocol, type MembershipVersion } from '../../membership/wire/message';
import { ALL_PIM_ROUTERS } from '../../pim/wire/message';
import type { Log } from '../../platform/platform';
import { rateLimited } from '../../platform/scheduling';
import type { Bridge } from '../bridge';
import type { BridgePort, Interest, Snooper, Verdict } from '../ports';
import type { Instance } from './instance';
import type { IgmpSnoopingOptions } from './options';
import { helloHoldTime, readSnooped } from './packets';
import { type PortOwner, SnoopedPort } from './port';
import { SnoopedProtocol, UNQUERIED } from './protocol';

const nameOf = (version: IpVersion): string => membershipProtocol(version).toUpperCase();

export class IgmpSnooper implements Snooper, Instance, PortOwner {
  readonly ports: Map<string, SnoopedPort> = new Map();
  readonly protocols: Map<IpVersion, SnoopedProtocol> = new Map();
  readonly discards: Map<string, number> = new Map();
  private readonly holders: MultiMap<Address, SnoopedPort> = new MultiMap();
  private readonly log: Log;
  private hasHeardOfHosts: boolean = false;

  constructor(
    readonly bridge: Bridge,
    public options: IgmpSnoopingOptions,
    readonly mac: Buffer,
  ) {
    this.log = rateLimited(bridge.host.log, bridge.host.platform.clock);
    for (const version of IP_VERSIONS) {
      const own = options.versions[version];
      if (own) this.protocols.set(version, new SnoopedProtocol(this, version, own));
    }
    bridge.snoopers = [...bridge.snoopers, this];
    for (const port of bridge.ports.values()) this.portChanged(port, true);
  }

  /** Implied snooping keeps in the background of an instance that has only routers. */
  get isIdle(): boolean {
    return this.options.isImplied && !this.hasHeardOfHosts;
  }

  /** For any change but one of `versions`. What has been learned stays. */
  configure(options: IgmpSnoopingOptions): void {
    if (!options.isImplied) this.wake();
    const wasProxy = this.options.proxy;
    this.options = options;
    for (const port of this.ports.values()) this.configurePort(port);
    for (const protocol of this.protocols.values()) protocol.routersChanged();
    if (wasProxy === options.proxy) return;
    for (const group of this.holders.keys())
      this.protocols.get(versionOf(group))?.reporters.reconcile(group);
  }

  stop(): void {
    this.bridge.snoopers = this.bridge.snoopers.filter((one) => one !== this);
    for (const protocol of this.protocols.values()) protocol.stop();
    this.protocols.clear();
    for (const port of this.ports.values()) port.stop();
    this.bridge.routerChanges$.next();
  }

  control(from: BridgePort, packet: IpPacket, frame: Buffer): Verdict | undefined {
    const isPim = packet.protocol === PROTOCOL.pim;
    if (!isPim && !isMembershipPacket(packet)) return undefined;
    const version = versionOf(packet.destination);
    const [port, protocol] = [this.ports.get(from.name), this.protocols.get(version)];
    if (isPim) {
      const holdTime =
        packet.destination === ALL_PIM_ROUTERS[version] ? helloHoldTime(packet) : undefined;
      if (port && holdTime !== undefined) protocol?.heardRouter(port, packet.source, holdTime);
      return undefined;
    }
    if (!port || !protocol) return 'flood';
    const message = readSnooped(packet);
    if (message === undefined) return 'flood';
    if (typeof message === 'string') {
      this.discard(message);
      return [];
    }
    // A PE asks a new pseudowire only if it is not idle itself.
    if (message.type !== 'query' || (message.suppress && from.kind !== 'circuit')) this.wake();
    return message.type === 'query'
      ? protocol.heardQuery(port, message, packet, frame)
      : protocol.heardReport(port, message, packet, frame);
  }

  interestIn(flow: Flow): Interest | undefined {
    const version = versionOf(flow.group);
    const protocol = this.protocols.get(version);
    if (!protocol)
      return { ports: new Map(), joined: [], flooded: `${nameOf(version)} snooping is off` };
    const holders = this.holders.get(flow.group);
    if (holders.size === 0) return undefined;
    const ports = new Map<string, string>();
    // Where PIM is snooped, its routers get what they join (RFC 8220 §2.12). The others can't join.
    // Older reports go to every router port, where they may keep a member beside the router quiet.
    const routers =
      this.bridge.options.pim && !protocol.hasOlderMembers(flow.group)
        ? this.portsWithoutPim(version)
        : this.routerPorts(version);
    for (const name of routers) ports.set(name, 'multicast router');
    const joined: string[] = [];
    for (const holder of holders) {
      if (!holder.wants(flow)) continue;
      const kind = holder.members.groups.has(flow.group) ? nameOf(version) : 'static';
      ports.set(holder.port.name, `${kind} member`);
      joined.push(holder.port.name);
    }
    return { ports, joined };
  }

  *routerPorts(version: IpVersion): Iterable<string> {
    const protocol = this.protocols.get(version);
    for (const [name, port] of this.ports) if (protocol?.isRouter(port)) yield name;
  }

  *trees(): Iterable<{ readonly tree: Tree; readonly ports: readonly string[] }> {
    for (const group of this.holders.keys()) {
      const bySource = new MultiMap<Address | Wildcard, string>();
      for (const holder of this.holders.get(group))
        for (const source of [...holder.statics.get(group), ...holder.learned(group)])
          bySource.add(source, holder.port.name);
      for (const source of bySource.keys())
        yield { tree: { source, group }, ports: [...bySource.get(source)] };
    }
  }

  mayBeNeededUnjoined({ group }: Flow): boolean {
    // The explanation must stop at a refused join.
    if ([...this.ports.values()].some(({ refusals }) => refusals.has(group))) return false;
    const version = versionOf(group);
    const routers = this.bridge.options.pim
      ? this.portsWithoutPim(version)
      : this.routerPorts(version);
    return [...routers].length > 0;
  }

  notesOn(flow: Flow): string[] {
    const notes = [...this.ports].flatMap(([name, port]) => {
      const refusal = port.refusals.get(flow.group);
      if (refusal) return [`a join on ${name} was refused: ${refusal.reason}`];
      return port.holds(flow.group) && !port.wants(flow)
        ? [`the members on ${name} want other sources only`]
        : [];
    });
    return this.protocols.get(versionOf(flow.group))?.standIn.isUnqueried
      ? [...notes, UNQUERIED]
      : notes;
  }

  portChanged(changed: BridgePort, isUp: boolean): void {
    const old = this.ports.get(changed.name);
    this.ports.delete(changed.name);
    old?.stop();
    for (const { routers } of this.protocols.values()) routers.forget(changed.name);
    if (old?.options.role === 'router')
      for (const protocol of this.protocols.values()) protocol.routersChanged();
    if (!isUp) return;
    const port = new SnoopedPort(changed, this.bridge.host.platform.clock, this);
    this.ports.set(changed.name, port);
    this.configurePort(port);
    if (!this.isIdle || changed.kind === 'circuit') this.greet(port);
  }

  groups(): Iterable<Address> {
    return this.holders.keys();
  }

  versionOf(ipVersion: IpVersion): MembershipVersion {
    return this.protocols.get(ipVersion)?.timers.version ?? 3;
  }

  holdersOf(group: Address): ReadonlySet<SnoopedPort> {
    return this.holders.get(group);
  }

  discard(reason: string): void {
    this.discards.set(reason, 1 + (this.discards.get(reason) ?? 0));
  }

  room(): number {
    let room = this.options.limit;
    for (const { members } of this.ports.values()) room -= members.size;
    return room;
  }

  changed(port: SnoopedPort, group: Address): void {
    if (port.holds(group)) this.holders.add(group, port);
    else this.holders.delete(group, port);
    this.protocols.get(versionOf(group))?.reporters.reconcile(group);
    this.bridge.groupChanges$.next(group);
  }

  refused({ port }: SnoopedPort, group: Address, reason: string): void {
    const fields = { vpls: this.bridge.options.name, port: port.name, group };
    this.log('warn', `a join is refused: ${reason}`, fields);
  }

  private wake(): void {
    const wasIdle = this.isIdle;
    this.hasHeardOfHosts = true;
    if (!wasIdle) return;
    for (const port of this.ports.values()) if (port.port.kind !== 'circuit') this.greet(port);
  }

  private greet(port: SnoopedPort): void {
    for (const protocol of this.protocols.values()) protocol.portCameUp(port);
  }

  private *portsWithoutPim(version: IpVersion): Iterable<string> {
    const queried = this.protocols.get(version)?.routers.portsWithoutPim;
    for (const [name, { options }] of this.ports)
      if (options.role === 'router' || queried?.has(name)) yield name;
  }

  private configurePort(port: SnoopedPort): void {
    const protocols = [...this.protocols.values()];
    port.configure(this.options, Math.max(0, ...protocols.map(({ holdTime }) => holdTime)));
    if (port.options.role === 'host')
      for (const { routers } of protocols) routers.forget(port.port.name);
  }
}
