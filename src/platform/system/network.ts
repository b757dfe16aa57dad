import { connect, createServer, type Socket } from 'node:net';
import { parseAddress, unmapIpv4 } from '../../core/address';
import type { Endpoint } from '../../core/endpoint';
import type {
  Cancellable,
  Connection,
  ConnectionHandler,
  Datagram,
  DatagramBinding,
  DatagramSocket,
  DialRequest,
  FrameSocket,
  Listener,
  Log,
  LossHandler,
  Network,
  PeerSecurity,
  TcpSecurity,
} from '../platform';
import { rateLimited } from '../scheduling';
import { isSecured } from '../security';
import { systemClock } from './clock';
import { SystemDatagrams } from './datagrams';
import { openFrames } from './frames';
import { checkSecurity } from './linux/tcp-options';
import { dialSecured, SecuredListener } from './secured-tcp';
import { describeSocketError, listenError } from './socket-errors';

const CONGESTED_BYTES = 1 << 20;
/** How many bytes each byte that waits may keep alive. */
const MOST_PINNED = 8;
const READ_SLICE_MS = 5;
const CLOSE_GRACE_MS = 1000;
const TCP_KEEPALIVE_MS = 60_000;

function toEndpoint(address: string | undefined, port: number | undefined): Endpoint | undefined {
  if (address === undefined || port === undefined) return undefined;
  return { address: unmapIpv4(parseAddress(address.replace(/%.*/, ''))), port };
}

/** A small slice that waits for a slow reader would keep the whole of its buffer alive. */
function detached(bytes: Buffer): Buffer {
  if (bytes.length * MOST_PINNED >= bytes.buffer.byteLength) return bytes;
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}

/** Hands input to its readers in turn and in short slices, so that timers and the API keep up. */
class ReadQueue {
  private readonly waiting: Set<() => void> = new Set();
  private scheduled: boolean = false;

  add(read: () => void): void {
    this.waiting.add(read);
    this.schedule();
  }

  private schedule(): void {
    if (this.scheduled || this.waiting.size === 0) return;
    this.scheduled = true;
    setImmediate(() => {
      const deadline = performance.now() + READ_SLICE_MS;
      for (const read of this.waiting) {
        this.waiting.delete(read);
        read();
        if (performance.now() > deadline) break;
      }
      this.scheduled = false;
      this.schedule();
    });
  }
}

class SocketConnection implements Connection {
  private handler: ConnectionHandler | undefined;
  private reason: string = 'the neighbor closed the connection';

  constructor(
    private readonly socket: Socket,
    readonly local: Endpoint,
    readonly remote: Endpoint,
    reads: ReadQueue,
  ) {
    const read = (): void => this.read();
    socket.setNoDelay(true);
    // With a hold time of 0, nothing else would notice a neighbor that has vanished.
    socket.setKeepAlive(true, TCP_KEEPALIVE_MS);
    socket.on('readable', () => reads.add(read));
    socket.on('drain', () => this.handler?.drained());
    socket.on('error', (error) => (this.reason = describeSocketError(error)));
    socket.on('end', () => this.lost());
    socket.on('close', () => this.lost());
  }

  get unsent(): number {
    return this.socket.writableLength;
  }

  get congested(): boolean {
    return this.socket.writableLength > CONGESTED_BYTES;
  }

  attach(handler: ConnectionHandler): void {
    this.handler = handler;
  }

  write(bytes: Buffer): void {
    if (this.socket.writable) this.socket.write(this.unsent > 0 ? detached(bytes) : bytes);
  }

  close(): void {
    this.handler = undefined;
    if (this.socket.destroyed) return;
    // Input is still read and dropped: closing over unread bytes would reset the connection,
    // and the other end could lose our last message.
    this.socket.end();
    const grace = setTimeout(() => this.socket.destroy(), CLOSE_GRACE_MS);
    this.socket.once('close', () => clearTimeout(grace));
  }

  private read(): void {
    const bytes: unknown = this.socket.read();
    if (Buffer.isBuffer(bytes)) this.handler?.data(bytes);
  }

  private lost(): void {
    this.read();
    const handler = this.handler;
    this.close();
    handler?.closed(this.reason);
  }
}

export class SystemNetwork implements Network {
  private readonly reads: ReadQueue = new ReadQueue();

  /** All that is logged here is caused by what neighbors send, or fail to take. */
  private readonly log: Log;

  constructor(log: Log) {
    this.log = rateLimited(log, systemClock);
  }

  listen(
    endpoint: Endpoint,
    accept: (connection: Connection) => void,
    security: readonly PeerSecurity[] = [],
  ): Promise<Listener> {
    const accepted = (socket: Socket): void => {
      const connection = this.wrap(socket);
      if (connection) accept(connection);
    };
    if (security.some(isSecured)) {
      try {
        return Promise.resolve(new SecuredListener(endpoint, security, accepted, this.log));
      } catch (error) {
        return Promise.reject(listenError(endpoint, error));
      }
    }
    const server = createServer(accepted);
    return new Promise((resolve, reject) => {
      // Later errors come from accepting one connection, and leave the listener working.
      server.on('error', (error) => reject(listenError(endpoint, error)));
      server.listen({ host: endpoint.address, port: endpoint.port, ipv6Only: true }, () => {
        const bound = server.address();
        const port = typeof bound === 'object' && bound ? bound.port : endpoint.port;
        resolve({ endpoint: { ...endpoint, port }, close: (): void => void server.close() });
      });
    });
  }

  dial(request: DialRequest): Cancellable {
    const { remote, localAddress, security } = request;
    const connected = (socket: Socket): void => {
      const connection = this.wrap(socket);
      if (connection) request.connected(connection);
      else request.failed('connection reset');
    };
    if (security && isSecured(security)) return dialSecured(request, connected);
    const socket = connect({ host: remote.address, port: remote.port, localAddress });
    let settled = false;
    socket.on('error', (error) => {
      if (!settled) request.failed(describeSocketError(error));
      settled = true;
    });
    socket.once('connect', () => {
      settled = true;
      connected(socket);
    });
    return {
      cancel(): void {
        if (!settled) socket.destroy();
        settled = true;
      },
    };
  }

  openDatagrams(
    binding: DatagramBinding,
    receive: (datagram: Datagram) => void,
    lost?: LossHandler,
  ): DatagramSocket {
    return new SystemDatagrams(binding, receive, this.log, lost);
  }

  openFrames(
    interfaceName: string,
    receive: (frame: Buffer) => void,
    lost?: LossHandler,
  ): FrameSocket {
    return openFrames(interfaceName, receive, lost);
  }

  checkSecurity(security: TcpSecurity): void {
    checkSecurity(security);
  }

  /** A socket that was reset before we looked has no addresses, and is dropped. */
  private wrap(socket: Socket): Connection | undefined {
    const local = toEndpoint(socket.localAddress, socket.localPort);
    const remote = toEndpoint(socket.remoteAddress, socket.remotePort);
    if (local && remote) return new SocketConnection(socket, local, remote, this.reads);
    socket.destroy();
    return undefined;
  }
}
