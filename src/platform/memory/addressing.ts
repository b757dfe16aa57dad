/** The interfaces of a lab's nodes. Subnets come from the ranges reserved for benchmarks. */
import { ByteWriter } from '../../core/bytes';
import { type Mac, macFromBytes } from '../../core/ethernet';
import { addressAt, parsePrefix, type Prefix } from '../../core/prefix';
import type { InterfaceAddress } from '../platform';

export interface Link {
  /** More than two make a LAN. */
  readonly ends: readonly string[];
  readonly metric: number;
  /** One way, in milliseconds. */
  readonly delay: number;
  /** Without one, a simulated link carries any frame. */
  readonly mtu?: number;
  /** A customer's link has these, and is no part of the provider's routing. */
  readonly subnets?: readonly Prefix[];
  /** The host part of an end's addresses, where it is not its position. With 0 it has none. */
  readonly hostNumbers?: Readonly<Record<string, number>>;
}

/** One node's end of a link. */
export interface Port {
  readonly node: string;
  readonly link: Link;
  readonly name: string;
  readonly mac: Mac;
  /** On a provider's link IPv4, then IPv6. */
  readonly addresses: readonly InterfaceAddress[];
}

const IPV4_RANGE = parsePrefix('198.18.0.0/15');

function interfaceName(link: Link, node: string, taken: ReadonlySet<string>): string {
  const isLan = link.ends.length > 2;
  const toPeer = `to-${link.ends[link.ends[0] === node ? 1 : 0]}`;
  if (!isLan && /^[\w-]{1,15}$/.test(toPeer) && !taken.has(toPeer)) return toPeer;
  for (let index = 0; ; index++) {
    const name = `${isLan ? 'lan' : 'eth'}${index}`;
    if (!taken.has(name)) return name;
  }
}

/** Links get subnets in their order, and a link's ends get its addresses in theirs. */
export function assignPorts(links: readonly Link[]): Port[] {
  const names = new Map<string, Set<string>>();
  let next = 0;
  return links.flatMap((link, index) => {
    const hostBits = 32 - Math.clz32(link.ends.length + 1);
    const start = Math.ceil(next / 2 ** hostBits) * 2 ** hostBits;
    next = start + 2 ** hostBits;
    const subnets = link.subnets ?? [
      parsePrefix(`${addressAt(IPV4_RANGE, start)}/${32 - hostBits}`),
      parsePrefix(`2001:2:0:${index.toString(16)}::/64`),
    ];
    return link.ends.map((node, position) => {
      const taken = names.get(node) ?? new Set<string>();
      const name = interfaceName(link, node, taken);
      names.set(node, taken.add(name));
      const addresses = (link.hostNumbers?.[node] === 0 ? [] : subnets).map((subnet) => ({
        address: addressAt(subnet, link.hostNumbers?.[node] ?? position + 1),
        subnet,
      }));
      const mac = macFromBytes(
        new ByteWriter()
          .u16(0x0200)
          .u16(index)
          .u16(position + 1)
          .finish(),
      );
      return { node, link, name, mac, addresses };
    });
  });
}
