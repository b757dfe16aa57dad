/** Shows what a speaker sends and receives. While nobody looks, it costs one test for each read or write. */
import { Subject } from 'rxjs';
import { type Address, parseAddress } from '../core/address';
import type { Endpoint } from '../core/endpoint';
import type {
  Connection,
  ConnectionHandler,
  Datagram,
  DatagramBinding,
  DatagramSocket,
  FrameSocket,
  LossHandler,
  Network,
  Platform,
} from './platform';
import { ipv4AddressOf } from './routing';

export type StreamProtocol = 'bgp' | 'ldp' | 'msdp';
export type Direction = 'sent' | 'received';

export interface StreamTraffic {
  readonly kind: 'open' | 'data' | 'close';
  readonly protocol: StreamProtocol;
  readonly connection: Connection;
  readonly payload?: Buffer;
}

export interface DatagramTraffic extends Datagram {
  readonly kind: 'datagram';
  readonly to: Address;
  readonly binding: DatagramBinding;
  readonly routerAlert: boolean;
}

export type Traffic = { readonly direction: Direction } & (
  StreamTraffic | DatagramTraffic | { readonly kind: 'frame'; readonly frame: Buffer }
);

const NO_ADDRESS = parseAddress('0.0.0.0');

class TappedConnection implements Connection {
  readonly local: Endpoint;
  readonly remote: Endpoint;
  private closed: boolean = false;

  constructor(
    private readonly inner: Connection,
    private readonly protocol: StreamProtocol,
    private readonly traffic$: Subject<Traffic>,
    opened: Direction,
  ) {
    this.local = inner.local;
    this.remote = inner.remote;
    this.show('open', opened);
  }

  get unsent(): number {
    return this.inner.unsent;
  }

  get congested(): boolean {
    return this.inner.congested;
  }

  attach(handler: ConnectionHandler): void {
    this.inner.attach({
      data: (bytes) => {
        this.show('data', 'received', bytes);
        handler.data(bytes);
      },
      drained: () => handler.drained(),
      closed: (reason) => {
        this.show('close', 'received');
        handler.closed(reason);
      },
    });
  }

  write(bytes: Buffer): void {
    this.show('data', 'sent', bytes);
    this.inner.write(bytes);
  }

  close(): void {
    this.show('close', 'sent');
    this.inner.close();
  }

  private show(kind: StreamTraffic['kind'], direction: Direction, payload?: Buffer): void {
    if (this.closed) return;
    this.closed = kind === 'close';
    if (!this.traffic$.observed) return;
    this.traffic$.next({ kind, direction, protocol: this.protocol, connection: this, payload });
  }
}

export class Tap {
  /** It holds payloads alone, and so never a TCP-MD5 key or digest. */
  readonly traffic$: Subject<Traffic> = new Subject();

  constructor(private readonly inner: Platform) {}

  /** The platform for a stage whose TCP connections carry `protocol`, on whatever port. */
  platformFor(protocol: StreamProtocol): Platform {
    const { inner, traffic$ } = this;
    const tapped = (connection: Connection, opened: Direction): Connection =>
      new TappedConnection(connection, protocol, traffic$, opened);
    const network: Network = {
      listen: (endpoint, accept, security) =>
        inner.network.listen(
          endpoint,
          (connection) => accept(tapped(connection, 'received')),
          security,
        ),
      dial: (request) =>
        inner.network.dial({
          ...request,
          connected: (connection) => request.connected(tapped(connection, 'sent')),
        }),
      openFrames: (name, receive, lost) => this.openFrames(name, receive, lost),
      openDatagrams: (binding, receive, lost) => this.openDatagrams(binding, receive, lost),
      checkSecurity: (security) => inner.network.checkSecurity(security),
    };
    const { clock, host, log } = inner;
    return { clock, host, log, network, random: () => inner.random() };
  }

  private openFrames(
    name: string,
    receive: (frame: Buffer) => void,
    lost?: LossHandler,
  ): FrameSocket {
    const { traffic$ } = this;
    const socket = this.inner.network.openFrames(
      name,
      (frame) => {
        if (traffic$.observed) traffic$.next({ kind: 'frame', direction: 'received', frame });
        receive(frame);
      },
      lost,
    );
    return {
      mac: socket.mac,
      send(frame): void {
        if (traffic$.observed) traffic$.next({ kind: 'frame', direction: 'sent', frame });
        socket.send(frame);
      },
      close: () => socket.close(),
    };
  }

  private openDatagrams(
    binding: DatagramBinding,
    receive: (datagram: Datagram) => void,
    lost?: LossHandler,
  ): DatagramSocket {
    const { traffic$ } = this;
    const kind = 'datagram';
    const socket = this.inner.network.openDatagrams(
      binding,
      (datagram) => {
        if (traffic$.observed) {
          const to = binding.kind === 'udp-group' ? binding.group : this.addressOf(binding);
          traffic$.next({
            ...datagram,
            kind,
            direction: 'received',
            to,
            binding,
            routerAlert: false,
          });
        }
        receive(datagram);
      },
      lost,
    );
    return {
      send: (to, payload, options): void => {
        if (traffic$.observed) {
          const [from, routerAlert] = [this.addressOf(binding), options?.routerAlert ?? false];
          traffic$.next({ kind, direction: 'sent', from, to, binding, payload, routerAlert });
        }
        socket.send(to, payload, options);
      },
      close: () => socket.close(),
    };
  }

  private addressOf(binding: DatagramBinding): Address {
    if (binding.kind === 'udp') return binding.address;
    const own = this.inner.host.interfaces().find(({ name }) => name === binding.interface);
    return (own && ipv4AddressOf(own))?.address ?? NO_ADDRESS;
  }
}
