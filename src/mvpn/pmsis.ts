/**
 * The PMSIs that can carry a flow, and the labels that it has on them, under each method of
 * RFC 7582 §3.2 (draft-rosen-l3vpn-mvpn-mspmsi §6). The distinguished PE of a flow is the one that
 * sends it or, for a bidirectional group, the upstream PE of its partition.
 */
import { type Address, type IpVersion, versionOf } from '../core/address';
import { compareText } from '../core/collections';
import type { Tree } from '../core/flow';
import { FIRST_ORDINARY_LABEL, type Label } from '../core/label';
import type { Prefix } from '../core/prefix';
import {
  type AdRoute,
  bindingKey,
  bindingKeyOf,
  innerLabelOf,
  isBidirectional,
  tunnelRootOf,
} from './ad-route';
import { BidirSenders } from './bidir-senders';
import { isHeard, isOfOtherVpn, isOtherVpn } from './extranet';
import type { InstalledRoutes, RemoteVrf } from './installed-routes';
import { type AdLookup, defaultKeys, type GroupKind, specificKeys } from './matching';
import type { VrfOptions } from './options';
import type { Candidate } from './upstream';
import type { VrfParts } from './vrf-parts';

const NO_LABELS: readonly Label[] = [];

/** A tree, or all the groups of a range. */
export type Matched = Tree & { readonly range?: Prefix };

/** A route that would carry a flow, but can't. */
export interface Ignored {
  readonly ad: AdRoute;
  readonly reason: string;
}

const byTunnel = (one: AdRoute, other: AdRoute): number =>
  compareText(one.tunnelName ?? '', other.tunnelName ?? '') || compareText(one.name, other.name);

export class Pmsis {
  readonly senders: BidirSenders;

  constructor(
    private readonly parts: VrfParts,
    private readonly installed: InstalledRoutes,
    private readonly own: AdLookup,
  ) {
    this.senders = new BidirSenders(parts, installed, own);
  }

  /** The most specific first. Without `from`, we are the distinguished PE. */
  candidates(subject: Matched, from: Candidate | undefined, ignored?: Ignored[]): AdRoute[] {
    const { pe } = this.parts;
    const version = versionOf(subject.group);
    const kind = this.kindOf(subject);
    const distinguished = from?.upstreamPe ?? pe.address;
    const lookup = from ? this.installed.of(from) : this.own;
    const segment = from && this.installed.segmentTo(from, version);
    const isOurVpn = !from || !isOtherVpn(this.parts.options, from);
    const usable = (ad: AdRoute | undefined): AdRoute | undefined => {
      const reason = ad && this.faultOf(ad, distinguished, kind);
      if (ad && reason !== undefined) ignored?.push({ ad, reason });
      return reason === undefined ? ad : undefined;
    };
    const found = subject.range
      ? []
      : specificKeys(subject, kind).map((key) => usable(lookup(key)));
    for (const key of defaultKeys(version, kind)) {
      const ad = usable(segment && key === bindingKey(version) ? segment : lookup(key));
      found.push(
        ad?.tunnelName === undefined && isOurVpn ? (this.common(key).find(usable) ?? ad) : ad,
      );
    }
    return found.filter((ad) => ad !== undefined);
  }

  /** A route that would come before `match`, but waits for a place under `max-tunnels`. */
  awaited(tree: Tree, from: Candidate | undefined, match?: AdRoute): AdRoute | undefined {
    const kind = this.kindOf(tree);
    const keys = [...specificKeys(tree, kind), ...defaultKeys(versionOf(tree.group), kind)];
    const before = match ? keys.slice(0, keys.indexOf(bindingKeyOf(match))) : keys;
    const isCommon = this.parts.options.partitioning !== 'flat';
    for (const ad of this.installed.limit.waiting.values()) {
      const isTheirs =
        ad.route.routeType === 2
          ? ad.route.sourceAs === from?.sourceAs
          : ad.origin === from?.upstreamPe || (isCommon && isBidirectional(ad));
      if (isTheirs && ad.tunnelName !== undefined && before.includes(bindingKeyOf(ad))) return ad;
    }
    return undefined;
  }

  /** What carries a PE's PIM messages: its I-PMSI, or else its MS-PMSI (draft §8.1). Without `from`, ours. */
  defaultPmsi(version: IpVersion, from: RemoteVrf | undefined): AdRoute | undefined {
    const lookup = from ? this.installed.of(from) : this.own;
    const distinguished = from?.upstreamPe ?? this.parts.pe.address;
    return defaultKeys(version, 'ssm')
      .toReversed()
      .flatMap((key) => [lookup(key), ...this.common(key)])
      .find(
        (ad) =>
          ad?.tunnelName !== undefined &&
          !ad.datagram &&
          (ad.route.routeType === 1 || isBidirectional(ad)) &&
          this.faultOf(ad, distinguished, 'ssm') === undefined,
      );
  }

  /** Unpartitioned, a flow may come on any tunnel that is advertised for the same flows (§3.2.3). */
  alternativesTo(ad: AdRoute): AdRoute[] {
    if (
      this.parts.options.partitioning !== 'unpartitioned' ||
      !isBidirectional(ad) ||
      this.isForeign(ad)
    )
      return [];
    return this.common(bindingKeyOf(ad)).filter((other) => other.tunnelName !== ad.tunnelName);
  }

  /** Unpartitioned, each PE sends a bidirectional group on its own best match, so all matches count (§3.2.3.2). */
  backboneTunnels(subject: Matched): AdRoute[] {
    const specific = subject.range ? [] : specificKeys(subject, 'bidir');
    return [...specific, ...defaultKeys(versionOf(subject.group), 'bidir')]
      .flatMap((key) => [...this.common(key), ...this.imported(key)])
      .filter((ad) => this.faultOf(ad, this.parts.pe.address, 'bidir') === undefined);
  }

