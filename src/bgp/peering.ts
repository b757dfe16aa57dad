import { Subject } from 'rxjs';
import { ipv4Number } from '../core/address';
import type { BinaryString } from '../core/bytes';
import { Alarm } from '../platform/scheduling';
import type { LocalMemberships } from './constraint/local-memberships';
import { MembershipsIn } from './constraint/memberships-in';
import { MembershipsOut } from './constraint/memberships-out';
import { Markers } from './export/markers';
import { type ExportProfile, mayCrossBorder, mayExport } from './export/profile';
import { type Recipient, RibOut } from './export/rib-out';
import type { Deferral } from './restart/deferral';
import { HeldRoutes, type HeldRoutesHost } from './restart/held-routes';
import type { AttributeSet } from './rib/attribute-set';
import { RibIn } from './rib/rib-in';
import { RouteSource } from './rib/route-source';
import type { RouteTable } from './rib/route-table';
import type { Agreement } from './session/negotiation';
import type { Neighbor } from './session/neighbor';
import type { RouteExchange, Session } from './session/session';
import { type Family, FAMILY_CODES, isIpv4PrefixFamily, isMvpnFamily } from './wire/family';
import { RefreshSubtype } from './wire/message';

export interface PeeringHost extends HeldRoutesHost {
  readonly deferral: Deferral;
  readonly memberships: LocalMemberships;
  /** The one object for all profiles that are equal to this one. */
  share(profile: ExportProfile): ExportProfile;
  /** The peering may have something to send, and wants `drain` called. */
  wake(peering: Peering): void;

  ended(peering: Peering): void;
}

/**
 * Our End-of-RIB for VPN routes would be early until we know what the neighbor wants, but not
 * every neighbor marks the end of its memberships (RFC 4684 §6). Routes themselves never wait.
 */
const MEMBERSHIPS_WAIT = 5000;

/** A membership is chosen and encoded for each neighbor, which takes as long as this many routes. */
const MEMBERSHIP_COST = 32;

/** The exchange of routes over one established session. */
export class Peering implements RouteExchange, Recipient {
  readonly source: RouteSource;
  readonly held: HeldRoutes;
  readonly profile: ExportProfile;
  readonly ribIn: RibIn;
  /** Each UPDATE that the session survived. It is valid only while the subscriber runs. */
  readonly updates$: Subject<Buffer> = new Subject();
  readonly ribsOut: Map<Family, RibOut> = new Map();
  readonly membershipsOut: MembershipsOut | undefined;
  private readonly membershipsIn: MembershipsIn | undefined;
  private readonly markers: Markers;
  /** Requests wait for the next turn, so that a burst of them costs one walk of the table. */
  private readonly plainRefreshes: Set<Family> = new Set();
  private readonly membershipsWait: Alarm;

  constructor(
    readonly neighbor: Neighbor,
    readonly session: Session,
    readonly agreement: Agreement,
    private readonly host: PeeringHost,
  ) {
    const { options } = neighbor;
    const { families, external, fourOctetAs } = agreement;
    this.held = this.takeRoutes();
    this.source = this.held.source;
    this.profile = host.share({
      self: host.rib.guard,
      external,
      fourOctetAs,
      maxLength: agreement.maxSendLength,
      paddedWildcards: options.paddedWildcards,
      preStandardRouteImport: options.preStandardRouteImport,
    });
    this.markers = new Markers(session, families, (family) => this.resend(family));
    this.membershipsWait = new Alarm(host.clock);
    if (families.includes('rt-constraint')) {
      this.membershipsIn = new MembershipsIn((prefix) => {
        for (const out of this.ribsOut.values()) out.reconsider(out.table.sets.matching(prefix));
      });
      this.membershipsOut = new MembershipsOut(host.rib, host.memberships, {
        source: this.source,
        settings: options,
        profile: this.profile,
        localAddress: session.connection.local.address,
        speaksMvpn: families.some(isMvpnFamily) || families.includes('mcast-vpls'),
      });
      // One that offers graceful restart does mark it, and may drop routes if we are early.
      const wait = agreement.restart ? options.gracefulRestart.staleTime : MEMBERSHIPS_WAIT;
      this.membershipsWait.set(wait, () => host.wake(this));
    }
    this.held.memberships = this.membershipsIn;
    this.ribIn = new RibIn(host.rib, neighbor, this.held, agreement, this.membershipsIn);
    for (const family of families.filter((family) => family !== 'rt-constraint')) {
      const out = new RibOut(
        host.rib.table(family, options.segmented ? 'border-out' : 'main'),
        this,
      );
      this.ribsOut.set(family, out);
      out.oweEverything();
    }
  }

  get congested(): boolean {
    return this.session.connection.congested;
  }

  get hasBacklog(): boolean {
    if (this.membershipsOut?.hasBacklog && !this.host.deferral.has('rt-constraint')) return true;
    return [...this.ribsOut.values()].some((out) => out.hasBacklog);
  }

