/**
 * The lab forwarder: it executes the forwarding entries on Ethernet frames, in user space. A packet
 * from a site first takes the route entries of its VRF's router, and through `@backbone` the VRF's
 * multicast entries. One from a tunnel takes them the other way round.
 */
import { Subject } from 'rxjs';
import { type Address, isLinkLocalGroup, isMulticast, isRoutableSource } from '../core/address';
import type { Claim } from '../core/claims';
import { MultiMap, unique } from '../core/collections';
import { DecodeError } from '../core/errors';
import { ETHERTYPE, headerLength, isTag } from '../core/ethernet';
import { type Flow, formatFlow } from '../core/flow';
import {
  finishUdpChecksum,
  ipLength,
  type IpPacket,
  PROTOCOL,
  readIp,
  withTtl,
  writeIp,
} from '../core/ip';
import { readLabels } from '../core/label';
import type { EthernetLink } from '../platform/ethernet-link';
import type { EthernetLinks, LinkUser } from '../platform/ethernet-links';
import type { Platform } from '../platform/platform';
import { Counters, type FlowCounters } from './counters';
import { DataPlane, type Effect } from './data-plane';
import { decapsulate, encapsulate } from './gre';
import { type Exit, type PacketPath, type SiteRouter, type TunnelControl, VIRTUAL } from './hooks';
import { LabelSender } from './label-sender';
import type { ForwardingTable, TunnelPort } from './table';

export interface ForwarderOptions {
  /** `all` stands for the provider's. */
  readonly interfaces: readonly string[];
}

/** A customer's packet, with the TTL that it leaves with. */
interface Cargo {
  readonly flow: Flow;
  readonly bytes: Buffer;
}

/** Tunnels are pipes (RFC 3443 §3.3): a label's TTL has nothing to do with the packet's. */
const TUNNEL_TTL = 255;
const OFF = 'the forwarder is off';

/** It is for the routers on its link, so a forwarder that leaves it alone has not dropped it. */
function staysOnLink({ destination, protocol, routerAlert }: IpPacket): boolean {
  const isReport = protocol === PROTOCOL.igmp || (protocol === PROTOCOL.icmpv6 && routerAlert);
  return isReport || isLinkLocalGroup(destination);
}

export class Forwarder implements PacketPath, LinkUser {
  readonly control$: Subject<TunnelControl> = new Subject();
  readonly counters: Counters;
  private plane: DataPlane | undefined;
  private readonly routers: Map<string | undefined, SiteRouter> = new Map();
  private owners: Map<string, string | undefined> = new Map();
  private options: ForwarderOptions | undefined;
  private readonly frameTakers: MultiMap<string, (exit: Exit, bytes: Buffer) => void> =
    new MultiMap();
  private readonly sender: LabelSender;

  constructor(
    address: Address,
    platform: Platform,
    private readonly links: EthernetLinks,
    private readonly table: ForwardingTable,
  ) {
    this.counters = new Counters(platform.clock);
    this.sender = new LabelSender(address, platform, links, this.counters, (bytes) =>
      this.guarded(() => this.switchLabels(bytes, undefined)),
    );
    links.discards$.subscribe(({ cause, packets }) => this.counters.discard(cause, packets));
  }

  get enabled(): boolean {
    return this.plane !== undefined;
  }

  configure(options: ForwarderOptions | undefined): void {
    this.options = options;
    this.plane = options && (this.plane ?? new DataPlane());
    this.table.mirrorInto(this.plane);
    this.sender.listen(options !== undefined);
    if (!options) this.counters.stop();
    this.useLinks();
  }

  attach(vrf: string | undefined, router: SiteRouter | undefined): void {
    if (router) this.routers.set(vrf, router);
    else this.routers.delete(vrf);
    this.owners = new Map(
      [...this.routers].flatMap(([name, { interfaces }]) =>
        interfaces.map((one) => [one, name] as const),
      ),
    );
    this.useLinks();
  }

  inject(vrf: string | undefined, interfaceName: string, bytes: Buffer): void {
    this.guarded(() => this.admit(vrf, interfaceName, readIp(bytes), bytes));
  }

