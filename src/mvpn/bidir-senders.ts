/**
 * The PEs of a VPN that send on a BIDIR-PIM tunnel besides the one that advertised it (RFC 7582
 * §3.2). Other VPNs may use the same group, so each is known by its address: one that advertises the
 * group itself sends under the label of its own route, and any other member is a guest.
 */
import type { Address } from '../core/address';
import { type Claim, Holding } from '../core/claims';
import { MultiMap, obtain, unique } from '../core/collections';
import { type Label, NO_LABEL } from '../core/label';
import { type AdRoute, bindingKeyOf, innerLabelOf, openGroupOf } from './ad-route';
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
    const { outputs, options, pe } = this.parts;
    const visits = new Map<string, Claim>();
    for (const ad of this.installed.openTunnels()) {
      const group = openGroupOf(ad);
      const label = ad.pmsi?.label ?? NO_LABEL;
      if (!group || this.routeOf(pe.address, ad)) continue;
      obtain(visits, `${group} ${label}`, () =>
        outputs.tunnelIds.groups.visit(group, label, senderOf(options)),
      );
    }
    this.visits.replace([...visits.values()]);
  }

  /** Why we can't send on it, if we can't. */
  conflictOn(ad: AdRoute): string | undefined {
    const { outputs, options, pe } = this.parts;
    const group = openGroupOf(ad);
    if (!group || this.routeOf(pe.address, ad)) return undefined;
    if (outputs.tunnelIds.groups.mayVisit(group, ad.pmsi?.label ?? NO_LABEL, senderOf(options)))
      return undefined;
    return `another VPN of this PE sends to its provider group ${group} too: give the two different groups, or advertise that group in this VRF as well`;
  }

  /** The route whose label `pe` sends under, on the tunnel of `ad`. */
  labelling(pe: Address, ad: AdRoute): AdRoute {
    return (openGroupOf(ad) && this.routeOf(pe, ad)) ?? ad;
  }

  /** Those among `pes`, by the labels that they send under. */
  on(ad: AdRoute, pes: readonly Address[]): Senders[] {
    if (!openGroupOf(ad)) return [];
    const byLabel = new MultiMap<Label | undefined, Address>();
    for (const pe of unique(pes))
      if (pe !== ad.origin) byLabel.add(innerLabelOf(this.labelling(pe, ad)), pe);
    return [...byLabel.keys()].map((label) => ({
      labels: label === undefined ? [] : [label],
      senders: [...byLabel.get(label)],
    }));
  }

  /** The route by which `pe` advertises the group of `ad` itself. */
  private routeOf(pe: Address, ad: AdRoute): AdRoute | undefined {
    if (pe === ad.origin) return ad;
    const isOurs = pe === this.parts.pe.address;
    return [bindingKeyOf(ad), ...defaultKeys(ad.version, 'bidir')]
      .flatMap((key) => (isOurs ? (this.own(key) ?? []) : this.installed.from(pe, key)))
      .find((other) => openGroupOf(other) === openGroupOf(ad));
  }
}
