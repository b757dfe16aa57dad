/**
 * A topology made real: a namespace for each node, and a bridge for each link in one more. A port
 * is a veth pair, whose node loses the carrier when the bridge's end goes down. We play the IGP.
 */
import { existsSync } from 'node:fs';
import { type Address, versionOf } from '../../core/address';
import { bitsOf, type Prefix, prefixAddress } from '../../core/prefix';
import { type Link, type Port, Topology } from '../../platform/memory/topology';
import type { Lab, LabNode } from '../lab';
import { namespaceOf, SWITCH_NAMESPACE } from './footprint';
import { allEnded, ipBatch, setSysctls } from './programs';

/** Linux reports a carrier up to a second late where both ends of a veth have the same index. */
const FIRST_PORT_INDEX = 100_000;

const HAS_IPV6 = existsSync('/proc/sys/net/ipv6');

/** Room for labels and tunnel headers around a customer's full frame. */
const PROVIDER_MTU = 1600;

type Machine = Pick<LabNode, 'name' | 'addresses'>;

/** Real interfaces need links, so a lab without any is one LAN. */
export function realTopology({ nodes, outside, links }: Lab): Topology {
  const all = [...nodes, ...outside];
  const lan = { ends: all.map(({ name }) => name), metric: 1, delay: 1 };
  const topology = new Topology(links.length > 0 || all.length < 2 ? links : [lan]);
  for (const { name, addresses } of all) {
    for (const address of addresses) topology.assign(name, address);
  }
  return topology;
}

export function mtuOf({ mtu, subnets }: Link): number {
  return mtu ?? (subnets ? 1500 : PROVIDER_MTU);
}

export function routerSysctls(hasIpv6: boolean): Record<string, number> {
  const values: Record<string, number> = { 'ipv4/ip_forward': 1 };
  for (const scope of ['all', 'default']) {
    values[`ipv4/conf/${scope}/rp_filter`] = 0;
    values[`ipv4/conf/${scope}/send_redirects`] = 0;
    values[`ipv4/conf/${scope}/route_localnet`] = 1;
    values[`ipv4/conf/${scope}/ignore_routes_with_linkdown`] = 1;
    if (!hasIpv6) continue;
    values[`ipv6/conf/${scope}/disable_ipv6`] = 0;
    values[`ipv6/conf/${scope}/forwarding`] = 1;
    values[`ipv6/conf/${scope}/accept_dad`] = 0;
    values[`ipv6/conf/${scope}/ignore_routes_with_linkdown`] = 1;
  }
  return values;
}

function addAddress(address: Address, length: number, device: string): string {
  const option = versionOf(address) === 'ipv4' ? 'scope global' : 'nodad';
  return `address replace ${address}/${length} dev ${device} ${option}`;
}

export class Fabric {
  private readonly ports: readonly Port[];
  private readonly live: Set<Port> = new Set();
  /** By node, then by prefix and metric, which name a route to the kernel. */
  private readonly installed: Map<string, Map<string, string>> = new Map();

  constructor(
    private readonly topology: Topology,
    private readonly nodes: readonly Machine[],
    private readonly hasIpv6: boolean = HAS_IPV6,
  ) {
    this.ports = topology.links.flatMap((link) => topology.portsOn(link));
  }

  /** The port whose bridge end has this interface index. */
  portAt(index: number): Port | undefined {
    return this.ports[index - FIRST_PORT_INDEX];
  }

  /** No port has a carrier until `follow`. */
  async build(): Promise<void> {
    const namespaces = this.nodes.map(({ name }) => namespaceOf(name));
    await ipBatch(
      undefined,
      [SWITCH_NAMESPACE, ...namespaces].map((name) => `netns add ${name}`),
    );
    await allEnded(
      namespaces.map((namespace) => setSysctls(namespace, routerSysctls(this.hasIpv6))),
    );
    if (this.hasIpv6) await setSysctls(SWITCH_NAMESPACE, { 'ipv6/conf/default/disable_ipv6': 1 });
    await ipBatch(SWITCH_NAMESPACE, this.wiring());
    await allEnded(
      this.nodes.map((node) => ipBatch(namespaceOf(node.name), this.addressing(node))),
    );
  }

