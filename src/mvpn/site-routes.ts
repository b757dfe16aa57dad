/** The prefixes of a VRF's own sites, and the VPN routes that advertise them. */
import type { LocalRoute } from '../bgp/rib/rib';
import type { PathAttributes } from '../bgp/wire/attributes';
import { vpnFamily, vpnMulticastFamily } from '../bgp/wire/family';
import { type Address, versionOf } from '../core/address';
import { Holding } from '../core/claims';
import { sameData, unique } from '../core/collections';
import type { Flow, Tree } from '../core/flow';
import { contains, parsePrefix, type Prefix, prefixAddress } from '../core/prefix';
import { addressTarget } from '../core/vpn-identifiers';
import { vpnLabel } from '../forwarding/labels';
import { EXTRANET_SOURCE, targetsFor } from './extranet';
import type { PeIdentity, VrfOptions } from './options';
import type { Vrf } from './vrf';

interface LocalPrefix {
  readonly prefix: Prefix;
  /** The other VRF whose site it is in. */
  readonly from?: string;
}

function localPrefixes({ prefixes, multicastPrefixes, borrowed }: VrfOptions): LocalPrefix[] {
  return [...borrowed, ...[...prefixes, ...multicastPrefixes].map((prefix) => ({ prefix }))];
}

/** RFC 4364 §4.3; RFC 6514 §6, §7, §10 */
function siteRoutes(options: VrfOptions, pe: PeIdentity, lost: readonly Prefix[]): LocalRoute[] {
  const { rd, number, localPreference, extranet, borrowed } = options;
  const exported = [...extranet, ...borrowed].map(({ prefix }) => prefix);
  const attributesOf = (prefix: Prefix): PathAttributes => ({
    localPreference,
    routeTargets: targetsFor(options, prefix),
    vrfRouteImport: addressTarget(pe.address, number),
    sourceAs: pe.as,
    otherExtendedCommunities: exported.some((outer) => contains(outer, prefix))
      ? [EXTRANET_SOURCE]
      : undefined,
  });
  const routeTo = (prefix: Prefix, isUnicast: boolean): LocalRoute => ({
    family: (isUnicast ? vpnFamily : vpnMulticastFamily)(versionOf(prefixAddress(prefix))),
    route: isUnicast ? { rd, prefix, label: vpnLabel(number) } : { rd, prefix },
    nextHop: pe.address,
    attributes: attributesOf(prefix),
  });
  const isMulticastOnly = (prefix: Prefix): boolean =>
    options.multicastPrefixes.some((outer) => contains(outer, prefix));
  const routesTo = (prefixes: readonly Prefix[], isUnicast: boolean): LocalRoute[] =>
    unique(prefixes.flatMap((prefix) => remainderOf(prefix, options, lost))).map((prefix) =>
      routeTo(prefix, isUnicast),
    );
  return [
    ...routesTo([...options.prefixes, ...exported.filter((one) => !isMulticastOnly(one))], true),
    ...routesTo([...options.multicastPrefixes, ...exported.filter(isMulticastOnly)], false),
  ];
}

/** The PE's own addresses in a lost prefix, such as an RP's, need no link. */
function remainderOf(prefix: Prefix, { edge }: VrfOptions, lost: readonly Prefix[]): Prefix[] {
  if (!lost.includes(prefix)) return [prefix];
  return (edge?.addresses ?? []).filter((address) => contains(prefix, address)).map(parsePrefix);
}

/** Keeps a VRF's prefixes in its routing table and in BGP, for as long as a link leads to them. */
export class SitePrefixes {
  /** Those whose links are all down. */
  lost: readonly Prefix[] = [];
  /** Why a tree that is rooted at this PE gets no packets from its site. The customer edge sets it. */
  obstacle: (tree: Tree, root: Address) => string | undefined = () => undefined;
  /** Whether a link or a site route is our way to an address, whatever `prefixes` say. Likewise. */
  leadsTo: (address: Address) => boolean = () => false;
  /** Whether another router takes a bidirectional group's packets from this sender's link. Likewise. */
  passesOver: (sender: Flow) => boolean = () => false;
  private installed: readonly LocalPrefix[] = [];
  private readonly routes: Holding = new Holding();

  constructor(private readonly vrf: Vrf) {}

  configure(): void {
    const { options, pe, outputs, unicast } = this.vrf;
    for (const { prefix } of this.installed) unicast.setLocal(prefix, false);
    this.installed = localPrefixes(options).flatMap(({ prefix: whole, from }) =>
      remainderOf(whole, options, this.lost).map((prefix) => ({ prefix, from })),
    );
    for (const { prefix, from } of this.installed) unicast.setLocal(prefix, true, from);
    this.routes.replace(siteRoutes(options, pe, this.lost).map((one) => outputs.originate(one)));
  }

  setLost(lost: readonly Prefix[]): void {
    if (sameData(lost, this.lost)) return;
    const { flows, log } = this.vrf;
    const prefixes = lost.filter((prefix) => !this.lost.includes(prefix)).join(' ');
    if (prefixes) log('warn', 'prefixes are withdrawn: their links are down', { prefixes });
    this.lost = lost;
    this.configure();
    flows.mark(flows.all());
  }

  /** The longest of our prefixes that holds it is lost. */
  isCutOff(address: Address): boolean {
    if (this.lost.length === 0) return false;
    const kept = this.vrf.unicast.localRouteTo(address)?.prefix;
    return this.lost.some(
      (prefix) => contains(prefix, address) && !(kept && contains(prefix, kept)),
    );
  }
}
