/**
 * PIM in place of BGP between the PEs (RFC 6513 §5.2, §7.4.2; RFC 6516;
 * draft-rosen-l3vpn-mvpn-mspmsi §3, §4, §7, §8). Decided flows claim joins and S-PMSI Joins, which
 * are sent from here. What arrives goes into the VRFs as the BGP routes of the same meaning would.
 */
import type { Subscription } from 'rxjs';
import { IP_VERSIONS, type IpVersion, unmapIpv4, versionOf } from '../../core/address';
import { MultiMap, obtain, unique } from '../../core/collections';
import { DecodeError } from '../../core/errors';
import { type IpPacket, PROTOCOL, readUdp, transportChecksum } from '../../core/ip';
import { admits } from '../../forwarding/data-plane';
import type { Exit, PacketPath, TunnelControl } from '../../forwarding/hooks';
import type { TunnelPort } from '../../forwarding/table';
import type { LinkPlatform } from '../../pim/link/options';
import { ALL_PIM_ROUTERS } from '../../pim/wire/message';
import { decodeSpmsiJoins, SPMSI_JOIN_PORT, type SpmsiJoin } from '../../pim/wire/spmsi-join';
import { Deadlines } from '../../platform/deadlines';
import { requestKey } from '../../tunnels/request';
import type { TunnelChange, Tunnels } from '../../tunnels/tunnels';
import type { Bindings, Mvpn } from '../mvpn';
import type { Vrf } from '../vrf';
import type { Listener, PePimContext, PePimDiscard } from './context';
import { Instance } from './instance';
import type { PimWish } from './peering';
import { ReverseLink } from './reverse-link';

export interface PePimSurroundings extends Pick<PePimContext, 'treeTypeOf'> {
  readonly path: PacketPath;
  readonly tunnels: Tunnels;
}

/** The last prune has to leave before the tunnel is left. */
const LINGER_MS = 200;

export class PePim {
  /** By VRF and IP version. */
  readonly instances: Map<string, Instance> = new Map();
  readonly reverseLinks: Map<string, ReverseLink> = new Map();
  readonly discards: Map<PePimDiscard, number> = new Map();
  private readonly listeners: MultiMap<string, Listener> = new MultiMap();
  /** The reverse links that carry the joins of each VRF. */
  private readonly used: MultiMap<string, ReverseLink> = new MultiMap();
  /** How the tunnels that are up last described themselves. */
  private readonly reaches: Map<string, string> = new Map();
  private readonly idle: Deadlines<string>;
  private readonly context: PePimContext;
  private readonly subscriptions: Subscription[];
  private watching: Subscription | undefined;

  constructor(
    private readonly mvpn: Mvpn,
    platform: LinkPlatform,
    private readonly outside: PePimSurroundings,
  ) {
    let generationId: number | undefined;
    this.context = {
      platform,
      mvpn,
      get generationId(): number {
        return (generationId ??= Math.floor(platform.random() * 2 ** 32));
      },

      treeTypeOf: outside.treeTypeOf,
      send: (port, packet): void => this.send(port, packet),
      discarded: (reason): void =>
        void this.discards.set(reason, (this.discards.get(reason) ?? 0) + 1),
      listen: (listener, previous): void => {
        for (const { tunnel } of previous) this.listeners.delete(tunnel, listener);
        for (const { tunnel } of listener.ports) this.listeners.add(tunnel, listener);
      },
    };
    this.idle = new Deadlines(platform.clock, (key) => {
      this.reverseLinks.get(key)?.stop();
      this.reverseLinks.delete(key);
    });
    this.subscriptions = [
      mvpn.bindings$.subscribe((bindings) => this.follow(bindings)),
      outside.path.control$.subscribe((control) => this.receive(control)),
    ];
  }

  stop(): void {
    for (const subscription of [...this.subscriptions, this.watching]) subscription?.unsubscribe();
    this.idle.clear();
    for (const part of [...this.reverseLinks.values(), ...this.instances.values()]) part.stop();
  }

  instanceOf(vrf: string, version: IpVersion): Instance | undefined {
    return this.instances.get(`${vrf} ${version}`);
  }

  private follow(bindings: readonly Bindings[]): void {
    const concerned = bindings.filter(({ vrf }) => vrf.options.pePim ?? vrf.peerings.size > 0);
    for (const { vrf } of concerned) for (const version of IP_VERSIONS) this.update(vrf, version);
    const { pimWishes, spmsiJoins } = this.mvpn.outputs;
    for (const { value, previous } of pimWishes.flush()) {
      if (previous) this.request(previous, false);
      if (value) this.request(value, true);
    }
    for (const { key, value, previous } of spmsiJoins.flush()) {
      const binding = value ?? previous;
      if (binding) this.instanceOf(binding.vrf, binding.version)?.announcer.set(key, value);
    }
    for (const { vrf, flows } of concerned) {
      for (const flow of flows)
        this.instanceOf(vrf.options.name, versionOf(flow.group))?.asserts.review(flow);
    }
  }

