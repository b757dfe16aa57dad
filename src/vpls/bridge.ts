/** One VPLS instance: a learning bridge over circuits and pseudowires (RFC 4762 §4). */
import { Subject } from 'rxjs';
import { type Address, isLinkLocalGroup, isMulticast } from '../core/address';
import type { Claim } from '../core/claims';
import { sameData } from '../core/collections';
import { ETHERNET_HEADER, isGroupFrame } from '../core/ethernet';
import type { Flow } from '../core/flow';
import { finishUdpChecksum, type IpPacket, PROTOCOL } from '../core/ip';
import type { Forwarder } from '../forwarding/forwarder';
import type { ForwardingTable, TunnelPort } from '../forwarding/table';
import type { EthernetLink } from '../platform/ethernet-link';
import type { EthernetLinks, LinkUser } from '../platform/ethernet-links';
import type { Log, Platform } from '../platform/platform';
import type { Routing } from '../platform/routing';
import { decideFlow, type Decision } from './decision';
import { FloodLimits } from './flood-limits';
import { isBroadcast, packetIn } from './frames';
import { MacTable } from './mac-table';
import type { VplsOptions } from './options';
import {
  type BridgePort,
  mayForward,
  type Pseudowire,
  pseudowireName,
  type Snooper,
  type TreeSender,
  type Verdict,
} from './ports';

export interface BridgeHost {
  readonly platform: Platform;
  readonly log: Log;
  readonly routing: Routing;
  readonly links: EthernetLinks;
  readonly forwarding: ForwardingTable;
  readonly forwarder: Forwarder;
}

/** Where a frame goes: single ports, and a tree in place of the mesh. */
export interface Fanout {
  readonly ports: readonly BridgePort[];
  readonly tree: TunnelPort | undefined;
}

export interface PortChange {
  readonly port: BridgePort;
  readonly isUp: boolean;
  /** The addresses that had been learned on a port that has gone down. */
  readonly macs: readonly number[];
}

/** RFC 4448 §4.6, without sequence numbers. */
const CONTROL_WORD = Buffer.alloc(4);

const NOWHERE: Fanout = { ports: [], tree: undefined };
const NO_OTHER_PORT = 'a frame has no other port to be flooded to';

export class Bridge implements LinkUser {
  /** Those that are up. */
  readonly ports: Map<string, BridgePort> = new Map();
  readonly pseudowires: Map<Address, Pseudowire> = new Map();
  /** Why each of the other pseudowires is down. Whoever signals it says so. */
  readonly problems: Map<Address, string> = new Map();
  readonly macs: MacTable;
  readonly portChanges$: Subject<PortChange> = new Subject();
  /** The groups whose snooped state has changed. Snoopers tell of them here. */
  readonly groupChanges$: Subject<Address> = new Subject();
  /** Snoopers tell here of changes among the routers, which can move any flow. */
  readonly routerChanges$: Subject<void> = new Subject();
  snoopers: readonly Snooper[] = [];
  trees: TreeSender | undefined;
  private readonly receivers: Map<Address, Claim> = new Map();
  private readonly floodLimits: FloodLimits = new FloodLimits(this);
  /** The peers whose last frame went as MPLS in UDP. */
  private readonly overUdp: Set<Address> = new Set();

  constructor(
    public options: VplsOptions,
    readonly host: BridgeHost,
  ) {
    const full = (): void =>
      host.log('warn', 'the MAC table is full: raise mac-limit', { vpls: options.name });
    this.macs = new MacTable(host.platform.clock, () => this.options, full);
  }

  /** The first half of a start or reload: it lets go of what it no longer has. */
  prepare(options: VplsOptions): void {
    this.options = options;
    for (const [peer, { signalling, incoming }] of this.pseudowires) {
      const labels = options.pseudowires.find((one) => one.peer === peer)?.labels;
      if (signalling === 'static' && labels?.incoming !== incoming)
        this.setPseudowire(peer, undefined);
    }
    this.macs.applyLimits();
  }

  start(): void {
    this.refreshStatic();
    this.host.links.use(this, this.options.circuits);
  }

  /** A static pseudowire is up while there is a route to its peer. */
  refreshStatic(): void {
    const { pseudowires, controlWord } = this.options;
    for (const { peer, spoke, labels } of pseudowires) {
      if (!labels) continue;
      const isReachable = this.host.routing.metricTo(peer) !== undefined;
      this.setPseudowire(
        peer,
        isReachable ? { signalling: 'static', spoke, ...labels, controlWord } : undefined,
      );
    }
  }

