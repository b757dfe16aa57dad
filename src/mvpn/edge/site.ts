/**
 * The customer's side of one VRF: a multicast router on its interfaces, for which the rest of the
 * VPN is one more interface, `@backbone`.
 */
import { Subscription } from 'rxjs';
import { type Address, isLinkLocalGroup, versionOf } from '../../core/address';
import { obtain, unique } from '../../core/collections';
import type { Flow } from '../../core/flow';
import { type IpPacket, PROTOCOL } from '../../core/ip';
import { type PacketPath, VIRTUAL } from '../../forwarding/hooks';
import { isMembershipPacket } from '../../membership/wire/decode';
import { DEFAULT_ROUTER_OPTIONS } from '../../pim/router/api';
import { PimRouter } from '../../pim/router/router';
import type { EthernetLink } from '../../platform/ethernet-link';
import type { EthernetLinks, LinkUser } from '../../platform/ethernet-links';
import type { LogFields, Platform } from '../../platform/platform';
import type { FlowState } from '../flow-state';
import type { Vrf } from '../vrf';
import { backboneMembers } from './backbone';
import type { EdgeOptions } from './options';
import type { RouteRps } from './rp-address';
import { BidirectionalSenders } from './senders';
import { type SiteContext, SiteInterface } from './site-interface';
import { SiteJoins } from './site-joins';
import { SiteLinks } from './site-links';
import { SiteRouting } from './site-routing';
import { SiteSources } from './site-sources';

export interface SiteHost {
  readonly platform: Platform;
  readonly links: EthernetLinks;
  readonly packetPath: PacketPath;
  readonly routeRps: RouteRps;
  /** A link of a site has opened or closed. */
  linksChanged(): void;
}

export class Site implements LinkUser, SiteContext {
  readonly interfaces: Map<string, SiteInterface> = new Map();
  readonly discards: Map<string, number> = new Map();
  readonly platform: Platform;
  readonly router: PimRouter;
  readonly sources: SiteSources;
  readonly routing: SiteRouting;
  readonly links: SiteLinks = new SiteLinks();
  private readonly joins: SiteJoins;
  private readonly senders: BidirectionalSenders;
  private readonly subscriptions: Subscription = new Subscription();
  /** That of the VRF's routes which the router has acted on. */
  private revision: string = '';

  constructor(
    readonly vrf: Vrf,
    public options: EdgeOptions,
    private readonly host: SiteHost,
  ) {
    const { name } = vrf.options;
    const { clock, network, log } = host.platform;
    const discarded = (reason: string): void => this.discarded(reason);
    this.platform = {
      clock,
      network,
      host: host.platform.host,
      random: (): number => host.platform.random(),
      log: (level, message, fields): void => log(level, message, { vrf: name, ...fields }),
    };
    this.routing = new SiteRouting(vrf, discarded);
    this.router = new PimRouter(
      name,
      this.platform,
      vrf.outputs.forwarding,
      host.packetPath,
      this.routing,
    );
    this.joins = new SiteJoins(vrf, this.router);
    this.senders = new BidirectionalSenders(vrf);
    this.sources = new SiteSources(
      vrf,
      this.platform,
      this.router,
      this.routing,
      host.routeRps,
      discarded,
    );
    this.subscriptions.add(this.router.demands$.subscribe((demands) => this.joins.demand(demands)));
    this.subscriptions.add(
      this.router.learned$.subscribe((mappings) => this.joins.learn(mappings)),
    );
    this.subscriptions.add(
      this.router.sources$.subscribe((changes) =>
        changes.forEach((change) => this.sources.fromPim(change)),
      ),
    );
    vrf.flows.mark([...vrf.flows.all()]);
  }

  configure(options: EdgeOptions): void {
    const { anycastRps, acceptsBootstrap, switchToSpt, limit, interfaces } = (this.options =
      options);
    const { rendezvousPoints, ssmGroups } = this.vrf.options;
    this.router.configure({
      ...DEFAULT_ROUTER_OPTIONS,
      rendezvousPoints,
      ssmGroups,
      anycastRps,
      acceptsBootstrap,
      switchToSpt,
      maxRoutes: limit,
    });
    for (const one of interfaces) this.interfaces.get(one.name)?.configure(one);
    this.host.links.use(
      this,
      interfaces.map(({ name }) => name),
    );
    this.reroute();
    this.joins.refresh();
    this.senders.keep((group) => this.isBidirectional(group));
    this.sources.configure(options.msdp);
  }

