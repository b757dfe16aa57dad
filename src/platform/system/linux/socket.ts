import type { node } from 'koffi';
import { type Address, addressBytes, addressFromBytes, versionOf } from '../../../core/address';
import type { Endpoint } from '../../../core/endpoint';
import { checked, lastCode, libc } from './libc';
import type { Message } from './message';

export const FAMILY = { ipv4: 2, ipv6: 10, netlink: 16, packet: 17 } as const;
export const TYPE = { stream: 1, datagram: 2, raw: 3 } as const;

const NONBLOCK_AND_CLOEXEC = 0x800 | 0x80000;
const ADDRESS_BYTES = 128;
/** Where SO_MEMINFO has SK_MEMINFO_DROPS. */
const DROPS_AT = 32;

/** Level and number, from the kernel's headers. */
const OPTIONS = {
  SO_REUSEADDR: [1, 2],
  SO_ERROR: [1, 4],
  SO_SNDBUF: [1, 7],
  SO_RCVBUF: [1, 8],
  SO_LINGER: [1, 13],
  SO_BINDTODEVICE: [1, 25],
  SO_SNDBUFFORCE: [1, 32],
  SO_RCVBUFFORCE: [1, 33],
  SO_MEMINFO: [1, 55],
  IP_TOS: [0, 1],
  IP_TTL: [0, 2],
  IP_OPTIONS: [0, 4],
  IP_ROUTER_ALERT: [0, 5],
  IP_MTU_DISCOVER: [0, 10],
  IP_MINTTL: [0, 21],
  IP_MULTICAST_IF: [0, 32],
  IP_MULTICAST_TTL: [0, 33],
  IP_MULTICAST_LOOP: [0, 34],
  IP_ADD_MEMBERSHIP: [0, 35],
  IPV6_UNICAST_HOPS: [41, 16],
  IPV6_V6ONLY: [41, 26],
  IPV6_TCLASS: [41, 67],
  IPV6_MINHOPCOUNT: [41, 73],
  PACKET_ADD_MEMBERSHIP: [263, 1],
  PACKET_AUXDATA: [263, 8],
  PACKET_VNET_HDR: [263, 15],
  TCP_SAVE_SYN: [6, 27],
  TCP_SAVED_SYN: [6, 28],
  TCP_MD5SIG_EXT: [6, 32],
} as const;
type Option = keyof typeof OPTIONS;

export function integers(...values: number[]): Buffer {
  return Buffer.from(Int32Array.from(values).buffer);
}

/** A `sockaddr_in` or `sockaddr_in6`. */
export function socketAddress(address: Address, port: number): Buffer {
  const version = versionOf(address);
  const bytes = Buffer.alloc(version === 'ipv4' ? 16 : 28);
  bytes.writeUInt16LE(FAMILY[version], 0);
  bytes.writeUInt16BE(port, 2);
  bytes.set(addressBytes(address), version === 'ipv4' ? 4 : 8);
  return bytes;
}

export function endpointOf(bytes: Buffer): Endpoint {
  const isIpv4 = bytes.readUInt16LE(0) === FAMILY.ipv4;
  const address = isIpv4 ? addressFromBytes(bytes, 4, 4) : addressFromBytes(bytes, 8, 16);
  return { address, port: bytes.readUInt16BE(2) };
}

/** A non-blocking socket. Its methods throw a SystemCallError unless they say otherwise. */
export class LinuxSocket {
  /** The socket address that the last `receive` or `accept` came from. */
  readonly sender: Buffer = Buffer.alloc(ADDRESS_BYTES);
  private readonly length: Buffer = integers(0);
  private poller: node.PollHandle | undefined;
  private pending: NodeJS.Immediate | undefined;
  private open: boolean = true;
  private drops: number = 0;

  private constructor(private readonly fd: number) {}

  static open(family: number, type: number, protocol: number = 0): LinuxSocket {
    const fd = libc().socket(family, type | NONBLOCK_AND_CLOEXEC, protocol);
    return new LinuxSocket(checked('socket', fd));
  }

  get isOpen(): boolean {
    return this.open;
  }

