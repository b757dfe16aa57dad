/**
 * A BGP speaker and route reflector for VPN-IP, MCAST-VPN, VPLS and RT constraint.
 *
 * session/ keeps the sessions; each established one has a Peering, which feeds the tables in rib/.
 * Distribution carries the tables' changes to export/, to constraint/ and to `routeChanges$`.
 */
import { map, type Observable, Subject, type Subscription } from 'rxjs';
import type { Address } from '../core/address';
import { InputError } from '../core/errors';
import { parsePrefix } from '../core/prefix';
import { Listeners } from '../platform/listeners';
import type { Platform } from '../platform/platform';
import type { Routing } from '../platform/routing';
import { type Interests, LocalMemberships } from './constraint/local-memberships';
import { Distribution } from './distribution';
import { RouteLookup } from './lookup';
import type { BgpOptions } from './options';
import { Peering } from './peering';
import { loopGuard, Rib } from './rib/rib';
import { decodeChanges, type RouteChange } from './route-changes';
import type { Neighbor } from './session/neighbor';
import { Neighbors } from './session/neighbors';
import type { Family } from './wire/family';
import { type Route, routeKey } from './wire/nlri';
import { Notify, withShutdownMessage } from './wire/notification';

export class Bgp {
  readonly rib: Rib;
  readonly distribution: Distribution;
  readonly lookup: RouteLookup;
  readonly neighbors: Neighbors;
  readonly listeners: Listeners;
  readonly routeChanges$: Observable<readonly RouteChange[]>;
  /** A neighbor's session has come up or gone down. */
  readonly neighborChanges$: Subject<Neighbor> = new Subject();
  private readonly memberships: LocalMemberships;
  private readonly providerRoutes: Subscription;

  constructor(
    private options: BgpOptions,
    platform: Platform,
    routing: Routing,
  ) {
    this.rib = new Rib(options, platform, routing);
    this.memberships = new LocalMemberships(this.rib, options.routerId);
    this.distribution = new Distribution(this.rib, platform, this.memberships);
    this.lookup = new RouteLookup(this.rib, this.distribution);
    this.routeChanges$ = this.distribution.watchedChanges$.pipe(map(decodeChanges));
    this.listeners = new Listeners(platform, (connection) => this.neighbors.accept(connection));
    this.providerRoutes = routing.changes$.subscribe(() => this.rib.refreshNextHops());
    this.neighbors = new Neighbors({
      identity: options,
      platform,
      isRestarting: (): boolean => this.distribution.deferral.isActive,
      established: (neighbor, session, agreement): Peering => {
        const peering = new Peering(neighbor, session, agreement, this.distribution);
        this.distribution.add(peering);
        this.neighborChanges$.next(neighbor);
        return peering;
      },
      sessionClosed: (neighbor, wasEstablished): void => {
        this.neighbors.forgetIfUnused(neighbor);
        if (wasEstablished) this.neighborChanges$.next(neighbor);
      },
    });
  }

  /** The first half of a start or reload, and the only one that can fail. It changes no session. */
  async listen(options: BgpOptions): Promise<void> {
    const security = [
      ...options.neighbors.map(({ address, security }) => ({
        peers: parsePrefix(address),
        ...security,
      })),
      ...options.ranges.map(({ range, security }) => ({ peers: range, ...security })),
    ];
    await this.listeners.change(options.listen, options.listenIsOptional, security);
  }

  /** The router ID and AS must be those that it was created with. */
  configure(options: BgpOptions, interests: Interests): void {
    if (options.clusterId !== this.options.clusterId) {
      for (const neighbor of this.neighbors.all()) neighbor.reset(Notify.configurationChange);
      this.rib.guard = loopGuard(options);
    }
    this.options = options;
    this.distribution.deferral.configure(options);
    this.neighbors.configure(options);
    const { neighbors, ranges } = options;
    const anyExact = [...neighbors, ...ranges].some((settings) => settings.exactMemberships);
    this.memberships.update(interests, anyExact);
  }

  /** The neighbors that a route has been sent to. */
  recipientsOf(family: Family, route: Route): Address[] {
    const key = routeKey(route);
    return this.neighborsWith(family).filter((address) => {
      const out = this.peeringWith(address).ribsOut.get(family);
      return out?.has(out.table.keys.find(key, key.length));
    });
  }

  /** The neighbors that are established with this family. */
  neighborsWith(family: Family): Address[] {
    const peerings = [...this.distribution.peerings];
    return peerings.flatMap(([address, { ribsOut }]) => (ribsOut.has(family) ? address : []));
  }

  /** Asks a neighbor to send its routes again. */
  refresh(address: Address): void {
    const peering = this.peeringWith(address);
    if (!peering.agreement.routeRefresh) {
      throw new InputError(`${address} did not offer route refresh: reset the session instead`);
    }
    peering.requestRefresh();
  }

  reset(address: Address, message: string | undefined): void {
    const notification = withShutdownMessage(Notify.administrativeReset, message);
    const neighbor = this.neighbors.get(address);
    // One that is restarting has no session, but has routes to clear.
    (neighbor?.retained ? neighbor : this.peeringWith(address).neighbor).reset(notification);
  }

  /** Writes any bytes between two messages of an established session. */
  sendRaw(address: Address, bytes: Buffer): void {
    const { session, congested } = this.peeringWith(address);
    if (congested) throw new InputError(`${address} has yet to read what it was sent: try again`);
    session.sendRaw(bytes);
  }

  stop(): void {
    this.listeners.close();
    this.distribution.stop();
    this.providerRoutes.unsubscribe();
    this.neighbors.stop();
  }

  private peeringWith(address: Address): Peering {
    const peering = this.distribution.peerings.get(address);
    if (peering) return peering;
    throw new InputError(`there is no session with ${address}: see "mvpnd show neighbors"`);
  }
}
