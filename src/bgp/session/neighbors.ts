import type { Address } from '../../core/address';
import { sameData } from '../../core/collections';
import { PrefixTree } from '../../core/prefix-tree';
import type { Connection, Log } from '../../platform/platform';
import { rateLimited } from '../../platform/scheduling';
import type { BgpOptions, NeighborOptions, NeighborRange } from '../options';
import { type Notification, Notify, withShutdownMessage } from '../wire/notification';
import { Departed } from './departed';
import { Neighbor, type NeighborHost, refuse } from './neighbor';
import { RecentLogs } from './neighbor-logs';

/** A configured neighbor has room for one connection of its own, beside these. */
const MOST_PENDING = 1000;

/** The options that can't change under a running session. */
function sessionOptions(options: NeighborOptions): unknown[] {
  const { mode, restartTime } = options.gracefulRestart;
  const lasting = {
    ...options,
    description: '',
    connectRetry: 0,
    maxRoutes: 0,
    gracefulRestart: [mode, restartTime],
    shutdownMessage: '',
    range: '',
  };
  return Object.entries(lasting).sort(([one], [other]) => one.localeCompare(other));
}

function shutdownOf({ options }: Neighbor): Notification {
  return withShutdownMessage(Notify.administrativeShutdown, options.shutdownMessage);
}

/** All neighbors: the configured ones, and those that have connected from a range. */
export class Neighbors {
  private readonly byAddress: Map<Address, Neighbor> = new Map();
  private ranges: PrefixTree<NeighborRange> = new PrefixTree();
  private readonly log: Log;
  private readonly logs: RecentLogs;
  private readonly departed: Departed;

  constructor(private readonly host: NeighborHost) {
    this.log = rateLimited(host.platform.log, host.platform.clock);
    this.departed = new Departed(host.platform.clock);
    this.logs = new RecentLogs(host.platform);
  }

  all(): Neighbor[] {
    return [...this.byAddress.values()];
  }

  /** With those from a range that have lately gone. */
  known(): Neighbor[] {
    return [...this.all(), ...this.departed.all()];
  }

  get(address: Address): Neighbor | undefined {
    return this.byAddress.get(address);
  }

  /** Leaves alone every session whose options are the same. */
  configure({ neighbors, ranges }: BgpOptions): void {
    this.ranges = new PrefixTree();
    for (const range of ranges) this.ranges.set(range.range, range);
    const configured = new Map(neighbors.map((options) => [options.address, options]));
    for (const [address, neighbor] of this.byAddress) {
      const fromRange = neighbor.isInUse ? this.fromRange(address) : undefined;
      const options = configured.get(address) ?? fromRange;
      if (options && sameData(sessionOptions(options), sessionOptions(neighbor.options))) {
        neighbor.options = options;
        neighbor.dynamic = !configured.has(address);
        continue;
      }
      this.byAddress.delete(address);
      neighbor.options = options ?? neighbor.options;
      if (options?.shutdown) neighbor.stop(shutdownOf(neighbor));
      else neighbor.stop(options ? Notify.configurationChange : Notify.peerDeconfigured);
      if (neighbor.dynamic) this.departed.add(neighbor);
    }
    for (const { options } of this.departed.all())
      if (!this.fromRange(options.address)) this.departed.take(options.address);
    for (const options of neighbors) {
      if (!this.byAddress.has(options.address)) this.add(options, false).start();
    }
  }

  accept(connection: Connection): void {
    const { address } = connection.remote;
    const options = this.fromRange(address);
    if (options && !this.byAddress.has(address) && this.isCrowded()) {
      this.log(
        'warn',
        `refused a connection: ${MOST_PENDING} others from ranges have yet to open a session`,
        { address },
      );
      return refuse(connection, Notify.outOfResources);
    }
    const neighbor = this.byAddress.get(address) ?? (options && this.add(options, true));
    if (neighbor) {
      neighbor.accept(connection);
      return this.forgetIfUnused(neighbor);
    }
    this.log('warn', 'refused a connection: add its address to bgp.neighbors to accept it', {
      address,
    });
    refuse(connection, Notify.connectionRejected);
  }

  forgetIfUnused(neighbor: Neighbor): void {
    const { address } = neighbor.options;
    const unused = neighbor.dynamic && !neighbor.isInUse;
    if (!unused || this.byAddress.get(address) !== neighbor) return;
    this.byAddress.delete(address);
    neighbor.depart();
    this.departed.add(neighbor);
  }

  stop(): void {
    for (const neighbor of this.all())
      neighbor.stop(shutdownOf(neighbor), neighbor.options.gracefulRestart.mode === 'restart');
  }

  private isCrowded(): boolean {
    return (
      this.byAddress.size >= MOST_PENDING &&
      this.all().filter((one) => one.dynamic && one.isPending).length >= MOST_PENDING
    );
  }

  private fromRange(address: Address): NeighborOptions | undefined {
    const range = this.ranges.longestMatch(address);
    return range && { ...range, address, passive: true };
  }

  private add(options: NeighborOptions, dynamic: boolean): Neighbor {
    const neighbor = new Neighbor(options, dynamic, this.host, this.logs.of(options.address));
    const earlier = this.departed.take(options.address);
    if (earlier) neighbor.resume(earlier);
    this.byAddress.set(options.address, neighbor);
    return neighbor;
  }
}