  /** Brings the carriers, and then the routes, in line with the topology. */
  async follow(): Promise<void> {
    const commands = this.ports.flatMap((port, index) => {
      const up = this.topology.isUp(port);
      if (up === this.live.has(port)) return [];
      if (up) this.live.add(port);
      else this.live.delete(port);
      return `link set dev port${index} ${up ? 'up' : 'down'}`;
    });
    await ipBatch(SWITCH_NAMESPACE, commands);
    await allEnded(this.nodes.map((node) => ipBatch(namespaceOf(node.name), this.rerouting(node))));
  }

  /** The `ip` commands that set a node up, once its interfaces exist. */
  commandsFor(node: Machine): string[] {
    return [...this.addressing(node), ...this.rerouting(node)];
  }

  private isSupported(address: Address): boolean {
    return this.hasIpv6 || versionOf(address) === 'ipv4';
  }

  private wiring(): string[] {
    const { links } = this.topology;
    const bridges = links.map(
      (_, index) => `link add name link${index} up type bridge mcast_snooping 0`,
    );
    const pairs = this.ports.map(({ node, link, name, mac }, index) => {
      const mtu = `mtu ${mtuOf(link)}`;
      const end = `name port${index} index ${FIRST_PORT_INDEX + index} master link${links.indexOf(link)}`;
      return `link add ${end} ${mtu} type veth peer name ${name} address ${mac} ${mtu} netns ${namespaceOf(node)}`;
    });
    return [...bridges, ...pairs];
  }

  private addressing({ name, addresses }: Machine): string[] {
    return [
      'link set dev lo up',
      // With it, every address in 127/8 would be this node's.
      'address delete 127.0.0.1/8 dev lo',
      ...addresses
        .filter((own) => this.isSupported(own))
        .map((own) => addAddress(own, bitsOf(own).length, 'lo')),
      ...this.topology
        .portsOf(name)
        .flatMap((port) => [
          ...port.addresses
            .filter(({ address }) => this.isSupported(address))
            .map(({ address, subnet }) => addAddress(address, bitsOf(subnet).length, port.name)),
          `link set dev ${port.name} up`,
        ]),
    ];
  }

  /** New routes come before the old ones go, so that no destination is unreachable in between. */
  private rerouting(node: Machine): string[] {
    const before = this.installed.get(node.name) ?? new Map<string, string>();
    const after = this.routesOf(node);
    this.installed.set(node.name, after);
    const changed = [...after].filter(([key, rest]) => before.get(key) !== rest);
    return [
      ...changed.map(([key, rest]) => `route replace ${key} ${rest}`),
      ...[...before.keys()].filter((key) => !after.has(key)).map((key) => `route delete ${key}`),
    ];
  }

  private routesOf({ name, addresses }: Machine): Map<string, string> {
    const sourceFor = (prefix: Prefix): string[] =>
      addresses
        .filter((own) => versionOf(own) === versionOf(prefixAddress(prefix)))
        .slice(0, 1)
        .map((own) => `src ${own}`);
    const routes = new Map<string, string>();
    for (const { prefix, metric, nextHops } of this.topology.routesOf(name)) {
      const hops = nextHops.flatMap((hop) =>
        hop.address ? `nexthop via ${hop.address} dev ${hop.interface}` : [],
      );
      // The kernel has made the routes to the node's own addresses and links.
      if (hops.length === 0 || !this.isSupported(prefixAddress(prefix))) continue;
      routes.set(`${prefix} metric ${metric}`, [...sourceFor(prefix), ...hops].join(' '));
    }
    return routes;
  }
}
