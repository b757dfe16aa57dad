import { Subject, type Subscription } from 'rxjs';
import { MultiMap, obtain, sameData, unique } from '../core/collections';
import { InputError, messageOf } from '../core/errors';
import { ETHERNET_HEADER } from '../core/ethernet';
import { type IpPacket, PROTOCOL } from '../core/ip';
import { ASK_AGAIN_MS, EthernetLink, readArp } from './ethernet-link';
import { RETRY_MS } from './interface-sockets';
import { HANDLING_FAILED, lossOf } from './losses';
import { MtuWarnings } from './mtu-warnings';
import type { Log, Loss, NetworkInterface, Platform } from './platform';
import type { Routing } from './routing';
import { Alarm, rateLimited } from './scheduling';

/** A user of some Ethernet interfaces. */
export interface LinkUser {
  opened(link: EthernetLink): void;
  closed(link: EthernetLink): void;
  /** Every frame that another has sent, with the IP packet in it if it is for us. It may keep both. */
  receive(link: EthernetLink, frame: Buffer, packet: IpPacket | undefined): void;
}

/** Keeps one packet socket open on each interface that anybody uses, as the interfaces come and go. */
export class EthernetLinks {
  readonly active: Map<string, EthernetLink> = new Map();
  /** Why each of the others is not in use. */
  readonly problems: Map<string, string> = new Map();
  /** The frames that were dropped on their way in or out. Each cause names its interface. */
  readonly discards$: Subject<Loss> = new Subject();
  private readonly wanted: Map<LinkUser, readonly string[]> = new Map();
  private readonly users: MultiMap<string, LinkUser> = new MultiMap();
  private readonly indexes: Map<string, number | undefined> = new Map();
  private readonly retry: Alarm;
  private readonly asking: Alarm;
  private readonly log: Log;
  private readonly mtuWarnings: MtuWarnings;
  private readonly subscription: Subscription;
  private isStale: boolean = false;
  private isRefreshing: boolean = false;

  constructor(
    private readonly platform: Platform,
    private readonly routing: Routing,
  ) {
    this.retry = new Alarm(platform.clock);
    this.asking = new Alarm(platform.clock);
    this.mtuWarnings = new MtuWarnings(platform, 'such frames are dropped');
    this.log = rateLimited(platform.log, platform.clock);
    this.subscription = routing.changes$.subscribe(() => this.refresh());
  }

  /** The name `all` stands for the provider's interfaces. An empty list ends the use. */
  use(user: LinkUser, names: readonly string[]): void {
    if (names.length > 0) this.wanted.set(user, names);
    else if (!this.wanted.delete(user)) return;
    this.refresh();
  }

  /** The link for one packet. Where there is none, the packet counts as discarded. */
  toSendOn(name: string): EthernetLink | undefined {
    const link = this.active.get(name);
    if (link) return link;
    const isDown = this.routing.interfaces().some((one) => one.name === name && !one.up);
    const unused = this.problems.has(name) ? "can't be opened" : 'is not in forwarder.interfaces';
    this.discards$.next(lossOf(`the outgoing interface ${name} ${isDown ? 'is down' : unused}`));
    return undefined;
  }

  /** Those that are down too. */
  known(): readonly NetworkInterface[] {
    return this.routing.interfaces();
  }

  stop(): void {
    this.subscription.unsubscribe();
    this.asking.clear();
    this.wanted.clear();
    this.refresh();
  }

  /** A user may change what it wants from inside `opened` or `closed`. That waits for the pass to end. */
  private refresh(): void {
    this.isStale = true;
    if (this.isRefreshing) return;
    this.isRefreshing = true;
    try {
      while (this.isStale) {
        this.isStale = false;
        this.serveAll();
      }
    } finally {
      this.isRefreshing = false;
    }
  }

  private serveAll(): void {
    const usual = this.routing.providerInterfaces().map((link) => link.name);
    const wanted = new MultiMap<string, LinkUser>();
    for (const [user, names] of this.wanted) {
      for (const name of names.flatMap((one) => (one === 'all' ? usual : one)))
        wanted.add(name, user);
    }
    this.retry.clear();
    for (const name of unique([...this.active.keys(), ...this.problems.keys(), ...wanted.keys()])) {
      const problem = this.serve(name, wanted.get(name));
      if (problem !== undefined && problem !== this.problems.get(name))
        this.platform.log('warn', `waiting for ${name}: ${problem}`);
      if (problem === undefined) this.problems.delete(name);
      else this.problems.set(name, problem);
    }
  }

  /** Returns why the interface can't be used, if it can't. */
  private serve(name: string, users: ReadonlySet<LinkUser>): string | undefined {
    const found = this.routing.interfaces().find((candidate) => candidate.name === name);
    const old = this.active.get(name);
    const stays =
      users.size > 0 &&
      found?.up &&
      found.index === this.indexes.get(name) &&
      sameData(old?.addresses, found.addresses);
    for (const user of [...this.users.get(name)]) {
      if (stays && users.has(user)) continue;
      this.users.delete(name, user);
      if (old) user.closed(old);
    }
    if (!stays) {
      old?.close();
      this.active.delete(name);
      this.indexes.delete(name);
    }
    if (users.size === 0) return undefined;
    if (!found) return 'there is no such interface; create it, or correct its name';
    if (!found.up) return `it is down; check its link, or run "ip link set ${name} up"`;
    try {
      const link = obtain(this.active, name, () => this.open(found));
      for (const user of users) {
        if (this.users.get(name).has(user)) continue;
        this.users.add(name, user);
        user.opened(link);
      }
      return undefined;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.retry.set(RETRY_MS, () => this.refresh());
      return error.message;
    }
  }

  private open({ name, addresses, index }: NetworkInterface): EthernetLink {
    const socket = this.platform.network.openFrames(
      name,
      (frame) => this.receive(link, frame),
      (loss) => this.lost(name, loss),
    );
    const link: EthernetLink = new EthernetLink(name, addresses, socket, this.platform.clock, {
      lost: (loss): void => this.discards$.next(loss),
      waiting: (): void => this.askAgainLater(),
    });
    this.indexes.set(name, index);
    return link;
  }

  private askAgainLater(): void {
    if (this.asking.isSet) return;
    this.asking.set(ASK_AGAIN_MS, () => this.active.forEach((link) => link.askAgain()));
  }

  private lost(name: string, { cause, packets, neededMtu }: Loss): void {
    if (neededMtu !== undefined) this.mtuWarnings.warn(name, neededMtu);
    this.discards$.next(lossOf(`a frame is lost on ${name}: ${cause}`, packets));
  }

  private receive(link: EthernetLink, frame: Buffer): void {
    if (frame.length < ETHERNET_HEADER) return link.discardMalformed();
    const arp = readArp(frame);
    if (arp) link.learn(arp.sender, arp.senderMac);
    const packet = link.packetIn(frame);
    if (packet?.protocol === PROTOCOL.pim) link.learn(packet.source, frame.subarray(6, 12));
    for (const user of this.users.get(link.name)) {
      try {
        user.receive(link, frame, packet);
      } catch (error) {
        this.lost(link.name, HANDLING_FAILED);
        this.log('error', 'handling a frame failed', {
          interface: link.name,
          reason: messageOf(error),
        });
      }
    }
  }
}
