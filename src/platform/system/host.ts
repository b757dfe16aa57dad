/**
 * Follows the kernel by reading all of its tables again after a change. Notices alone would not do:
 * Linux sends none for the IPv4 routes that go with a link or an address.
 */
import { Subject } from 'rxjs';
import type { Address } from '../../core/address';
import { sameData } from '../../core/collections';
import { InputError, messageOf } from '../../core/errors';
import { PrefixTree } from '../../core/prefix-tree';
import type { Host, Log, NetworkInterface, ProviderRoute } from '../platform';
import { type KernelTables, readKernelTables } from './linux/kernel-tables';
import { SystemCallError } from './linux/libc';
import { watchChanges } from './linux/netlink';
import type { LinuxSocket } from './linux/socket';

const SETTLE_MS = 20;
const RETRY_MS = 1000;
/** However large and restless the table, reading it takes only a fifth of our time. */
const REST_PER_READ = 4;
const NOTHING: KernelTables = { interfaces: [], mtus: [], routes: [] };

export class SystemHost implements Host {
  readonly changes$: Subject<void> = new Subject();
  private tables: KernelTables = NOTHING;
  private usable: ProviderRoute[] = [];
  private tree: PrefixTree<ProviderRoute | 'discard'> = new PrefixTree();
  private notices: LinuxSocket | undefined;
  private timer: NodeJS.Timeout | undefined;
  private restUntil: number = 0;

  constructor(private readonly log: Log) {}

  follow(): void {
    if (this.notices) return;
    try {
      // Listening comes first, so that no change falls between the two.
      this.notices = watchChanges(() => this.schedule(SETTLE_MS));
      this.adopt(readKernelTables());
    } catch (error) {
      this.close();
      if (!(error instanceof SystemCallError)) throw error;
      const fix = 'allow it AF_NETLINK sockets (with systemd, in RestrictAddressFamilies)';
      throw new InputError(`can't read the kernel's routes (${error.code}): ${fix}`);
    }
  }

  interfaces(): readonly NetworkInterface[] {
    return this.tables.interfaces;
  }

  mtuOf(interfaceName: string): number | undefined {
    return this.tables.mtus[this.tables.interfaces.findIndex(({ name }) => name === interfaceName)];
  }

  routes(): readonly ProviderRoute[] {
    return this.usable;
  }

  routeTo(address: Address): ProviderRoute | undefined {
    const route = this.tree.longestMatch(address);
    return route === 'discard' ? undefined : route;
  }

  close(): void {
    clearTimeout(this.timer);
    this.notices?.close();
    this.timer = undefined;
    this.notices = undefined;
  }

  private schedule(delay: number): void {
    const rest = this.restUntil - performance.now();
    this.timer ??= setTimeout(() => this.reread(), Math.max(delay, rest));
  }

  private reread(): void {
    this.timer = undefined;
    const started = performance.now();
    let tables: KernelTables;
    try {
      tables = readKernelTables();
    } catch (error) {
      this.log('warn', "can't read the kernel's routes: trying again", {
        reason: messageOf(error),
      });
      return this.schedule(RETRY_MS);
    }
    this.restUntil = performance.now() + (performance.now() - started) * REST_PER_READ;
    this.adopt(tables);
  }

  private adopt(tables: KernelTables): void {
    if (sameData(tables, this.tables)) return;
    this.tables = tables;
    this.usable = [];
    this.tree = new PrefixTree();
    for (const { discards, ...route } of tables.routes) {
      this.tree.set(route.prefix, discards ? 'discard' : route);
      if (!discards) this.usable.push(route);
    }
    this.changes$.next();
  }
}