  /** Puts a packet straight into a VRF's multicast entries, as if its site had sent it. */
  probe(vrf: string, packet: IpPacket): void {
    const cargo = {
      flow: { source: packet.source, group: packet.destination },
      bytes: writeIp(packet, 0),
    };
    this.enterBackbone(vrf, cargo, true);
  }

  sendOnTunnel(port: TunnelPort, packet: IpPacket): void {
    const cargo = {
      flow: { source: packet.source, group: packet.destination },
      bytes: writeIp(packet),
    };
    this.perform(this.plane?.enter(port), cargo, undefined);
  }

  /** What comes out of this tunnel is Ethernet, and for `receive` alone. */
  takeFrames(tunnel: string, receive: (exit: Exit, bytes: Buffer) => void): Claim {
    this.frameTakers.add(tunnel, receive);
    return { release: (): void => this.frameTakers.delete(tunnel, receive) };
  }

  sendFrameOnTunnel(port: TunnelPort, frame: Buffer): void {
    if (!this.plane) return this.counters.discard(OFF);
    for (const effect of this.plane.enter(port)) {
      if (effect.kind === 'send') this.sender.send(effect, TUNNEL_TTL, frame);
      else if (effect.kind === 'discard') this.counters.discard(effect.reason);
      else this.counters.discard(`${port.tunnel} can't carry Ethernet`);
    }
  }

  opened(): void {
    // It keeps no state for a link.
  }

  closed(): void {
    // Likewise.
  }

  receive(link: EthernetLink, frame: Buffer, packet: IpPacket | undefined): void {
    const { name } = link;
    const start = headerLength(frame);
    const type = frame.readUInt16BE(start - 2);
    const body = frame.subarray(start);
    const vrf = this.owners.get(name);
    if (packet && isMulticast(packet.destination)) {
      if (staysOnLink(packet)) return;
      if (!this.owners.has(name))
        return this.counters.discard(
          `multicast came in on ${name}, which is in no VRF and runs no PIM`,
        );
      finishUdpChecksum(packet);
      this.guarded(() => this.admit(vrf, name, packet, body));
    } else if ((type === ETHERTYPE.mpls || type === ETHERTYPE.upstreamMpls) && link.takes(frame)) {
      // RFC 4364 §13.1: a customer's labels must never be believed.
      if (vrf !== undefined) return this.counters.discard('a labelled packet came from a site');
      this.guarded(() =>
        this.switchLabels(body, type === ETHERTYPE.upstreamMpls ? name : undefined),
      );
    } else if (isTag(type) && link.takes(frame)) {
      this.counters.discard(`a frame on ${name} has a VLAN tag`);
    }
  }

  private useLinks(): void {
    const interfaces = this.options?.interfaces;
    this.links.use(this, interfaces ? unique([...interfaces, ...this.owners.keys()]) : []);
  }