  /** The VRF has decided these flows again. */
  decided(flows: readonly FlowState[]): void {
    for (const group of unique(flows.map((flow) => flow.group)))
      this.router.setMembers(VIRTUAL.backbone, group, backboneMembers(this.vrf, group));
    for (const flow of flows) this.sources.passOn(flow);
  }

  /** They decide our bids in Asserts and DF elections, and one may be longer than a site route. */
  followVpnRoutes(): void {
    const revision = `${this.vrf.unicast.revision} ${this.vrf.inclusive.hasMembers}`;
    if (revision !== this.revision) this.router.routesChanged();
    this.revision = revision;
  }

  stop(): void {
    this.subscriptions.unsubscribe();
    this.host.links.use(this, []);
    this.sources.stop();
    this.senders.keep(() => false);
    this.joins.stop();
    this.router.stop();
  }

  opened(link: EthernetLink): void {
    const options = this.options.interfaces.find(({ name }) => name === link.name);
    if (!options) return;
    this.routing.links.set(link.name, link);
    this.reroute();
    obtain(this.interfaces, link.name, () => new SiteInterface(link, options, this)).configure(
      options,
    );
  }

  closed({ name }: EthernetLink): void {
    this.interfaces.get(name)?.stop();
    this.interfaces.delete(name);
    this.routing.links.delete(name);
    this.reroute();
  }

  receive({ name }: EthernetLink, _frame: Buffer, packet: IpPacket | undefined): void {
    if (!packet) return;
    if (packet.protocol === PROTOCOL.pim) this.router.receive(name, packet);
    else if (isMembershipPacket(packet))
      this.interfaces.get(name)?.queriers.get(versionOf(packet.source))?.receive(packet);
    else this.noteSender(name, packet);
  }

  /** RFC 5015 §3.3: packets come in on the link toward the RPA, and where we are the DF. */
  passesOver({ source, group }: Flow): boolean {
    const rpa = this.isBidirectional(group) && this.vrf.groups.rendezvousFor(group)?.address;
    const from = this.routing.rpf(source).interface;
    if (!rpa || from === VIRTUAL.backbone || from === this.routing.towardRpa(rpa).interface)
      return false;
    return this.router.interfaces.get(from)?.isDf(rpa) === false;
  }

  room(): number {
    return [...this.interfaces.values()].reduce(
      (left, { size }) => left - size,
      this.options.limit,
    );
  }

  limitReached(of: string, fields: LogFields): void {
    this.discarded(`${of} is at its limit`);
    this.vrf.log('warn', `${of} is at its limit: new state is refused`, fields);
  }

  discarded(reason: string): void {
    this.discards.set(reason, (this.discards.get(reason) ?? 0) + 1);
  }

  private reroute(): void {
    this.routing.rebuild(this.options);
    this.links.update(this.options, this.routing.links, this.host.links.known());
    this.host.linksChanged();
    // Our way to an RP decides whether its tree is joined through the backbone.
    if (this.vrf.groups.points.length > 0) this.vrf.markSharedTrees();
    this.router.routesChanged();
  }

  private isBidirectional(group: Address): boolean {
    return (
      this.vrf.options.versions.includes(versionOf(group)) && this.vrf.groups.isBidirectional(group)
    );
  }

  private noteSender(name: string, { source, destination: group, ttl }: IpPacket): void {
    if (ttl <= 1 || !this.vrf.groups.hasBidirectional) return;
    if (
      isLinkLocalGroup(group) ||
      !this.isBidirectional(group) ||
      this.routing.rpf(source).interface !== name
    )
      return;
    const { limit } = this.options;
    if (!this.senders.heard({ source, group }, limit))
      this.limitReached('the VRF', { interface: name, group, limit });
  }
}
