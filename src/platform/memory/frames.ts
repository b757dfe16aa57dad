/** Ethernet between the hosts of a simulated network. */
import { Subject } from 'rxjs';
import { isRoutableSource } from '../../core/address';
import { MultiMap, obtain } from '../../core/collections';
import { DecodeError, InputError } from '../../core/errors';
import {
  ETHERNET_HEADER,
  ethernetFrame,
  ETHERTYPE,
  ethertypeOf,
  macBytes,
  macFromBytes,
} from '../../core/ethernet';
import { type IpPacket, readIp, withTtl } from '../../core/ip';
import { arpFrame, readArp } from '../ethernet-link';
import { LINK_DOWN, mtuNeededBy, tooBig } from '../losses';
import type { Clock, FrameSocket, LossHandler } from '../platform';
import type { Port } from './addressing';
import { HostTables } from './host-tables';
import type { Topology } from './topology';

/** What a capture of the simulated network sees. */
export interface SentFrame {
  readonly time: number;
  readonly port: Port;
  readonly frame: Buffer;
}

/** The IP packet in a frame that is addressed to the port, if there is a sound one. */
function packetFor(port: Port, frame: Buffer): IpPacket | undefined {
  if (frame.length < ETHERNET_HEADER) return undefined;
  const type = frame.readUInt16BE(12);
  if (type !== ETHERTYPE.ipv4 && type !== ETHERTYPE.ipv6) return undefined;
  if (macFromBytes(frame) !== port.mac) return undefined;
  try {
    return readIp(frame.subarray(ETHERNET_HEADER));
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    return undefined;
  }
}

export class MemoryFrames {
  readonly frames$: Subject<SentFrame> = new Subject();
  private readonly bound: MultiMap<Port, (frame: Buffer) => void> = new MultiMap();
  private readonly tables: Map<string, HostTables> = new Map();

  constructor(
    private readonly clock: Clock,
    private readonly topology: Topology,
  ) {}

  open(
    node: string,
    name: string,
    receive: (frame: Buffer) => void,
    lost?: LossHandler,
  ): FrameSocket {
    const port = this.topology.portsOf(node).find((own) => own.name === name);
    if (!port) throw new InputError(`this node has no interface ${name}; add a link`);
    const listener = (frame: Buffer): void => receive(frame);
    this.bound.add(port, listener);
    return {
      mac: macBytes(port.mac),
      send: (frame): void => {
        if (!this.bound.get(port).has(listener)) return;
        if (!this.topology.isUp(port)) return lost?.(LINK_DOWN);
        if (mtuNeededBy(frame) > (port.link.mtu ?? Infinity)) return lost?.(tooBig(frame));
        this.transmit(port, frame);
      },
      close: (): void => this.bound.delete(port, listener),
    };
  }

  private transmit(port: Port, frame: Buffer): void {
    this.frames$.next({ time: this.clock.now(), port, frame });
    const receivers = this.topology.receivers(port, undefined);
    const delay = this.topology.transit(port.link);
    if (delay === undefined) return;
    this.clock.after(delay, () => {
      for (const far of receivers) {
        this.answerArp(far, frame);
        this.route(far, frame);
        for (const receive of [...this.bound.get(far)]) receive(Buffer.from(frame));
      }
    });
  }

  /** A router's kernel would, between the provider's links. A customer's unicast goes no further. */
  private route(port: Port, frame: Buffer): void {
    const packet = port.link.subnets ? undefined : packetFor(port, frame);
    if (!packet || packet.ttl <= 1 || !isRoutableSource(packet.source)) return;
    const { topology } = this;
    const tables = obtain(this.tables, port.node, () => new HostTables(topology, port.node, []));
    const hop = tables.routeTo(packet.destination)?.nextHops.at(0);
    const out = topology.portsOf(port.node).find(({ name }) => name === hop?.interface);
    const next = out && topology.receivers(out, hop?.address ?? packet.destination).at(0);
    if (!out || !next) return;
    const bytes = withTtl(frame.subarray(ETHERNET_HEADER), packet.ttl - 1);
    this.transmit(
      out,
      ethernetFrame(macBytes(next.mac), macBytes(out.mac), ethertypeOf(bytes), bytes),
    );
  }

  /** A host's kernel would. */
  private answerArp(port: Port, frame: Buffer): void {
    const arp = readArp(frame);
    if (!arp?.isRequest || !port.addresses.some(({ address }) => address === arp.target)) return;
    this.transmit(port, arpFrame(macBytes(port.mac), arp.target, arp.sender, arp.senderMac));
  }
}
