/**
 * All that protocol code may know of the world. `system/` is the real one; `memory/` is simulated
 * and carries the same bytes.
 */
import type { Observable } from 'rxjs';
import { type Address, type IpVersion, versionOf } from '../core/address';
import type { Endpoint } from '../core/endpoint';
import type { Prefix } from '../core/prefix';

export interface Cancellable {
  cancel(): void;
}

export interface Clock {
  /** Milliseconds since 1970. It never steps back. */
  now(): number;
  after(milliseconds: number, action: () => void): Cancellable;
  /** Runs `action` once the input that is already waiting has had its turn. */
  defer(action: () => void): Cancellable;
  sleep(milliseconds: number): Promise<void>;
}

export interface ConnectionHandler {
  data(bytes: Buffer): void;
  /** What was written has left, so the connection is no longer congested. */
  drained(): void;
  /** The other end or the network ended it. Never called after our own `close`. */
  closed(reason: string): void;
}

/** A TCP connection. */
export interface Connection {
  readonly local: Endpoint;
  readonly remote: Endpoint;
  /** Enough is waiting to be sent that a writer should hold back until `drained`. */
  readonly congested: boolean;
  /** How many of the bytes that were written the network has yet to take. */
  readonly unsent: number;
  attach(handler: ConnectionHandler): void;
  /** The bytes must not change afterwards: they may be shared between connections. */
  write(bytes: Buffer): void;
  /** Sends what was written, as far as the other end takes it promptly, and closes. */
  close(): void;
}

export interface TcpSecurity {
  /** The TCP-MD5 key (RFC 2385). */
  readonly password?: string;
  /** We send with a TTL of 255, and take only what has crossed at most this many links (RFC 5082). */
  readonly maxHops?: number;
}

/** What a listener asks of the peers in a prefix. The longest prefix applies. */
export interface PeerSecurity extends TcpSecurity {
  readonly peers: Prefix;
}

export interface DialRequest {
  /** If it can't be applied, the dial fails. */
  readonly security?: TcpSecurity;
  readonly remote: Endpoint;
  readonly localAddress: Address | undefined;
  connected(connection: Connection): void;
  failed(reason: string): void;
}

export interface Listener {
  readonly endpoint: Endpoint;
  close(): void;
}

/** Packets are marked as network control (DSCP CS6). Only `udp` can be IPv6. */
export type DatagramBinding =
  /** UDP to and from a link-local group on one interface, with a TTL of 1. */
  | {
      readonly kind: 'udp-group';
      readonly group: Address;
      readonly port: number;
      readonly interface: string;
    }
  /** Routed UDP, with checksums, between one of our addresses and others of its IP version. */
  | { readonly kind: 'udp'; readonly address: Address; readonly port: number }
  /**
   * An IP protocol on one interface, with a TTL of 255. It also takes the packets with Router Alert
   * that this host would forward.
   */
  | { readonly kind: 'raw'; readonly protocol: number; readonly interface: string };

export function versionOfBinding(binding: DatagramBinding): IpVersion {
  return binding.kind === 'udp' ? versionOf(binding.address) : 'ipv4';
}

export interface Datagram {
  readonly from: Address;
  /** Without IP and UDP headers. The receiver may keep it. */
  readonly payload: Buffer;
}

/** Packets that a socket could not send, or could not take in. */
export interface Loss {
  /** Like `there is no route to 192.0.2.2`. */
  readonly cause: string;
  readonly packets: number;
  /** The MTU that a frame would have fitted, where its size is the cause. */
  readonly neededMtu?: number;
}

export type LossHandler = (loss: Loss) => void;

export interface DatagramSocket {
  /** UDP goes to the port that the socket has. Never throws: a datagram may be lost. */
  send(to: Address, payload: Buffer, options?: { readonly routerAlert?: boolean }): void;
  close(): void;
}

/**
 * Whole Ethernet frames on one interface. It hears all that others send there, whoever they are for,
 * as a wire would carry them: with their VLAN tags and checksums, and cut to size.
 */
export interface FrameSocket {
  readonly mac: Buffer;
  /** Never throws: a frame may be lost. */
  send(frame: Buffer): void;
  close(): void;
}

export interface Network {
  /** Throws an InputError that names the cause and the fix. */
  openFrames(
    interfaceName: string,
    receive: (frame: Buffer) => void,
    lost?: LossHandler,
  ): FrameSocket;
  /** Rejects with an InputError that names the cause and the fix. */
  listen(
    endpoint: Endpoint,
    accept: (connection: Connection) => void,
    security?: readonly PeerSecurity[],
  ): Promise<Listener>;
  dial(request: DialRequest): Cancellable;
  /** Throws an InputError that names the cause and the fix. */
  openDatagrams(
    binding: DatagramBinding,
    receive: (datagram: Datagram) => void,
    lost?: LossHandler,
  ): DatagramSocket;
  /** Throws an InputError where this host can't apply TCP-MD5 or TTL security. */
  checkSecurity(security: TcpSecurity): void;
}

export interface InterfaceAddress {
  readonly address: Address;
  readonly subnet: Prefix;
}

export interface NetworkInterface {
  readonly name: string;
  /** The kernel's number. It tells an interface from an earlier one of the same name. */
  readonly index?: number;
  /** It is enabled and has a carrier. */
  readonly up: boolean;
  readonly loopback: boolean;
  /** The primary address of each IP version comes before the others. None is link-local. */
  readonly addresses: readonly InterfaceAddress[];
}

export interface NextHop {
  /** Undefined where the destination is on the link itself. */
  readonly address: Address | undefined;
  readonly interface: string | undefined;
}

export interface ProviderRoute {
  readonly prefix: Prefix;
  readonly metric: number;
  /** None where the prefix is our own. */
  readonly nextHops: readonly NextHop[];
}

/** What the operating system knows: its interfaces and its main routing table. */
export interface Host {
  /** Starts following them; until then there are none. Throws an InputError that names the fix. */
  follow(): void;
  interfaces(): readonly NetworkInterface[];
  /** Undefined where it is unknown, or there is no limit. */
  mtuOf(interfaceName: string): number | undefined;
  /** The usable routes: for each prefix the one with the lowest metric. */
  routes(): readonly ProviderRoute[];
  /** The longest match, unless that is a blackhole. */
  routeTo(address: Address): ProviderRoute | undefined;
  /** Interfaces or routes have changed. */
  readonly changes$: Observable<void>;
  close(): void;
}

export const LOG_LEVELS = ['error', 'warn', 'info', 'debug'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
export type LogFields = Readonly<Record<string, string | number | boolean | undefined>>;
export type Log = (level: LogLevel, message: string, fields?: LogFields) => void;

export const LOG_FORMATS = ['auto', 'text', 'json'] as const;

export interface LogOptions {
  readonly level: LogLevel;
  readonly format: (typeof LOG_FORMATS)[number];
}

export interface Platform {
  readonly clock: Clock;
  readonly network: Network;
  readonly host: Host;
  readonly log: Log;
  /** No peer holds state from an earlier run. Only a simulated host can know that. */
  readonly isFirstStart?: boolean;
  /** From 0 up to, but not including, 1. */
  random(): number;
}
