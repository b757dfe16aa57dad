/**
 * The PEs of a VPN that send on a BIDIR-PIM tunnel besides the one that advertised it (RFC 7582
 * §3.2). Other VPNs may use the same group, so each is known by its address: one that advertises the
 * group itself sends under the label of its own route, and any other member is a guest.
 * Labels are the sender's own (RFC 5331 §7), so a guest has none, and a labelled tunnel no guests.
 */
import type { Address } from '../core/address';
import { type Claim, Holding } from '../core/claims';
import { MultiMap, obtain, unique } from '../core/collections';
import type { Label } from '../core/label';
import { type AdRoute, bindingKeyOf, innerLabelOf, openGroupOf } from './ad-route';
import { isOfOtherVpn } from './extranet';
import type { InstalledRoutes } from './installed-routes';
import { type AdLookup, defaultKeys } from './matching';
import { senderOf } from './tunnel-ids';
import type { VrfParts } from './vrf-parts';

export interface Senders {
  readonly labels: readonly Label[];
  readonly senders: readonly Address[];
}

export class BidirSenders {
  private readonly visits: Holding = new Holding();
  private revision: number = 0;

  constructor(
    private readonly parts: VrfParts,
    private readonly installed: InstalledRoutes,
    private readonly own: AdLookup,
  ) {}

  private get isInUse(): boolean {
    const { inclusive, selective } = this.parts.options;
    const tunnels = [inclusive, ...selective.map((rule) => rule.tunnel)];
    return (
      this.installed.openTunnels().length > 0 || tunnels.some(({ type }) => type === 'pim-bidir')
    );
  }

  /** Decides again the flows whose senders may have changed. */
  follow(membersChanged: boolean): void {
    const { flows, options } = this.parts;
    const { openRevision } = this.installed;
    if (openRevision !== this.revision) this.refresh();
    else if (!membersChanged || !this.isInUse) return;
    this.revision = openRevision;
    if (options.partitioning === 'flat' && !options.pePim) flows.markSharedTrees();
    else flows.mark(flows.all());
  }

  /** Tells the PE's other VRFs where we are a guest. */
  refresh(): void {
    const { outputs, options } = this.parts;
    const visits = new Map<string, Claim>();
    for (const ad of this.installed.openTunnels()) {
      const group = openGroupOf(ad);
      if (!group || innerLabelOf(ad) || !this.isGuestOn(ad)) continue;
      obtain(visits, group, () => outputs.tunnelIds.groups.visit(group, senderOf(options)));
    }
    this.visits.replace([...visits.values()]);
  }

  /** Why we can't send on it, if we can't. */
  conflictOn(ad: AdRoute): string | undefined {
    const { outputs, options } = this.parts;
    const group = openGroupOf(ad);
    if (!group || !this.isGuestOn(ad)) return undefined;
    if (innerLabelOf(ad))
      return `its provider group ${group} is shared under labels, and this VRF has none there: give the VPN a group of its own, or advertise that group in this VRF as well`;
    if (outputs.tunnelIds.groups.mayVisit(group, senderOf(options))) return undefined;
    return `another VPN of this PE sends to its provider group ${group} too: give the two different groups, or advertise that group in this VRF as well`;
  }

  /** The route whose label `pe` sends under, on the tunnel of `ad`. */
  labelling(pe: Address, ad: AdRoute): AdRoute {
    return (openGroupOf(ad) && this.routesOf(pe, ad).at(0)) ?? ad;
  }

  /** Those among `pes`, by the labels that they send under. */
  on(ad: AdRoute, pes: readonly Address[]): Senders[] {
    if (!openGroupOf(ad)) return [];
    const byLabel = new MultiMap<Label | undefined, Address>();
    for (const pe of unique(pes).filter((one) => one !== ad.origin)) {
      const routes = this.routesOf(pe, ad);
      for (const route of routes) byLabel.add(innerLabelOf(route), pe);
      if (routes.length === 0 && !innerLabelOf(ad)) byLabel.add(undefined, pe);
    }
    return [...byLabel.keys()].map((label) => ({
      labels: label === undefined ? [] : [label],
      senders: [...byLabel.get(label)],
    }));
  }

  /** Only PIM joins go on another VPN's tunnel. */
  private isGuestOn(ad: AdRoute): boolean {
    const { options, pe } = this.parts;
    if (isOfOtherVpn(options, ad.targets) && !options.pePim) return false;
    return this.routesOf(pe.address, ad).length === 0;
  }

  /** The routes by which the VRFs of `pe` advertise the group of `ad` themselves. Ours comes first. */
  private routesOf(pe: Address, ad: AdRoute): AdRoute[] {
    const keys = [bindingKeyOf(ad), ...defaultKeys(ad.version, 'bidir')];
    const own = pe === this.parts.pe.address ? keys.flatMap((key) => this.own(key) ?? []) : [];
    const isOfVpn = ({ targets }: AdRoute): boolean => !isOfOtherVpn(this.parts.options, targets);
    const others = keys.flatMap((key) => this.installed.from(pe, key)).filter(isOfVpn);
    return [...own, ...(pe === ad.origin ? [ad] : []), ...others].filter(
      (other) => openGroupOf(other) === openGroupOf(ad),
    );
  }
}