  stop(): void {
    this.host.links.use(this, []);
    for (const peer of this.pseudowires.keys()) this.setPseudowire(peer, undefined);
  }

  /** Undefined takes it down. */
  setPseudowire(peer: Address, wire: Pseudowire | undefined): void {
    const old = this.pseudowires.get(peer);
    if (sameData(old, wire)) return;
    const { forwarding, forwarder } = this.host;
    const name = pseudowireName(peer);
    const tunnel = this.tunnelOf(peer);
    if (old) forwarding.setLabel(old.incoming, undefined);
    forwarding.setTunnel(tunnel, wire && [{ to: peer, label: wire.outgoing }]);
    this.receivers.get(peer)?.release();
    this.receivers.delete(peer);
    this.pseudowires.delete(peer);
    this.overUdp.delete(peer);
    if (old?.spoke !== wire?.spoke) this.setPort(name, undefined);
    if (!wire) return;
    const label = wire.incoming;
    forwarding.setLabel(label, {
      kind: 'label',
      label,
      protocol: 'vpls',
      fec: tunnel,
      branches: [],
      tunnels: [tunnel],
    });
    this.pseudowires.set(peer, wire);
    this.receivers.set(
      peer,
      forwarder.takeFrames(tunnel, (_, bytes) => {
        if (!wire.controlWord) this.receiveFrom(name, bytes);
        // RFC 4385 §3: any other first nibble marks a packet that is not the customer's.
        else if (bytes[0] >> 4 === 0) this.receiveFrom(name, bytes.subarray(CONTROL_WORD.length));
        else forwarder.counters.discard("a pseudowire's control word is not that of data");
      }),
    );
    this.setPort(name, { name, kind: wire.spoke ? 'spoke' : 'mesh', peer });
  }

  tunnelOf(peer: Address): string {
    return `pseudowire ${this.options.name} ${peer}`;
  }

  opened({ name }: EthernetLink): void {
    this.setPort(name, { name, kind: 'circuit', peer: undefined });
  }

  closed({ name }: EthernetLink): void {
    this.setPort(name, undefined);
  }

  receive({ name }: EthernetLink, frame: Buffer): void {
    this.receiveFrom(name, frame);
  }

  /** A frame has come in on a port, or on a tree that stands in for it. */
  receiveFrom(name: string, frame: Buffer): void {
    const from = this.ports.get(name);
    const { counters } = this.host.forwarder;
    if (!from || frame.length < ETHERNET_HEADER || frame[6] & 1)
      return counters.discard('a VPLS frame is malformed, or its port is down');
    const read = packetIn(frame);
    // Only a frame to a group has to be a sound packet: a bridge does not judge the others.
    if (read === 'malformed' && isGroupFrame(frame) && this.snoopers.length > 0)
      return counters.discard('a packet in a VPLS is cut short or has a bad checksum');
    const packet = read === 'malformed' ? undefined : read;
    this.macs.learn(frame, name);
    if (packet && from.kind === 'circuit') finishUdpChecksum(packet);
    // A dense-mode Graft is unicast. Snoopers hear it, and it goes its way whatever they say.
    if (packet?.protocol === PROTOCOL.pim && !isGroupFrame(frame))
      for (const snooper of this.snoopers) snooper.control(from, packet, frame);
    const { ports, tree } = isGroupFrame(frame)
      ? this.multicast(from, frame, packet)
      : this.unicast(from, frame);
    for (const port of ports) this.send(port.name, frame);
    if (tree) this.host.forwarder.sendFrameOnTunnel(tree, frame);
  }

  /** Sends a frame out of one port. */
  send(name: string, frame: Buffer): void {
    const peer = this.ports.get(name)?.peer;
    if (!peer)
      return this.ports.has(name)
        ? this.host.links.active.get(name)?.socket.send(frame)
        : undefined;
    this.checkTransport(peer);
    const bytes = this.pseudowires.get(peer)?.controlWord
      ? Buffer.concat([CONTROL_WORD, frame])
      : frame;
    this.host.forwarder.sendFrameOnTunnel({ via: 'tunnel', tunnel: this.tunnelOf(peer) }, bytes);
  }

  /** Whether an LSP leads to the peer. Otherwise its frames go as MPLS in UDP. */
  hasLspTo(peer: Address): boolean {
    return this.host.forwarding.transports.has(peer);
  }

