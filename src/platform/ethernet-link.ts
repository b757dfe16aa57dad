/** One Ethernet interface, below the host's own IP stack. So VRFs need nothing of the kernel. */
import {
  type Address,
  addressFromBytes,
  ipv4Number,
  type IpVersion,
  isMulticast,
  versionOf,
} from '../core/address';
import { ByteWriter } from '../core/bytes';
import { obtain } from '../core/collections';
import { DecodeError } from '../core/errors';
import {
  ethernetFrame,
  ETHERTYPE,
  ethertypeOf,
  groupMac,
  headerLength,
  isGroupFrame,
  linkLocalOf,
} from '../core/ethernet';
import { type IpPacket, readIp, writeIp } from '../core/ip';
import type { IpLink } from './ip-link';
import { lossOf } from './losses';
import type { Clock, FrameSocket, InterfaceAddress, LossHandler } from './platform';

const BROADCAST = Buffer.alloc(6, 0xff);
/** Ethernet, IPv4, and the sizes of their addresses (RFC 826). */
const ARP_FOR_IPV4 = Buffer.from('000108000604', 'hex');
export const ASK_AGAIN_MS = 1000;
/** How long packets wait for a neighbor to answer (RFC 4861 §7.2.2). */
const GIVE_UP_MS = 3000;
/** After this long, we ask whether the address has moved. */
const STALE_MS = 30_000;
const MOST_NEIGHBORS = 4096;
const MOST_WAITING = 64;

interface Neighbor {
  mac: Buffer | undefined;
  askAt: number;
  /** For the packets that are waiting. */
  giveUpAt: number;
  waiting: { readonly type: number; readonly payload: Buffer }[];
}

export interface LinkOwner {
  readonly lost: LossHandler;
  /** Packets wait for a neighbor, so `askAgain` is due in `ASK_AGAIN_MS`. */
  waiting(): void;
}

export interface Arp {
  readonly isRequest: boolean;
  readonly senderMac: Buffer;
  readonly sender: Address;
  readonly target: Address;
}

export function readArp(frame: Buffer): Arp | undefined {
  const start = headerLength(frame);
  if (frame.length < start + 28 || frame.readUInt16BE(start - 2) !== ETHERTYPE.arp)
    return undefined;
  const arp = frame.subarray(start);
  if (!arp.subarray(0, 6).equals(ARP_FOR_IPV4)) return undefined;
  const [sender, target] = [addressFromBytes(arp, 14, 4), addressFromBytes(arp, 24, 4)];
  return { isRequest: arp[7] === 1, senderMac: arp.subarray(8, 14), sender, target };
}

/** With `targetMac`, it is a reply. */
export function arpFrame(
  senderMac: Buffer,
  sender: Address,
  target: Address,
  targetMac?: Buffer,
): Buffer {
  const writer = new ByteWriter(28)
    .bytes(ARP_FOR_IPV4)
    .u16(targetMac ? 2 : 1)
    .bytes(senderMac)
    .u32(ipv4Number(sender));
  writer.bytes(targetMac ?? Buffer.alloc(6)).u32(ipv4Number(target));
  return ethernetFrame(targetMac ?? BROADCAST, senderMac, ETHERTYPE.arp, writer.finish());
}

export class EthernetLink implements IpLink {
  private readonly neighbors: Map<Address, Neighbor> = new Map();
  private readonly unresolved: Map<Address, Neighbor> = new Map();
  private readonly linkLocal: Address;

  constructor(
    readonly name: string,
    readonly addresses: readonly InterfaceAddress[],
    readonly socket: FrameSocket,
    private readonly clock: Clock,
    private readonly owner?: LinkOwner,
  ) {
    this.linkLocal = linkLocalOf(socket.mac);
  }

  addressOf(version: IpVersion): Address | undefined {
    return version === 'ipv6'
      ? this.linkLocal
      : this.addresses.find(({ address }) => versionOf(address) === version)?.address;
  }

  send(packet: IpPacket, nextHop?: Address): void {
    this.sendIp(writeIp(packet), nextHop ?? packet.destination);
  }