  private update(vrf: Vrf, version: IpVersion): void {
    const { name, pePim, versions } = vrf.options;
    const key = `${name} ${version}`;
    if (pePim && versions.includes(version)) {
      obtain(this.instances, key, () => new Instance(this.context, vrf, version)).update(pePim);
      // Tunnel states are worked out only while somebody watches them.
      this.watching ??= this.outside.tunnels.states$.subscribe((changes) =>
        this.signalled(changes),
      );
    } else if (vrf.peerings.has(version)) {
      this.instances.get(key)?.stop();
      this.instances.delete(key);
    }
  }

  private request(wish: PimWish, on: boolean): void {
    const { vrf, reverse, upstreamPe } = wish;
    const version = versionOf(wish.group);
    if (!reverse) return this.instanceOf(vrf, version)?.requests.set(wish, on);
    const key = [version, upstreamPe, reverse.port.tunnel, reverse.port.innerLabels].join(' ');

    const link = obtain(
      this.reverseLinks,
      key,
      () => new ReverseLink(this.context, version, upstreamPe, reverse),
    );
    link.set(wish, reverse, on);
    if (link.requests.vrfs.includes(vrf)) this.used.add(vrf, link);
    else this.used.delete(vrf, link);
    this.idle.set(
      key,
      link.requests.vrfs.length > 0 ? Infinity : this.mvpn.clock.now() + LINGER_MS,
    );
  }

  /** A driver may report a state that has not changed, even because of our own packets. */
  private signalled(changes: readonly TunnelChange[]): void {
    for (const { action, tunnel } of changes) {
      const { role, name } = tunnel.request;
      const key = requestKey(role, name);
      const listeners = this.listeners.get(name);
      const isUp = action === 'set' && (tunnel.state === 'up' || tunnel.state === 'partial');
      if (!isUp || listeners.size === 0) this.reaches.delete(key);
      else if (this.reaches.get(key) !== tunnel.detail) {
        this.reaches.set(key, tunnel.detail);
        for (const listener of listeners) listener.hurry();
      }
    }
  }

  /** The sender on a PIM tunnel does not always know whether anyone listens. */
  private send(port: TunnelPort, packet: IpPacket): void {
    const { tunnels, path } = this.outside;
    const tunnel = tunnels.find('root', port.tunnel) ?? tunnels.find('leaf', port.tunnel);
    if (
      tunnel &&
      (tunnel.state === 'up' || tunnel.state === 'partial' || 'group' in tunnel.request.tunnel)
    )
      path.sendOnTunnel(port, packet);
  }

  private receive({ exit, packet }: TunnelControl): void {
    const version = versionOf(packet.source);
    const tunnels = exit.onGroup ?? exit.tunnels;
    const listeners = unique(tunnels.flatMap((name) => [...this.listeners.get(name)])).filter(
      (listener) =>
        listener.version === version && listener.ports.some((port) => admits(port, exit)),
    );
    if (packet.protocol === PROTOCOL.pim)
      for (const { link } of this.withOverhearers(listeners)) link.receive(packet);
    else if (packet.protocol === PROTOCOL.udp && listeners.length > 0)
      this.receiveDatagram(listeners, exit, packet);
  }

  /** On a LAN of inclusive tunnels, a prune that we must override may come on any of them. */
  private withOverhearers(listeners: readonly Listener[]): Listener[] {
    const others = listeners.flatMap((listener) =>
      listener instanceof Instance && listener.ports.filter((port) => !port.senders).length > 1
        ? [...this.used.get(listener.vrf.options.name)].filter(
            ({ version }) => version === listener.version,
          )
        : [],
    );
    return unique([...listeners, ...others]);
  }

  private receiveDatagram(listeners: readonly Listener[], exit: Exit, packet: IpPacket): void {
    const version = versionOf(packet.source);
    const sender = unmapIpv4(packet.source);
    if (packet.destination !== ALL_PIM_ROUTERS[version] || sender === this.mvpn.pe.address) return;
    let joins: SpmsiJoin[];
    try {
      const { destinationPort, payload } = readUdp(packet.payload);
      if (destinationPort !== SPMSI_JOIN_PORT) return;
      const hasChecksum = version === 'ipv6' || packet.payload.readUInt16BE(6) !== 0;
      if (hasChecksum && transportChecksum(packet, packet.payload) !== 0)
        throw new DecodeError('the UDP checksum is wrong');
      joins = decodeSpmsiJoins(payload, version);
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      this.mvpn.log('warn', 'S-PMSI Join dropped', { pe: sender, cause: error.message });
      return this.context.discarded('s-pmsi-join-malformed');
    }
    const takers = unique(listeners.flatMap((listener) => [...listener.users()])).filter((vrf) =>
      this.instanceOf(vrf, version)?.heard.receive(joins, sender, exit),
    );
    if (takers.length === 0) this.context.discarded('s-pmsi-join-not-a-member');
  }
}