  /** Counts a frame that goes nowhere. */
  discard(reason: string): void {
    this.host.forwarder.counters.discard(`${this.options.name}: ${reason}`);
  }

  decide(flow: Flow): Decision {
    return decideFlow(this.snoopers, this.options.unknownGroups, flow);
  }

  fanoutOf(flow: Flow, from: BridgePort): Fanout {
    const { flooded, ports, avoidsTrees } = this.decide(flow);
    const names = flooded === undefined ? [...ports.keys()] : 'flood';
    return this.fanout(from, names, avoidsTrees ? undefined : flow);
  }

  /** The tree that carries a flow to the mesh, if any. */
  treeOf(flow: Flow): TunnelPort | undefined {
    return this.trees?.treeFor(this.decide(flow).avoidsTrees ? undefined : flow);
  }

  private checkTransport(peer: Address): void {
    if (this.hasLspTo(peer)) return void this.overUdp.delete(peer);
    if (this.overUdp.has(peer)) return;
    this.overUdp.add(peer);
    const fields = { vpls: this.options.name, peer };
    this.host.log('warn', 'a pseudowire has no LSP to its peer, and sends MPLS in UDP', fields);
  }

  private unicast(from: BridgePort, frame: Buffer): Fanout {
    const to = this.macs.destinationOf(frame);
    if (to === undefined && !this.floodLimits.admits(from, 'unknown-unicast')) return NOWHERE;
    const ports = this.permitted(from, to === undefined ? 'flood' : [to]);
    const reason =
      to === undefined ? NO_OTHER_PORT : "a frame's destination is on the side that it came from";
    return this.orDiscard({ ports, tree: undefined }, reason);
  }

  private flood(from: BridgePort): Fanout {
    return this.orDiscard(this.fanout(from, 'flood', undefined), NO_OTHER_PORT);
  }

  private orDiscard(fanout: Fanout, reason: string): Fanout {
    if (fanout.ports.length === 0 && !fanout.tree) this.discard(reason);
    return fanout;
  }

  private multicast(from: BridgePort, frame: Buffer, packet: IpPacket | undefined): Fanout {
    if (isBroadcast(frame) && !this.floodLimits.admits(from, 'broadcast')) return NOWHERE;
    if (!packet || !isMulticast(packet.destination)) return this.flood(from);
    const verdicts = this.snoopers.map((snooper) => snooper.control(from, packet, frame));
    const verdict = verdicts.find((one) => one !== undefined);
    // Control packets keep to the pseudowires, whose ports they create state on.
    if (verdict === 'flood')
      return this.orDiscard(
        { ports: this.permitted(from, verdict), tree: undefined },
        NO_OTHER_PORT,
      );
    if (verdict) return { ports: this.permitted(from, verdict), tree: undefined };
    const flow = { source: packet.source, group: packet.destination };
    if (isLinkLocalGroup(flow.group)) return this.flood(from);
    const fanout = this.fanoutOf(flow, from);
    const counters = this.host.forwarder.counters.of(this.options.name, flow);
    if (counters && from.kind === 'circuit') {
      counters.received++;
      counters.bytes += frame.length;
    }
    if (counters && fanout.ports.some(({ kind }) => kind === 'circuit')) counters.delivered++;
    return this.orDiscard(fanout, 'no other port wants the flow');
  }

  private permitted(from: BridgePort, names: Verdict): BridgePort[] {
    const ports =
      names === 'flood' ? [...this.ports.values()] : names.map((name) => this.ports.get(name));
    return ports.filter((port): port is BridgePort => port !== undefined && mayForward(from, port));
  }

  private fanout(from: BridgePort, names: Verdict, flow: Flow | undefined): Fanout {
    const ports = this.permitted(from, names);
    const tree = ports.some(({ kind }) => kind === 'mesh') ? this.trees?.treeFor(flow) : undefined;
    return { ports: tree ? ports.filter(({ kind }) => kind !== 'mesh') : ports, tree };
  }

  private setPort(name: string, port: BridgePort | undefined): void {
    const changed = port ?? this.ports.get(name);
    if (!changed || this.ports.has(name) === (port !== undefined)) return;
    if (port) this.ports.set(name, port);
    else this.ports.delete(name);
    this.floodLimits.forget(name);
    const macs = port ? [] : this.macs.forget((_, learnedOn) => learnedOn === name);
    for (const snooper of this.snoopers) snooper.portChanged(changed, port !== undefined);
    this.portChanges$.next({ port: changed, isUp: port !== undefined, macs });
  }
}
