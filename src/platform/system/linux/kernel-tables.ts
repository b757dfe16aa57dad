/** Reads the interfaces and the main routing table. rtnetlink(7) has the layouts. */
import { type Address, addressFromBytes } from '../../../core/address';
import { compareText } from '../../../core/collections';
import { contains, parsePrefix, type Prefix, prefixFromBytes } from '../../../core/prefix';
import type { InterfaceAddress, NetworkInterface, NextHop, ProviderRoute } from '../../platform';
import { aligned, attributesOf, dump, DUMPS } from './netlink';
import { FAMILY } from './socket';

export interface KernelRoute extends ProviderRoute {
  /** A blackhole or the like. It hides shorter prefixes. */
  readonly discards: boolean;
}

export interface KernelTables {
  readonly interfaces: readonly NetworkInterface[];
  /** In the order of the interfaces. */
  readonly mtus: readonly (number | undefined)[];
  readonly routes: readonly KernelRoute[];
}

interface Link extends NetworkInterface {
  readonly addresses: InterfaceAddress[];
  readonly mtu: number | undefined;
}
type Links = ReadonlyMap<number, Link>;

const IFF = { up: 0x1, loopback: 0x8, running: 0x40, lowerUp: 0x10000 } as const;
const IFLA = { name: 3, mtu: 4 } as const;
const IFA = { address: 1, local: 2 } as const;
const IFA_F = { secondary: 0x1, tentative: 0x40 } as const;
const RTA = {
  destination: 1,
  interface: 4,
  gateway: 5,
  metric: 6,
  multipath: 9,
  via: 18,
  nextHopId: 30,
} as const;
const NHA = { id: 1, group: 2, interface: 5, gateway: 6 } as const;
const GROUP_MEMBER_BYTES = 8;
const RTN = { unicast: 1, local: 2, blackhole: 6, throw: 9 } as const;
const MAIN_TABLE = 254;
const CLONED = 0x200;
const DEAD_OR_LINK_DOWN = 0x1 | 0x10;
const LINK_LOCAL = ['169.254.0.0/16', 'fe80::/10'].map(parsePrefix);

function isLinkLocal(value: Prefix | Address): boolean {
  return LINK_LOCAL.some((range) => contains(range, value));
}

function isIp(body: Buffer): boolean {
  return body[0] === FAMILY.ipv4 || body[0] === FAMILY.ipv6;
}

function readLinks(): Links {
  const live = IFF.up | IFF.running | IFF.lowerUp;
  const links = new Map<number, Link>();
  for (const body of dump(DUMPS.links)) {
    const flags = body.readUInt32LE(8);
    const attributes = attributesOf(body, DUMPS.links.header);
    const name = attributes.get(IFLA.name)?.subarray(0, -1);
    const index = body.readInt32LE(4);
    links.set(index, {
      name: name?.toString() ?? '',
      index,
      up: (flags & live) === live,
      loopback: (flags & IFF.loopback) !== 0,
      addresses: [],
      mtu: attributes.get(IFLA.mtu)?.readUInt32LE(),
    });
  }
  const secondary = (body: Buffer): number => body[2] & IFA_F.secondary;
  const bodies = dump(DUMPS.addresses).filter(isIp);
  for (const body of bodies.sort((one, other) => secondary(one) - secondary(other))) {
    const attributes = attributesOf(body, DUMPS.addresses.header);
    // On a point-to-point link the first is the peer's, and the subnet is the peer's too.
    const onLink = attributes.get(IFA.address);
    const own = attributes.get(IFA.local) ?? onLink;
    if (!own || body[2] & IFA_F.tentative) continue;
    const address = addressFromBytes(own);
    if (isLinkLocal(address)) continue;
    const subnet = prefixFromBytes(onLink ?? own, body[1]);
    links.get(body.readInt32LE(4))?.addresses.push({ address, subnet });
  }
  return links;
}

interface RawHop {
  readonly flags: number;
  readonly index: number;
  readonly gateway: Buffer | undefined;
}

function gatewayOf(attributes: ReadonlyMap<number, Buffer>): Buffer | undefined {
  return attributes.get(RTA.gateway) ?? attributes.get(RTA.via)?.subarray(2);
}