  /** The upstream-assigned labels of a packet, the upper first (draft §6.4). */
  labelsOn(ad: AdRoute, distinguished: Address): readonly Label[] {
    const isHierarchical = this.isHierarchical(ad);
    const authority = ad.pmsi?.tunnel.type === 'mldp-mp2mp' ? this.routeOfRoot(ad) : ad;
    const vpnLabel = authority && innerLabelOf(authority);
    const peLabel =
      isHierarchical && authority ? this.peLabelOf(authority, distinguished) : undefined;
    return (vpnLabel ?? peLabel) === undefined
      ? NO_LABELS
      : [vpnLabel, peLabel].filter((label) => label !== undefined);
  }

  private isForeign({ targets }: AdRoute): boolean {
    return isOfOtherVpn(this.parts.options, targets);
  }

  /** Another VPN has a method of its own, which its routes show. */
  private isHierarchical(ad: AdRoute): boolean {
    if (ad.pmsi?.tunnel.type !== 'mldp-mp2mp') return false;
    if (ad.origin !== this.parts.pe.address && this.isForeign(ad)) return ad.peLabels !== undefined;
    return this.parts.options.partitioning === 'hierarchical';
  }

  /** The bidirectional tunnels that any PE may send on. With flat partitioning there are none. */
  private common(key: string): AdRoute[] {
    if (this.parts.options.partitioning === 'flat') return [];
    const own = this.own(key);
    return [
      ...(own && isBidirectional(own) ? [own] : []),
      ...this.installed.bidirectionalWith(key).filter((ad) => !this.isForeign(ad)),
    ].sort(byTunnel);
  }

  /** Those of a VPN that we import whole. Nothing of ours goes on them, since it may not import us. */
  private imported(key: string): AdRoute[] {
    return this.installed
      .bidirectionalWith(key)
      .filter((ad) => this.isForeign(ad) && isHeard(this.parts.options, ad.targets))
      .sort(byTunnel);
  }

  /** Only the root's word counts for the labels on its tunnel. */
  private routeOfRoot(ad: AdRoute): AdRoute | undefined {
    const root = tunnelRootOf(ad);
    if (ad.origin === root) return ad;
    const keys = [bindingKeyOf(ad), ...defaultKeys(ad.version, 'bidir')];
    const routes =
      root === this.parts.pe.address
        ? keys.map(this.own)
        : this.installed.bidirectionalWith(ad.tunnelName ?? '').sort(byTunnel);
    return routes.find(
      (other) =>
        other?.origin === root &&
        other.tunnelName === ad.tunnelName &&
        other.version === ad.version,
    );
  }

  private peLabelOf(ofRoot: AdRoute, pe: Address): Label | undefined {
    // Draft §6.4: the attribute may be on the root's I-PMSI A-D route instead.
    const inclusive = this.installed
      .from(ofRoot.origin, bindingKey(ofRoot.version))
      .find((ad) => ad.route.rd === ofRoot.route.rd);
    const labels = ofRoot.peLabels ?? inclusive?.peLabels ?? [];
    const label = labels.find(({ address }) => address === pe)?.label;
    return label !== undefined && label >= FIRST_ORDINARY_LABEL ? label : undefined;
  }

  private kindOf({ group, range }: Matched): GroupKind {
    const { groups } = this.parts;
    if (range || groups.isBidirectional(group)) return 'bidir';
    return groups.isSsm(group) ? 'ssm' : 'sparse';
  }

  private faultOf(ad: AdRoute, distinguished: Address, kind: GroupKind): string | undefined {
    if (ad.tunnelName === undefined) return undefined;
    if (kind === 'bidir' && !isBidirectional(ad))
      return 'a bidirectional group needs an mldp-mp2mp or pim-bidir tunnel';
    const { partitioning, pePim } = this.parts.options;
    const maySend = kind === 'bidir' || partitioning !== 'flat' || pePim !== undefined;
    const conflict = maySend ? this.senders.conflictOn(ad) : undefined;
    if (conflict !== undefined) return conflict;
    if (!this.isHierarchical(ad)) {
      // RFC 5331 §7: a label that another PE chose may be that of another VPN in the root's space.
      const isLabelled = ad.pmsi?.tunnel.type === 'mldp-mp2mp' && innerLabelOf(ad) !== undefined;
      const unassigned =
        isLabelled && !this.routeOfRoot(ad)
          ? `only the root ${tunnelRootOf(ad)} can give a VPN its label on a shared tunnel, and it has not`
          : undefined;
      return notFromRoot(ad, this.parts.options) ?? unassigned;
    }
    const ofRoot = this.routeOfRoot(ad);
    if (!ofRoot)
      return `it does not come from the tunnel's root ${tunnelRootOf(ad)}, which has not advertised it`;
    if (this.peLabelOf(ofRoot, distinguished) !== undefined) return undefined;
    return `the root ${ofRoot.origin} has given ${distinguished} no PE Distinguisher Label of its own`;
  }
}

/** Draft §6.1.1, RFC 7582 §3.2.1: such a route is ignored, with its labels. */
export function notFromRoot(ad: AdRoute, { partitioning }: VrfOptions): string | undefined {
  if (partitioning !== 'flat' || ad.pmsi?.tunnel.type !== 'mldp-mp2mp') return undefined;
  const { root } = ad.pmsi.tunnel;
  return root === ad.origin ? undefined : `it does not come from the tunnel's root ${root}`;
}
