import type { Observable } from 'rxjs';
import type { Address } from '../../core/address';
import { parsePrefix } from '../../core/prefix';
import { PrefixTree } from '../../core/prefix-tree';
import type { Host, NetworkInterface, ProviderRoute } from '../platform';
import type { Topology } from './topology';

interface Snapshot {
  readonly version: number;
  readonly interfaces: readonly NetworkInterface[];
  readonly routes: readonly ProviderRoute[];
  readonly tree: PrefixTree<ProviderRoute>;
}

/** A lab node's interfaces and routes, as its topology has them. */
export class HostTables implements Host {
  readonly changes$: Observable<void>;
  private cached: Snapshot | undefined;

  constructor(
    private readonly topology: Topology,
    private readonly node: string,
    private readonly loopbacks: readonly Address[],
  ) {
    this.changes$ = topology.changes$;
  }

  follow(): void {
    // The topology is always at hand.
  }

  close(): void {
    this.cached = undefined;
  }

  interfaces(): readonly NetworkInterface[] {
    return this.snapshot().interfaces;
  }

  mtuOf(interfaceName: string): number | undefined {
    return this.topology.portsOf(this.node).find(({ name }) => name === interfaceName)?.link.mtu;
  }

  routes(): readonly ProviderRoute[] {
    return this.snapshot().routes;
  }

  routeTo(address: Address): ProviderRoute | undefined {
    return this.snapshot().tree.longestMatch(address);
  }

  private snapshot(): Snapshot {
    const { topology, node } = this;
    if (this.cached?.version === topology.version) return this.cached;
    const addresses = this.loopbacks.map((address) => ({ address, subnet: parsePrefix(address) }));
    const links = topology.portsOf(node).map((port) => ({
      name: port.name,
      up: topology.isUp(port),
      loopback: false,
      addresses: port.addresses,
    }));
    const interfaces = [{ name: 'lo', up: true, loopback: true, addresses }, ...links];
    const routes = topology.routesOf(node);
    const tree = new PrefixTree<ProviderRoute>();
    for (const route of routes) tree.set(route.prefix, route);
    return (this.cached = { version: topology.version, interfaces, routes, tree });
  }
}