/** The nexthop objects and groups, by their ids. A group can't hold a group. */
function readNextHops(): Map<number, RawHop[]> {
  const objects = new Map<number, RawHop[]>();
  const groups = new Map<number, Buffer>();
  for (const body of dump(DUMPS.nextHops)) {
    const attributes = attributesOf(body, DUMPS.nextHops.header);
    const id = attributes.get(NHA.id)?.readUInt32LE() ?? 0;
    const index = attributes.get(NHA.interface)?.readInt32LE() ?? 0;
    const members = attributes.get(NHA.group);
    if (members) groups.set(id, members);
    else
      objects.set(id, [
        { flags: body.readUInt32LE(4), index, gateway: attributes.get(NHA.gateway) },
      ]);
  }
  for (const [id, members] of groups) {
    const hops: RawHop[] = [];
    for (let at = 0; at < members.length; at += GROUP_MEMBER_BYTES)
      hops.push(...(objects.get(members.readUInt32LE(at)) ?? []));
    objects.set(id, hops);
  }
  return objects;
}

type NextHopLookup = (id: number) => readonly RawHop[];

function rawHopsOf(
  flags: number,
  attributes: ReadonlyMap<number, Buffer>,
  lookUp: NextHopLookup,
): readonly RawHop[] {
  const id = attributes.get(RTA.nextHopId);
  if (id) return lookUp(id.readUInt32LE());
  const multipath = attributes.get(RTA.multipath);
  if (!multipath) {
    return [
      {
        flags,
        index: attributes.get(RTA.interface)?.readInt32LE() ?? 0,
        gateway: gatewayOf(attributes),
      },
    ];
  }
  const hops: RawHop[] = [];
  for (let at = 0; at < multipath.length; at += aligned(multipath.readUInt16LE(at))) {
    const hop = multipath.subarray(at, at + multipath.readUInt16LE(at));
    hops.push({
      flags: hop[2],
      index: hop.readInt32LE(4),
      gateway: gatewayOf(attributesOf(hop, 8)),
    });
  }
  return hops;
}

/** Undefined where none is alive, and empty where the route leads to this host. */
function liveHops(hops: readonly RawHop[], links: Links): NextHop[] | undefined {
  const live = hops.filter(
    ({ flags, index }) => !(flags & DEAD_OR_LINK_DOWN) && links.get(index)?.up,
  );
  if (live.length === 0) return undefined;
  return live.flatMap(({ index, gateway }) => {
    const link = links.get(index);
    if (link?.loopback && !gateway) return [];
    return { address: gateway && addressFromBytes(gateway), interface: link?.name };
  });
}

function readRoute(body: Buffer, links: Links, lookUp: NextHopLookup): KernelRoute | undefined {
  const [family, length, sourceLength, typeOfService, table, , , type] = body;
  const flags = body.readUInt32LE(8);
  const isConditional = sourceLength !== 0 || typeOfService !== 0;
  if (!isIp(body) || table !== MAIN_TABLE || isConditional || flags & CLONED) return undefined;
  const attributes = attributesOf(body, DUMPS.routes.header);
  const destination = attributes.get(RTA.destination);
  const prefix = prefixFromBytes(
    destination ?? Buffer.alloc(family === FAMILY.ipv4 ? 4 : 16),
    length,
  );
  if (isLinkLocal(prefix)) return undefined;
  const metric = attributes.get(RTA.metric)?.readUInt32LE() ?? 0;
  const discards = type >= RTN.blackhole && type <= RTN.throw;
  if (discards || type === RTN.local) return { prefix, metric, nextHops: [], discards };
  const nextHops =
    type === RTN.unicast ? liveHops(rawHopsOf(flags, attributes, lookUp), links) : undefined;
  return nextHops && { prefix, metric, nextHops, discards };
}

export function readKernelTables(): KernelTables {
  const links = readLinks();
  let objects: Map<number, RawHop[]> | undefined;
  // Only when a route has one, since Linux before 5.3 refuses the request.
  const lookUp: NextHopLookup = (id) => (objects ??= readNextHops()).get(id) ?? [];
  const best = new Map<Prefix, KernelRoute>();
  for (const body of dump(DUMPS.routes)) {
    const route = readRoute(body, links, lookUp);
    if (route && route.metric < (best.get(route.prefix)?.metric ?? Infinity)) {
      best.set(route.prefix, route);
    }
  }
  const routes = [...best.values()].sort((one, other) => compareText(one.prefix, other.prefix));
  const all = [...links.values()];
  const interfaces = all.map(({ name, index, up, loopback, addresses }) => ({
    name,
    index,
    up,
    loopback,
    addresses,
  }));
  return { interfaces, mtus: all.map(({ mtu }) => mtu), routes };
}
