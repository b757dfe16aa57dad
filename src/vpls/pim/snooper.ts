/** PIM snooping, relay and proxy in one VPLS instance (RFC 8220). */
import { type Address, type IpVersion, isUnicast, versionOf } from '../../core/address';
import { unique } from '../../core/collections';
import { DecodeError } from '../../core/errors';
import { macFromBytes } from '../../core/ethernet';
import { type Flow, type Tree } from '../../core/flow';
import { type IpPacket, PROTOCOL } from '../../core/ip';
import { ALL_PIM_ROUTERS, decodePim, MESSAGE_TYPES, type PimMessage } from '../../pim/wire';
import { prefixAddress } from '../../core/prefix';
import type { Bridge } from '../bridge';
import type { BridgePort, Interest, Snooper, Verdict } from '../ports';
import { isDormant, mayBeBidirGroup } from './context';
import { SnoopedLan } from './lan';
import type { PimSnoopingOptions } from './options';
import { AFTER_ASSERT, outgoingPorts } from './outgoing';

/** The others pass unread. */
const SNOOPED: readonly (PimMessage['type'] | undefined)[] = [
  'hello',
  'join-prune',
  'assert',
  'graft',
  'state-refresh',
  'df-election',
];

export class PimSnooper implements Snooper {
  readonly lans: Readonly<Record<IpVersion, SnoopedLan>>;

  constructor(
    private readonly bridge: Bridge,
    options: PimSnoopingOptions,
  ) {
    this.lans = {
      ipv4: new SnoopedLan(bridge, 'ipv4', options),
      ipv6: new SnoopedLan(bridge, 'ipv6', options),
    };
    bridge.snoopers = [...bridge.snoopers, this];
  }

  configure(options: PimSnoopingOptions): void {
    for (const lan of Object.values(this.lans)) lan.configure(options);
  }

  stop(): void {
    this.bridge.snoopers = this.bridge.snoopers.filter((one) => one !== this);
    for (const lan of Object.values(this.lans)) {
      lan.stop();
      for (const group of lan.states.groups()) this.bridge.groupChanges$.next(group);
    }
    this.bridge.routerChanges$.next();
  }

  control(port: BridgePort, packet: IpPacket, frame: Buffer): Verdict | undefined {
    if (packet.protocol !== PROTOCOL.pim) {
      this.lans[versionOf(packet.source)].connected.see(packet, frame);
      return undefined;
    }
    const { source: address, destination, payload, fragment } = packet;
    const version = versionOf(address);
    const type = MESSAGE_TYPES.at(payload[0] & 0xf);
    const isGraft = type === 'graft' && isUnicast(destination);
    if (destination !== ALL_PIM_ROUTERS[version] && !isGraft) return undefined;
    if (fragment || !SNOOPED.includes(type)) return 'flood';
    const message = isUnicast(address) ? this.read(packet) : undefined;
    if (message)
      return this.lans[version].receive({ address, port, mac: macFromBytes(frame, 6) }, message);
    this.bridge.host.forwarder.counters.discard('a snooped PIM packet is malformed');
    return [];
  }

  interestIn(flow: Flow): Interest | undefined {
    return outgoingPorts(this.lans[versionOf(flow.group)], flow, () =>
      this.bridge.snoopers.some((other) => other !== this && other.interestIn(flow)),
    );
  }

  routerPorts(version: IpVersion): Iterable<string> {
    return this.lans[version].routers.ports;
  }

  *trees(): Iterable<{ readonly tree: Tree; readonly ports: readonly string[] }> {
    for (const lan of Object.values(this.lans)) {
      for (const group of lan.states.groups()) {
        for (const source of lan.states.sources(group)) {
          const tree = { source, group };
          if (lan.states.of(source, group).every((state) => isDormant(lan, state))) continue;
          yield { tree, ports: unique(outgoingPorts(lan, tree, () => false)?.joined ?? []) };
        }
      }
    }
  }

  specialSources(version: IpVersion): Address[] {
    const { connectedSources } = this.lans[version].options;
    return connectedSources.map(prefixAddress).filter((one) => versionOf(one) === version);
  }

  mayBeNeededUnjoined(flow: Flow): boolean {
    const lan = this.lans[versionOf(flow.group)];
    // BIDIR-PIM has no source trees.
    const isSparse = lan.states.of(flow.source, flow.group).some(({ kind }) => kind === 'join');
    const mayBeBidir = !isSparse && mayBeBidirGroup(lan, flow.group);
    const reasons = [...(this.interestIn(flow)?.ports.values() ?? [])];
    return (
      mayBeBidir ||
      lan.asserts.has(flow) ||
      lan.connected.originOf(flow.source) !== undefined ||
      reasons.includes(AFTER_ASSERT)
    );
  }

  notesOn({ source, group }: Flow): string[] {
    const { states, warning, options } = this.lans[versionOf(group)];
    const prunes = states
      .of(source, group)
      .filter(({ kind, pendingUntil }) => kind !== 'join' && pendingUntil === undefined)
      .map(({ port, upstream }) => `${port.name} has pruned the source toward ${upstream}`);
    const full =
      states.size >= options.maxStates
        ? ['PIM snooping takes no more joins: raise max-states']
        : [];
    return [...prunes, ...full, ...(warning ? [warning] : [])];
  }

  portChanged({ name }: BridgePort, isUp: boolean): void {
    for (const lan of Object.values(this.lans)) lan.portChanged(name, isUp);
  }

  private read(packet: IpPacket): PimMessage | undefined {
    try {
      return decodePim(packet);
    } catch (error) {
      if (error instanceof DecodeError) return undefined;
      throw error;
    }
  }
}
