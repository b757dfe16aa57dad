/** The active sources of a VRF, between PIM, MSDP and Source Active A-D routes (RFC 6514 §14, RFC 9081). */
import { type Address, versionOf } from '../../core/address';
import { obtain } from '../../core/collections';
import { type Flow, formatFlow, type Tree, WILDCARD } from '../../core/flow';
import { Msdp } from '../../msdp/msdp';
import type { MsdpOptions } from '../../msdp/options';
import type { MulticastRouter, SourceChange } from '../../pim/router/api';
import type { Platform } from '../../platform/platform';
import { isInSite } from '../reception';
import type { Vrf } from '../vrf';
import type { RouteRps } from './rp-address';
import type { SiteRouting } from './site-routing';

const ORIGINS = ['connected', 'register', 'msdp'] as const;
type Origin = (typeof ORIGINS)[number];

interface SiteSource {
  readonly flow: Flow;
  /** The RP that each way of learning it has named. */
  readonly rendezvous: Partial<Record<Origin, Address>>;
}

export class SiteSources {
  readonly msdp: Msdp;
  private readonly sources: Map<string, SiteSource> = new Map();
  /** Those that the router has been told are active, although it may have seen no packet. */
  private readonly external: Set<string> = new Set();

  constructor(
    private readonly vrf: Vrf,
    platform: Platform,
    private readonly router: MulticastRouter,
    private readonly routing: SiteRouting,
    private readonly routeRps: RouteRps,
    discarded: (reason: string) => void,
  ) {
    this.msdp = new Msdp(platform, {
      isLocal: (address): boolean => routing.isLocal(address),
      isSsm: (group): boolean => vrf.groups.isSsm(group),
      nextHop: (address): Address | undefined => routing.rpf(address).neighbor,
      learned: (flow, rendezvous): void => this.learn(flow, { msdp: rendezvous }),
      discarded,
    });
  }

  /** The VRF's targets, groups and families may have changed too. */
  configure(options: MsdpOptions): void {
    this.msdp.configure(options);
    for (const { flow } of this.sources.values()) this.learn(flow, {});
    for (const flow of this.vrf.flows.all()) if (flow.announcements.length > 0) this.passOn(flow);
  }

  fromPim({ flow, origin, rendezvous }: SourceChange): void {
    // No Register crosses the backbone, so for a source on our own link we speak as its RP.
    const own =
      rendezvous && this.routing.isLocal(rendezvous)
        ? rendezvous
        : this.routing.addressToward(flow.source);
    const named = own ?? rendezvous;
    this.learn(flow, {
      connected: origin === 'connected' ? named : undefined,
      register: origin === 'register' ? named : undefined,
    });
  }

  /** The PEs are one mesh group: what a route announces goes to every peer, and never into another route. */
  passOn({ source, group }: Tree): void {
    if (source === WILDCARD) return;
    const flow = { source, group };
    const key = formatFlow(flow);
    const { connected, register, msdp } = this.sources.get(key)?.rendezvous ?? {};
    const state = this.vrf.flows.find(flow);
    const isAnnounced =
      state?.announcements.length &&
      state.place !== 'awaited' &&
      !msdp &&
      !this.vrf.groups.isSsm(group);
    const ofRoute = isAnnounced
      ? (this.routeRps.of(state) ?? this.router.rendezvousFor(group)?.address)
      : undefined;
    this.msdp.originate(flow, register ?? connected ?? ofRoute);
    // RFC 6514 §13.2, §14.2: a source that we are told of is joined with PIM, if it is behind a CE of ours.
    const isDeclared = state?.activeBy.some((origin) => origin === 'config' || origin === 'api');
    const isKnown =
      this.vrf.options.anySource === 'source-trees'
        ? isAnnounced
        : (isAnnounced || isDeclared) && this.vrf.flows.sharedTreeOf(group) !== undefined;
    const isBehindUs = isKnown && isInSite(this.vrf, source);
    this.setExternal(key, flow, isBehindUs === true || msdp !== undefined);
  }

  stop(): void {
    this.msdp.stop();
    for (const { flow } of this.sources.values())
      this.learn(flow, { connected: undefined, register: undefined });
  }

  private setExternal(key: string, flow: Flow, on: boolean): void {
    if (on === this.external.has(key)) return;
    if (on) this.external.add(key);
    else this.external.delete(key);
    this.router.setExternalSource(flow, on);
  }

  private learn(flow: Flow, news: SiteSource['rendezvous']): void {
    const { vrf } = this;
    const key = formatFlow(flow);
    const { rendezvous } = obtain(this.sources, key, (): SiteSource => ({
      flow,
      rendezvous: {},
    }));
    const { connected, register, msdp } = Object.assign(rendezvous, news);
    const named = register ?? msdp ?? connected;
    const { group } = flow;
    const isServed = vrf.options.versions.includes(versionOf(group)) && !vrf.groups.isSsm(group);
    for (const origin of ORIGINS) {
      const isActive = isServed && rendezvous[origin] !== undefined;
      if (isActive !== (vrf.flows.find(flow)?.activeBy.includes(origin) ?? false))
        vrf.setActive(flow, origin, isActive);
    }
    const namesRp = vrf.options.anySource === 'source-trees' && versionOf(group) === 'ipv4';
    if (vrf.flows.find(flow)) vrf.flows.edit(flow).siteRendezvous = namesRp ? named : undefined;
    if (!named) this.sources.delete(key);
    this.passOn(flow);
  }
}