  /** Closes the socket if `steps` throws. */
  prepare(steps: (socket: LinuxSocket) => void): LinuxSocket {
    try {
      steps(this);
      return this;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  set(option: Option, value: number | Buffer): void {
    const [level, name] = OPTIONS[option];
    const bytes = typeof value === 'number' ? integers(value) : value;
    checked(option, libc().setsockopt(this.fd, level, name, bytes, bytes.length));
  }

  get(option: Option, size: number): Buffer {
    const [level, name] = OPTIONS[option];
    const value = Buffer.alloc(size);
    checked(option, libc().getsockopt(this.fd, level, name, value, this.room(size)));
    return value.subarray(0, this.length.readInt32LE());
  }

  /** Going past the host's limit needs CAP_NET_ADMIN. Without it, the limit has to do. */
  growBuffer(option: 'SO_SNDBUF' | 'SO_RCVBUF', bytes: number): void {
    try {
      this.set(`${option}FORCE`, bytes);
    } catch {
      this.set(option, bytes);
    }
  }

  bind(address: Buffer): void {
    checked('bind', libc().bind(this.fd, address, address.length));
  }

  /** It has ended, well or not, once the socket is writable. */
  startConnecting(address: Buffer): void {
    const result = libc().connect(this.fd, address, address.length);
    if (result < 0 && lastCode() !== 'EINPROGRESS') checked('connect', result);
  }

  listen(backlog: number): void {
    checked('listen', libc().listen(this.fd, backlog));
  }

  /** Undefined where none is waiting. */
  accept(): LinuxSocket | undefined {
    const fd = libc().accept4(this.fd, this.sender, this.room(ADDRESS_BYTES), NONBLOCK_AND_CLOEXEC);
    if (fd < 0 && lastCode() === 'EAGAIN') return undefined;
    return new LinuxSocket(checked('accept', fd));
  }

  localEndpoint(): Endpoint {
    return endpointOf(this.localAddress());
  }

  localAddress(): Buffer {
    const address = Buffer.alloc(ADDRESS_BYTES);
    checked('getsockname', libc().getsockname(this.fd, address, this.room(ADDRESS_BYTES)));
    return address;
  }

  /** Returns the code of an error, if there was one. */
  send(data: Buffer, to: Buffer): string | undefined {
    return libc().sendto(this.fd, data, data.length, 0, to, to.length) < 0 ? lastCode() : undefined;
  }

  /** Returns a size, or the code of an error. Reading an error clears it. */
  receive(into: Buffer): number | string {
    const room = this.room(ADDRESS_BYTES);
    const size = libc().recvfrom(this.fd, into, into.length, 0, this.sender, room);
    return size < 0 ? lastCode() : size;
  }

  /** Like `receive`, with the control messages. */
  receiveMessage(message: Message): number | string {
    message.reset();
    const size = libc().recvmsg(this.fd, message.header, 0);
    return size < 0 ? lastCode() : size;
  }

  /** How many packets the kernel has dropped in place of queueing them here, since the last call. */
  newDrops(): number {
    const info = Buffer.alloc(DROPS_AT + 4);
    const [level, name] = OPTIONS.SO_MEMINFO;
    if (!this.open || libc().getsockopt(this.fd, level, name, info, this.room(info.length)) < 0)
      return 0;
    const before = this.drops;
    this.drops = info.readUInt32LE(DROPS_AT);
    return (this.drops - before) >>> 0;
  }

  /** Calls `action` once a turn of the event loop, while the socket is ready or has an error. */
  watch(readiness: 'readable' | 'writable', action: () => void): void {
    const events = { [readiness]: true };
    // koffi swallows what its callback throws, so the work is done outside it.
    const notice = (status: unknown): void => {
      this.pending ??= setImmediate(() => {
        this.pending = undefined;
        // libuv stops polling at an error, like that of a link that flaps.
        if (status !== 0) this.poller?.start(events, notice);
        action();
      });
    };
    this.unwatch();
    this.poller = libc().poll(this.fd, events, notice);
  }

  unwatch(): void {
    clearImmediate(this.pending);
    this.pending = undefined;
    this.poller?.close();
    this.poller = undefined;
  }

  /** Hands the descriptor to another owner. */
  release(): number {
    this.unwatch();
    this.open = false;
    return this.fd;
  }

  close(): void {
    if (this.open) libc().close(this.release());
  }

  private room(size: number): Buffer {
    this.length.writeInt32LE(size);
    return this.length;
  }
}