  private guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      this.counters.discard('a packet is malformed');
    }
  }

  /** Undefined for what no router forwards. */
  private cargoOf(packet: IpPacket, bytes: Buffer): Cargo | undefined {
    const { source, destination: group, ttl } = packet;
    if (!isMulticast(group)) return void this.counters.discard('a tunnel has carried unicast');
    if (staysOnLink(packet))
      return void this.counters.discard('a tunnel has carried a packet that must stay on its link');
    if (!isRoutableSource(source))
      return void this.counters.discard("a packet's source is not routable");
    if (ttl <= 1) return void this.counters.discard('the TTL has run out');
    return { flow: { source, group }, bytes: withTtl(bytes.subarray(0, ipLength(bytes)), ttl - 1) };
  }

  private admit(vrf: string | undefined, from: string, packet: IpPacket, bytes: Buffer): void {
    const cargo = this.cargoOf(packet, bytes);
    if (cargo) this.route(vrf, from, cargo);
  }

  private route(vrf: string | undefined, from: string, cargo: Cargo): void {
    const { flow, bytes } = cargo;
    const router = this.routers.get(vrf);
    if (!this.plane) return this.counters.discard(OFF);
    if (!router)
      return this.counters.discard(
        vrf === undefined ? 'PIM runs on no interface' : `${vrf} has no interface in use`,
      );
    const counters = this.counters.of(vrf, flow);
    if (counters && vrf === undefined) this.count(counters, bytes);
    if (counters && this.counters.isNews(counters, from)) router.seen(from, flow);
    const outgoing = this.plane.route(vrf, from, flow);
    if (typeof outgoing === 'string') return this.counters.discard(outgoing);
    if (outgoing.length === 0)
      return this.counters.discard(`${formatFlow(flow)} has no outgoing interface`);
    for (const name of outgoing) {
      if (name === VIRTUAL.register) router.register(flow, bytes);
      else if (name === VIRTUAL.tunnels) this.leaveGre(cargo);
      else if (name === VIRTUAL.backbone && vrf !== undefined)
        this.enterBackbone(vrf, cargo, false);
      else this.links.toSendOn(name)?.sendIp(bytes, flow.group);
    }
  }

  private count(counters: FlowCounters, bytes: Buffer): void {
    counters.received++;
    counters.bytes += bytes.length;
  }

  /** The VRF's own router has served its site, unless the packet is a probe. */
  private enterBackbone(vrf: string, cargo: Cargo, isProbe: boolean): void {
    const counters = this.counters.of(vrf, cargo.flow);
    if (counters) this.count(counters, cargo.bytes);
    this.perform(this.plane?.fromSite(vrf, cargo.flow), cargo, isProbe ? undefined : vrf);
  }

  private perform(
    effects: readonly Effect[] | undefined,
    cargo: Cargo,
    served: string | undefined,
  ): void {
    if (!effects) return this.counters.discard(OFF);
    if (effects.length === 0)
      return this.counters.discard(
        `${formatFlow(cargo.flow)} came from a tunnel, and no site here wants it`,
      );
    const reached = new Set([served]);
    for (const effect of effects) {
      if (effect.kind === 'discard') this.counters.discard(effect.reason);
      else if (effect.kind === 'send') this.sender.send(effect, TUNNEL_TTL, cargo.bytes);
      else if (effect.kind === 'encapsulate') {
        this.route(undefined, VIRTUAL.tunnels, {
          flow: effect.outer,
          bytes: encapsulate(effect.outer, effect.labels, cargo.bytes),
        });
      } else {
        const counters =
          effect.kind === 'deliver' ? this.counters.of(effect.vrf, cargo.flow) : undefined;
        if (counters) counters.delivered++;
        if (!reached.has(effect.vrf)) this.route(effect.vrf, VIRTUAL.backbone, cargo);
        reached.add(effect.vrf);
      }
    }
  }

  private switchLabels(bytes: Buffer, lan: string | undefined): void {
    if (!this.plane) return;
    const { labels, ttl, payload } = readLabels(bytes);
    const { effects, exit } = this.plane.switchLabels(labels, lan);
    for (const effect of effects) {
      if (effect.kind === 'discard') this.counters.discard(effect.reason);
      else if (ttl <= 1) this.counters.discard("a label's TTL has run out");
      else if (effect.kind === 'send') this.sender.send(effect, ttl - 1, payload);
    }
    if (exit) this.leaveTunnel(exit, payload);
  }

  private leaveGre({ flow, bytes }: Cargo): void {
    const outer = readIp(bytes);
    if (outer.protocol !== PROTOCOL.gre || !this.plane)
      return this.counters.discard("a PIM tunnel's packet is not GRE");
    if (outer.fragment) return this.counters.discard("a PIM tunnel's packet is a fragment");
    const { labels, payload } = decapsulate(outer.payload);
    this.leaveTunnel(this.plane.decapsulate(flow, labels), payload);
  }

  private leaveTunnel(exit: Exit, bytes: Buffer): void {
    const takers = exit.tunnels.flatMap((tunnel) => [...this.frameTakers.get(tunnel)]);
    if (takers.length > 0) return takers.forEach((take) => take(exit, bytes));
    const packet = readIp(bytes);
    if (isLinkLocalGroup(packet.destination)) return this.control$.next({ exit, packet });
    const cargo = this.cargoOf(packet, bytes);
    if (cargo) this.perform(this.plane?.fromTunnel(exit, cargo.flow), cargo, undefined);
  }
}
