/** The customers' side of a lab: whose each interface is, and which links make up a site. */
import type { Flow } from '../../core/flow';
import type { Link, Port, Topology } from '../../platform/memory/topology';
import type { Row } from '../../speaker/catalog';
import { valuesAt } from '../../speaker/filter';
import { type Driver, labRows } from '../driver';

/** A VRF of a node. */
export interface Place {
  readonly node: string;
  readonly vrf: string;
}

export const nameOf = ({ node, vrf }: Place): string => `${node}/${vrf}`;

/** A CE, or a VRF of a PE. */
export interface SiteRouter {
  readonly node: string;
  readonly vrf: string | undefined;
}

const portName = (node: unknown, name: unknown): string => [node, name].map(String).join(' ');

export class SiteMap {
  private constructor(
    private readonly topology: Topology,
    private readonly hosts: ReadonlySet<string>,
    /** By node and interface. */
    private readonly vrfs: ReadonlyMap<string, string>,
    private readonly members: ReadonlySet<string>,
    /** The RPs, of any VPN, that still take the flow out of Registers. */
    readonly decapsulators: readonly SiteRouter[],
  ) {}

  static async of(driver: Driver, { source, group }: Flow): Promise<SiteMap> {
    const vrfs = await labRows(driver, undefined, 'vrfs');
    const groups = await labRows(driver, undefined, 'groups', { group });
    const routes = await labRows(driver, undefined, 'pim-routes', { source, group });
    const wantsSource = (row: Row): boolean =>
      valuesAt(row, ['sources']).includes(source) === (row.mode === 'include');
    return new SiteMap(
      driver.topology,
      new Set(driver.hosts.keys()),
      new Map(
        vrfs.flatMap((row) =>
          valuesAt(row, ['interfaces']).map((name) => [
            portName(row.node, name),
            valuesAt(row, ['name'])[0],
          ]),
        ),
      ),
      new Set(groups.filter(wantsSource).map((row) => portName(row.node, row.interface))),
      routes
        .filter(({ activeBy, spt }) => activeBy === 'register' && !spt)
        .map((row) => ({
          node: valuesAt(row, ['node'])[0],
          vrf: typeof row.vrf === 'string' ? row.vrf : undefined,
        })),
    );
  }

  /** Undefined on a CE. */
  vrfOf({ node, name }: Port): string | undefined {
    return this.vrfs.get(portName(node, name));
  }

  hostsOn({ ends }: Link): string[] {
    return ends.filter((end) => this.hosts.has(end));
  }

  /** A router there has heard a host ask for the flow. */
  hasMembers(link: Link): boolean {
    return this.topology
      .portsOn(link)
      .some(({ node, name }) => this.members.has(portName(node, name)));
  }

  /** The VRFs that a link leads to, through CEs, whether or not the links on the way work. */
  placesBehind(start: Link): string[] {
    const links = new Set([start]);
    const places = new Set<string>();
    for (const link of links) {
      for (const port of this.topology.portsOn(link)) {
        const vrf = this.vrfOf(port);
        const others = this.topology.portsOf(port.node);
        if (vrf !== undefined) places.add(nameOf({ node: port.node, vrf }));
        // A PE that has failed, or has lost this VRF, is still no CE.
        else if (others.every((other) => other.link.subnets && !this.vrfOf(other)))
          for (const other of others) links.add(other.link);
      }
    }
    return [...places];
  }
}
