/**
 * Senders on the emulated LAN itself. No router sends a join for them, so their flows go to every
 * router (RFC 8220 §2.11). A packet that no PIM router's MAC address has sent shows one.
 */
import { type Address, isLinkLocalGroup, isMulticast, isRoutableSource } from '../../core/address';
import type { IpPacket } from '../../core/ip';
import { isMembershipPacket } from '../../membership/wire/decode';
import { Deadlines } from '../../platform/deadlines';
import type { SnoopingContext } from './context';
import { isAmong } from './options';

/** PIM's Keepalive_Period. */
const IDLE_MS = 210_000;

export class ConnectedSources {
  /** When each was last seen. */
  private readonly learned: Map<Address, number> = new Map();
  private readonly deadlines: Deadlines<Address>;

  constructor(private readonly context: SnoopingContext) {
    const { clock } = context.bridge.host.platform;
    this.deadlines = new Deadlines(clock, (source) => {
      const expiry = (this.learned.get(source) ?? -Infinity) + IDLE_MS;
      if (expiry > clock.now()) this.deadlines.set(source, expiry);
      else this.learned.delete(source);
    });
  }

  originOf(source: Address): 'configured' | 'learned' | undefined {
    if (isAmong(this.context.options.connectedSources, source)) return 'configured';
    return this.learned.has(source) && this.context.routers.size > 0 ? 'learned' : undefined;
  }

  /** Gets every packet to a group before it is forwarded, so the first is not lost. */
  see(packet: IpPacket, frame: Buffer): void {
    const { routers, options, bridge } = this.context;
    const { source, destination } = packet;
    if (routers.size === 0) return;
    // A router's own packets come from its address on the LAN.
    if (routers.hasSent(frame) && !routers.find(source)) return void this.learned.delete(source);
    const now = bridge.host.platform.clock.now();
    if (this.learned.has(source)) return void this.learned.set(source, now);
    const isData =
      isMulticast(destination) && !isLinkLocalGroup(destination) && !isMembershipPacket(packet);
    if (!isData || !isRoutableSource(source) || this.originOf(source)) return;
    if (this.learned.size >= options.maxStates)
      return this.context.refuse(
        'PIM snooping knows too many connected sources: list them in connected-sources',
      );
    this.learned.set(source, now);
    this.deadlines.set(source, now + IDLE_MS);
  }

  stop(): void {
    this.deadlines.clear();
  }
}