  accepts(set: AttributeSet, table: RouteTable): boolean {
    if (this.host.deferral.has(table.family)) return false;
    if (table.side === 'border-out') {
      if (!mayCrossBorder(set, this.source, this.neighbor.options.as)) return false;
      // An ASBR need not advertise its Import RT beyond its own AS (RFC 6514 §9.2).
      if (set.source.recipient !== undefined) return true;
    } else if (!mayExport(set, this.source)) return false;
    if (!this.asksFor(set.targets)) return false;
    // RFC 8950 §4: an IPv6 next hop, which takes 16 bytes or more, needs the capability.
    const needsCapability = set.nextHop.bytes.length >= 16 && isIpv4PrefixFamily(table.family);
    return !needsCapability || this.agreement.extendedNextHop.includes(table.family);
  }

  /** Without RT constraint, a neighbor takes every target. */
  asksFor(targets: readonly BinaryString[]): boolean {
    return this.membershipsIn?.wants(targets) ?? true;
  }

  sendUpdates(bytes: Buffer, messages: number): void {
    this.session.sendUpdates(bytes, messages);
  }

  oversized(routes: number): void {
    const message = `routes were not sent: their attributes exceed ${this.profile.maxLength} bytes`;
    this.neighbor.log('warn', message, { routes });
  }

  receiveUpdate(bytes: Buffer, start: number, end: number): void {
    this.host.wake(this);
    const ended = this.ribIn.endOfRib.size;
    this.ribIn.receive(bytes, start, end);
    if (this.ribIn.endOfRib.size > ended) {
      if (this.ribIn.endOfRib.has('rt-constraint')) this.membershipsWait.clear();
      this.host.deferral.check();
    }
    if (this.updates$.observed) this.updates$.next(bytes.subarray(start, end));
  }

  receiveRefresh(family: Family, subtype: number): void {
    const { agreement, held, neighbor } = this;
    if (!agreement.families.includes(family)) return;
    if (subtype === RefreshSubtype.request) {
      if (agreement.enhancedRefresh) this.markers.refreshRequested(family);
      else this.plainRefreshes.add(family);
    } else if (subtype !== RefreshSubtype.beginning && subtype !== RefreshSubtype.end) {
      neighbor.log('warn', 'ignoring a ROUTE-REFRESH of an unknown subtype', { subtype });
    } else if (agreement.restart && !this.ribIn.endOfRib.has(family)) {
      // RFC 7313 §4: it would sweep what a restart has left stale.
      neighbor.log('warn', 'ignoring a refresh that comes before End-of-RIB', { family });
    } else if (subtype === RefreshSubtype.beginning) {
      held.markStale(family);
    } else {
      held.sweep(family);
    }
    this.host.wake(this);
  }

  /** We no longer defer this family. */
  release(family: Family): void {
    // Changes reach a neighbor a slice at a time, and our End-of-RIB must not overtake them.
    if (family === 'rt-constraint') this.membershipsOut?.markAll();
    else this.ribsOut.get(family)?.oweEverything();
    this.host.wake(this);
  }

  requestRefresh(): void {
    for (const family of this.agreement.families) {
      this.session.send({ type: 'route-refresh', ...FAMILY_CODES[family] });
    }
  }

  drained(): void {
    this.host.wake(this);
  }

  /** Sends about `limit` of the routes that are owed, memberships first. Returns how many. */
  drain(limit: number): number {
    if (this.congested) return 0;
    const {
      membershipsOut,
      markers,
      host: { deferral },
    } = this;
    for (const family of this.plainRefreshes) this.resend(family);
    this.plainRefreshes.clear();
    let done = 0;
    if (membershipsOut && !deferral.has('rt-constraint')) {
      if (membershipsOut.hasBacklog) {
        done = Math.min(limit, membershipsOut.backlog * MEMBERSHIP_COST);
        const { bytes, messages } = membershipsOut.drain(Math.ceil(limit / MEMBERSHIP_COST));
        this.sendUpdates(bytes, messages);
      }
      if (!membershipsOut.hasBacklog) markers.caughtUp('rt-constraint');
    }
    const wantsKnown = !this.membershipsWait.isSet;
    for (const [family, out] of this.ribsOut) {
      done += out.drain(limit - done);
      if (wantsKnown && !out.hasBacklog && !deferral.has(family)) markers.caughtUp(family);
    }
    return done;
  }

  ended(graceful: boolean): void {
    const { restart } = this.agreement;
    this.membershipsWait.clear();
    for (const out of this.ribsOut.values()) out.close();
    if (graceful && restart?.families.length) (this.neighbor.retained = this.held).retain(restart);
    else this.held.drop();
    this.host.ended(this);
  }

  private resend(family: Family): void {
    if (family === 'rt-constraint') this.membershipsOut?.resend();
    else this.ribsOut.get(family)?.oweEverything();
    this.host.wake(this);
  }

  /** Those that a restart has left, if the neighbor is the router that it was. */
  private takeRoutes(): HeldRoutes {
    const {
      neighbor,
      agreement: { external, routerId, restart },
    } = this;
    const { retained, options } = neighbor;
    if (retained?.source.routerIdNumber === ipv4Number(routerId)) {
      neighbor.retained = undefined;
      retained.resume(restart?.preserved ?? []);
      return retained;
    }
    neighbor.dropRetained();
    const internalKind = options.routeReflectorClient ? 'client' : 'non-client';
    return new HeldRoutes(
      new RouteSource(external ? 'external' : internalKind, options.address, routerId),
      neighbor,
      this.host,
    );
  }
}
