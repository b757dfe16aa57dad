import { Subject } from 'rxjs';
import { type Address, isUnspecified, versionOf } from '../../core/address';
import { type Endpoint, formatEndpoint } from '../../core/endpoint';
import { InputError } from '../../core/errors';
import { stableHash } from '../../core/numbers';
import { contains } from '../../core/prefix';
import { PrefixTree } from '../../core/prefix-tree';
import type {
  Cancellable,
  Clock,
  Connection,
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
  Platform,
  TcpSecurity,
} from '../platform';
import { MemoryConnection, type Segment } from './connection';
import { MemoryDatagrams } from './datagrams';
import { MemoryFrames } from './frames';
import { HostTables } from './host-tables';
import { seededRandom } from './random';
import type { Topology } from './topology';

interface Listening {
  readonly endpoint: Endpoint;
  readonly security: readonly PeerSecurity[];
  accept(connection: Connection): void;
}

const FIRST_EPHEMERAL_PORT = 49152;

function securityFor(address: Address, rules: readonly PeerSecurity[]): TcpSecurity {
  const tree = new PrefixTree<TcpSecurity>();
  for (const rule of rules) tree.set(rule.peers, rule);
  return tree.longestMatch(address) ?? {};
}

function passes(one: TcpSecurity, other: TcpSecurity, hops: number): boolean {
  if (one.password !== other.password) return false;
  if (one.maxHops === undefined || other.maxHops === undefined)
    return one.maxHops === other.maxHops;
  return hops <= Math.min(one.maxHops, other.maxHops);
}

/** A network of hosts inside one process. They learn of each other only through its bytes. */
export class MemoryNetwork {
  readonly segments$: Subject<Segment> = new Subject();
  readonly datagrams: MemoryDatagrams;
  readonly frames: MemoryFrames;
  private readonly hosts: Map<string, MemoryHost> = new Map();
  private dials: number = 0;

  constructor(
    readonly clock: Clock,
    readonly topology: Topology,
  ) {
    this.frames = new MemoryFrames(clock, topology);
    this.datagrams = new MemoryDatagrams(clock, topology);
  }

  /** Powers up a host. It takes the place of an earlier one of that name. */
  boot(name: string, addresses: readonly Address[]): MemoryHost {
    const host = new MemoryHost(this, name, addresses, (this.hosts.get(name)?.restarts ?? -1) + 1);
    for (const address of addresses) this.topology.assign(name, address);
    this.hosts.set(name, host);
    return host;
  }

  hostAt(address: Address): MemoryHost | undefined {
    return this.hosts.get(this.topology.ownerOf(address) ?? '');
  }

  nextPort(): number {
    return FIRST_EPHEMERAL_PORT + (this.dials++ % (65536 - FIRST_EPHEMERAL_PORT));
  }
}

export class MemoryHost implements Network {
  private readonly listeners: Set<Listening> = new Set();
  private readonly sockets: Set<{ close(): void }> = new Set();
  private readonly connections: Set<MemoryConnection> = new Set();

  constructor(
    private readonly network: MemoryNetwork,
    readonly name: string,
    private readonly addresses: readonly Address[],
    readonly restarts: number,
  ) {}

  platform(log: Log): Platform {
    const { clock, topology } = this.network;
    return {
      clock,
      network: this,
      host: new HostTables(topology, this.name, this.addresses),
      log,
      isFirstStart: this.restarts === 0,
      // Each boot draws other numbers, or neighbors could not tell that it has restarted.
      random: seededRandom(
        stableHash(this.restarts > 0 ? `${this.restarts} ${this.name}` : this.name),
      ),
    };
  }

  listen(
    endpoint: Endpoint,
    accept: (connection: Connection) => void,
    security: readonly PeerSecurity[] = [],
  ): Promise<Listener> {
    if (this.listenerFor(endpoint)) {
      const cause = `can't listen on ${formatEndpoint(endpoint)}: the port is in use`;
      return Promise.reject(new InputError(cause));
    }
    const listening = { endpoint, accept, security };
    this.listeners.add(listening);
    return Promise.resolve({ endpoint, close: (): void => void this.listeners.delete(listening) });
  }

  dial(request: DialRequest): Cancellable {
    const far = this.network.hostAt(request.remote.address);
    const delay = far && this.delayTo(far);
    return this.network.clock.after(2 * (delay ?? 0), () => this.connect(request));
  }

  openDatagrams(
    binding: DatagramBinding,
    receive: (datagram: Datagram) => void,
    lost?: LossHandler,
  ): DatagramSocket {
    const socket = this.network.datagrams.open(this.name, binding, receive, lost);
    this.sockets.add(socket);
    return {
      send: (to, payload, options): void => socket.send(to, payload, options),
      close: (): void => {
        this.sockets.delete(socket);
        socket.close();
      },
    };
  }

  openFrames(
    interfaceName: string,
    receive: (frame: Buffer) => void,
    lost?: LossHandler,
  ): FrameSocket {
    const socket = this.network.frames.open(this.name, interfaceName, receive, lost);
    this.sockets.add(socket);
    return {
      ...socket,
      close: (): void => {
        this.sockets.delete(socket);
        socket.close();
      },
    };
  }

  checkSecurity(): void {
    // `connect` plays the kernel's part.
  }

  /** Loses power: no connection gets to say goodbye. */
  kill(): void {
    this.listeners.clear();
    for (const socket of this.sockets) socket.close();
    for (const connection of this.connections) connection.kill();
  }

  private connect(request: DialRequest): void {
    const { remote } = request;
    const far = this.network.hostAt(remote.address);
    const onLinks = this.network.topology.portsOf(this.name).flatMap((port) => port.addresses);
    const address =
      request.localAddress ??
      onLinks.find(({ subnet }) => contains(subnet, remote.address))?.address ??
      this.addresses.find((own) => versionOf(own) === versionOf(remote.address));
    if (!far || !address || this.delayTo(far) === undefined) {
      return request.failed('no route to host');
    }
    const listening = far.listenerFor(remote);
    if (!listening) return request.failed('connection refused');
    const hops = this.network.topology.path(this.name, far.name)?.hops ?? 0;
    // A segment with the wrong signature or TTL gets no answer, so the dial just hangs.
    if (!passes(request.security ?? {}, securityFor(address, listening.security), hops)) return;
    const local = { address, port: this.network.nextPort() };
    const ours = this.open(local, remote, far);
    const theirs = far.open(remote, local, this);
    ours.peer = theirs;
    theirs.peer = ours;
    ours.record('syn');
    theirs.record('syn-ack');
    request.connected(ours);
    listening.accept(theirs);
  }

  private open(local: Endpoint, remote: Endpoint, far: MemoryHost): MemoryConnection {
    const connection = new MemoryConnection(local, remote, {
      clock: this.network.clock,
      delay: (): number | undefined => this.delayTo(far),
      carried: (segment): void => this.network.segments$.next(segment),
      released: (released): void => void this.connections.delete(released),
    });
    this.connections.add(connection);
    return connection;
  }

  private delayTo(far: MemoryHost): number | undefined {
    return this.network.topology.path(this.name, far.name)?.delay;
  }

  private listenerFor({ address, port }: Endpoint): Listening | undefined {
    return [...this.listeners].find(({ endpoint }) => {
      const everywhere =
        isUnspecified(endpoint.address) && versionOf(endpoint.address) === versionOf(address);
      return endpoint.port === port && (everywhere || endpoint.address === address);
    });
  }
}