  /** `to` is a group or a neighbor. */
  sendIp(bytes: Buffer, to: Address): void {
    if (isMulticast(to)) this.sendFrame(groupMac(to), ethertypeOf(bytes), bytes);
    else this.sendTo(to, ethertypeOf(bytes), bytes);
  }

  sendFrame(to: Buffer, type: number, payload: Buffer): void {
    this.socket.send(ethernetFrame(to, this.socket.mac, type, payload));
  }

  /** An IPv6 neighbor can be reached once it has sent us something. */
  sendTo(address: Address, type: number, payload: Buffer): void {
    const neighbor = this.neighborAt(address);
    if (neighbor.mac) this.sendFrame(neighbor.mac, type, payload);
    else this.hold(address, neighbor, type, payload);
    this.ask(address, neighbor);
  }

  learn(address: Address, mac: Buffer): void {
    const neighbor = this.neighborAt(address);
    const known = (neighbor.mac = Buffer.from(mac));
    neighbor.askAt = this.clock.now() + STALE_MS;
    this.unresolved.delete(address);
    for (const { type, payload } of neighbor.waiting.splice(0))
      this.sendFrame(known, type, payload);
  }

  /** Whether a frame is for all, or for us. */
  takes(frame: Buffer): boolean {
    return isGroupFrame(frame) || this.socket.mac.compare(frame, 0, 6) === 0;
  }

  /** The IP packet in a frame that is for us, if there is a sound one. */
  packetIn(frame: Buffer): IpPacket | undefined {
    const start = headerLength(frame);
    const type = frame.readUInt16BE(start - 2);
    if ((type !== ETHERTYPE.ipv4 && type !== ETHERTYPE.ipv6) || !this.takes(frame))
      return undefined;
    try {
      return readIp(frame.subarray(start));
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      this.discardMalformed();
      return undefined;
    }
  }

  discardMalformed(): void {
    this.owner?.lost(lossOf(`a packet on ${this.name} is cut short or has a bad checksum`));
  }

  close(): void {
    this.forgetNeighbors();
    this.socket.close();
  }

  private hold(address: Address, neighbor: Neighbor, type: number, payload: Buffer): void {
    if (neighbor.waiting.length >= MOST_WAITING) return this.discardUnresolved(address, 1);
    if (neighbor.waiting.push({ type, payload }) > 1) return;
    neighbor.giveUpAt = this.clock.now() + GIVE_UP_MS;
    this.unresolved.set(address, neighbor);
    this.owner?.waiting();
  }

  private ask(address: Address, neighbor: Neighbor): void {
    if (this.clock.now() < neighbor.askAt) return;
    neighbor.askAt = this.clock.now() + ASK_AGAIN_MS;
    const own = versionOf(address) === 'ipv4' ? this.addressOf('ipv4') : undefined;
    if (own) this.socket.send(arpFrame(this.socket.mac, own, address));
  }

  askAgain(): void {
    for (const [address, neighbor] of this.unresolved) {
      if (this.clock.now() < neighbor.giveUpAt) this.ask(address, neighbor);
      else this.giveUp(address, neighbor);
    }
    if (this.unresolved.size > 0) this.owner?.waiting();
  }

  private giveUp(address: Address, { waiting }: Neighbor): void {
    this.unresolved.delete(address);
    this.discardUnresolved(address, waiting.splice(0).length);
  }

  private discardUnresolved(address: Address, packets: number): void {
    this.owner?.lost(lossOf(`the neighbor ${address} on ${this.name} is unresolved`, packets));
  }

  private forgetNeighbors(): void {
    for (const [address, neighbor] of this.unresolved) this.giveUp(address, neighbor);
    this.neighbors.clear();
  }

  private neighborAt(address: Address): Neighbor {
    if (this.neighbors.size > MOST_NEIGHBORS) this.forgetNeighbors();
    return obtain(this.neighbors, address, () => ({
      mac: undefined,
      askAt: 0,
      giveUpAt: 0,
      waiting: [],
    }));
  }
}
