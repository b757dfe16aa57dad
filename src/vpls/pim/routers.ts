/** The neighbor database of RFC 8220 §2.5, and the designated forwarders of appendix A. */
import type { Address } from '../../core/address';
import { type Mac, macBytes } from '../../core/ethernet';
import { Neighbors, type PimNeighbor } from '../../pim/link/neighbors';
import type { NeighborEvent } from '../../pim/link/options';
import type { DfElection, Hello } from '../../pim/wire';
import type { Clock } from '../../platform/platform';
import type { BridgePort } from '../ports';

/** A router, and how frames from it look. */
export interface Sender {
  readonly address: Address;
  readonly port: BridgePort;
  readonly mac: Mac;
}

export class SnoopedRouters {
  dr: Sender | undefined;
  /** Whether every router has set the T bit, and so suppresses no join (§2.4.3). */
  tracking: boolean = true;
  ports: ReadonlySet<string> = new Set();
  /** Those with a router that is capable of BIDIR-PIM (RFC 5015 §3.2). */
  bidirPorts: ReadonlySet<string> = new Set();
  /** Those with several routers, whose joins to each other we may never see. */
  sharedPorts: ReadonlySet<string> = new Set();
  /** How long a prune waits for an override, in milliseconds. */
  pruneDelay: number = 0;
  /** By RP. */
  readonly forwarders: Map<Address, Address> = new Map();
  private readonly senders: Map<Address, Sender> = new Map();
  private macs: ReadonlySet<number> = new Set();
  private readonly neighbors: Neighbors;

  constructor(
    clock: Clock,
    private readonly changed: (address: Address, event: NeighborEvent) => void,
  ) {
    this.neighbors = new Neighbors(clock, (address, event) => this.settle(address, event));
    this.summarize();
  }

  get size(): number {
    return this.senders.size;
  }

  all(): (Sender & PimNeighbor)[] {
    return this.neighbors.all().flatMap((neighbor) => {
      const sender = this.senders.get(neighbor.address);
      return sender ? [{ ...sender, ...neighbor }] : [];
    });
  }

  has(primary: Address): boolean {
    return this.senders.has(primary);
  }

  hasSent(frame: Buffer): boolean {
    return this.macs.has(frame.readUIntBE(6, 6));
  }

  /** By any of its addresses. */
  find(address: Address): Sender | undefined {
    return this.senders.get(this.neighbors.find(address)?.address ?? address);
  }

  /** The router to speak as for a port: the one that joined, or else another there. */
  speakerFor(port: BridgePort, joiner: Address, upstream: Sender): Sender | undefined {
    const fits = (one: Sender | undefined): boolean =>
      one?.port.name === port.name && one.address !== upstream.address;
    const first = this.senders.get(joiner);
    return fits(first) ? first : [...this.senders.values()].find(fits);
  }

  hear(sender: Sender, hello: Hello): void {
    const old = this.senders.get(sender.address);
    if (old && (old.port.name !== sender.port.name || old.mac !== sender.mac))
      this.remove(sender.address);
    if (hello.holdtime !== 0) this.senders.set(sender.address, sender);
    this.neighbors.hear(sender.address, hello);
  }

  /** Only the acting DF sends a Winner, Backoff or Pass (RFC 5015 §3.5.3). Tells if the DF changed. */
  elect(sender: Address, { subtype, rp, target }: DfElection): boolean {
    const old = this.forwarders.get(rp);
    const standing = old === sender ? undefined : old;
    const winner = subtype === 'offer' ? standing : subtype === 'pass' ? target?.address : sender;
    if (winner) this.forwarders.set(rp, winner);
    else this.forwarders.delete(rp);
    return winner !== old;
  }

  forgetPort(name: string): void {
    for (const { address, port } of this.senders.values())
      if (port.name === name) this.remove(address);
  }

  stop(): void {
    this.neighbors.clear();
  }

  private remove(address: Address): void {
    this.neighbors.hear(address, { type: 'hello', holdtime: 0 });
  }

  private settle(address: Address, event: NeighborEvent): void {
    if (event === 'down') {
      this.senders.delete(address);
      for (const [rp, forwarder] of this.forwarders)
        if (forwarder === address) this.forwarders.delete(rp);
    }
    this.summarize();
    this.changed(address, event);
  }

  private summarize(): void {
    const all = this.neighbors.all();
    const first = all.at(0);
    const { propagationDelay, overrideInterval } = this.neighbors.delays();
    this.dr =
      first && this.senders.get(this.neighbors.elect(first.address, first.hello.drPriority ?? 0));
    this.tracking = all.every(({ hello }) => hello.lanPruneDelay?.tracking);
    this.ports = new Set([...this.senders.values()].map(({ port }) => port.name));
    this.bidirPorts = new Set(
      this.all().flatMap(({ hello, port }) => (hello.bidirectional ? port.name : [])),
    );
    const seen = new Set<string>();
    const names = [...this.senders.values()].map(({ port }) => port.name);
    this.sharedPorts = new Set(names.filter((name) => seen.has(name) || !seen.add(name)));
    this.macs = new Set(
      [...this.senders.values()].map(({ mac }) => macBytes(mac).readUIntBE(0, 6)),
    );
    this.pruneDelay = propagationDelay + overrideInterval;
  }
}
