/** Sends labelled packets: over Ethernet (RFC 3032, 5332) or, to a router further away, UDP (RFC 7510). */
import type { Subscription } from 'rxjs';
import { type Address, versionOf } from '../core/address';
import { obtain } from '../core/collections';
import { InputError } from '../core/errors';
import { ETHERTYPE, ethertypeOf } from '../core/ethernet';
import { type Label, writeLabels } from '../core/label';
import type { EthernetLinks } from '../platform/ethernet-links';
import { RETRY_MS } from '../platform/interface-sockets';
import { MtuWarnings } from '../platform/mtu-warnings';
import type { DatagramSocket, Platform } from '../platform/platform';
import { Alarm } from '../platform/scheduling';
import type { Counters } from './counters';
import type { Copy } from './data-plane';

export const MPLS_IN_UDP_PORT = 6635;
/** The IP and UDP headers. */
const UDP_OVERHEAD = { ipv4: 28, ipv6: 48 } as const;
/** A packet up to this size fits any provider's link, so its route needs no look (RFC 8200 §5). */
const SAFE_MTU = 1280;

/** RFC 5332 §8: the address holds the second label. */
function lanMac(label: Label): Buffer {
  return Buffer.from([1, 0, 0x5e, 0x80 | (label >> 16), (label >> 8) & 0xff, label & 0xff]);
}

interface Way {
  readonly name: string;
  readonly mtu: number;
}

export class LabelSender {
  private socket: DatagramSocket | undefined;
  private hostChanges: Subscription | undefined;
  private readonly retry: Alarm;
  private readonly mtuWarnings: MtuWarnings;
  /** The interfaces toward each PE. */
  private readonly ways: Map<Address, readonly Way[]> = new Map();

  /** `receive` gets the label stack and all below it. */
  constructor(
    private readonly address: Address,
    private readonly platform: Platform,
    private readonly links: EthernetLinks,
    private readonly counters: Counters,
    private readonly receive: (bytes: Buffer) => void,
  ) {
    this.retry = new Alarm(platform.clock);
    this.mtuWarnings = new MtuWarnings(platform, 'MPLS in UDP is fragmented');
  }

  listen(on: boolean, hasWarned: boolean = false): void {
    this.retry.clear();
    if (!on) {
      this.socket?.close();
      this.socket = undefined;
      this.hostChanges?.unsubscribe();
      this.ways.clear();
    }
    if (!on || this.socket) return;
    try {
      const binding = { kind: 'udp', address: this.address, port: MPLS_IN_UDP_PORT } as const;
      this.socket = this.platform.network.openDatagrams(
        binding,
        ({ payload }) => this.receive(payload),
        ({ cause, packets }) => this.counters.discard(`MPLS in UDP: ${cause}`, packets),
      );
      this.hostChanges = this.platform.host.changes$.subscribe(() => this.ways.clear());
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (!hasWarned)
        this.platform.log('warn', `the forwarder is waiting to take MPLS in UDP: ${error.message}`);
      this.retry.set(RETRY_MS, () => this.listen(true, true));
    }
  }

  send(
    { to, interface: name, labels, upstreamAssigned }: Copy,
    ttl: number,
    payload: Buffer,
  ): void {
    const bytes = writeLabels({ labels, ttl, payload });
    if (name === undefined) return this.sendInUdp(to, bytes);
    const link = this.links.toSendOn(name);
    const type = upstreamAssigned ? ETHERTYPE.upstreamMpls : ETHERTYPE.mpls;
    if (to === 'lan') link?.sendFrame(lanMac(labels[1]), type, bytes);
    else link?.sendTo(to, labels.length > 0 ? type : ethertypeOf(payload), bytes);
  }

  private sendInUdp(to: Copy['to'], bytes: Buffer): void {
    if (to === 'lan') return this.counters.discard('a branch to a LAN has no interface');
    if (!this.socket)
      return this.counters.discard(`MPLS in UDP: there is no socket at ${this.address}`);
    this.socket.send(to, bytes);
    const size = bytes.length + UDP_OVERHEAD[versionOf(to)];
    if (size <= SAFE_MTU) return;
    for (const { name, mtu } of obtain(this.ways, to, () => this.waysTo(to)))
      if (size > mtu) this.mtuWarnings.warn(name, size);
  }

  private waysTo(address: Address): Way[] {
    const { host } = this.platform;
    return (host.routeTo(address)?.nextHops ?? []).flatMap(({ interface: name }) =>
      name === undefined ? [] : { name, mtu: host.mtuOf(name) ?? Infinity },
    );
  }
}
