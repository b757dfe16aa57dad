/** Auto-discovery and the I-PMSI of a VRF (RFC 6514 §9.1, §9.2.3.4; RFC 7988 §4.1.2). */
import { NO_EXPORT } from '../bgp/wire/attributes';
import { type Address, compareAddresses, IP_VERSIONS, type IpVersion } from '../core/address';
import { type Claim, Holding } from '../core/claims';
import { unique } from '../core/collections';
import { WILDCARD } from '../core/flow';
import type { Label } from '../core/label';
import { addressTarget } from '../core/vpn-identifiers';
import { inclusiveLabel } from '../forwarding/labels';
import type { Leaf } from '../tunnels/request';
import { type AdRoute, innerLabelOf, isReplicated, requiresLeaves, sameAdRoute } from './ad-route';
import { isHeard, isOfOtherVpn, needsMembers, targetsFor } from './extranet';
import { claimAnswer, claimTunnel, wholeAnswer } from './leaves';
import type { VrfOptions } from './options';
import { advertise } from './own-routes';
import { notFromRoot } from './pmsis';
import type { TunnelLease } from './tunnel-ids';
import type { VrfParts } from './vrf-parts';

interface Member {
  readonly ad: AdRoute;
  readonly holding: Holding;
}

/**
 * A member that uses ingress replication says where and how it wants our packets. An ASBR's route has
 * all the targets of its VPN, so without one that we export it is another VPN's, seen through an extranet.
 */
function replicationLeaf(
  { pmsi, origin, targets }: AdRoute,
  { exportTargets }: VrfOptions,
): Leaf[] {
  if (pmsi?.tunnel.type !== 'ingress-replication') return [];
  const isAsbr = targets.length > 1 && targets.includes(addressTarget(origin, 0));
  if (isAsbr && !targets.some((target) => exportTargets.includes(target))) return [];
  return [{ address: pmsi.tunnel.endpoint, label: pmsi.label }];
}

export class Inclusive {
  /** A label that a member waits for has come free. */
  mayRejoin: boolean = false;
  /** The other routers' I-PMSI A-D routes, by their keys. */
  private readonly members: Map<string, Member> = new Map();
  private readonly own: Map<string, AdRoute> = new Map();
  private readonly holding: Holding = new Holding();
  private dirty: boolean = false;

  constructor(private readonly parts: VrfParts) {}

  /** Other than the VRFs of this PE. */
  get hasMembers(): boolean {
    for (const { ad } of this.members.values())
      if (ad.origin !== this.parts.pe.address) return true;
    return false;
  }

  /** Without the PEs that only an extranet shows us. */
  vpnMembers(): Address[] {
    const own = this.peers().filter(({ targets }) => !isOfOtherVpn(this.parts.options, targets));
    return unique(own.map((ad) => ad.origin)).sort(compareAddresses);
  }

  /** Those, and the PEs of a VPN that we import whole, which may import us likewise and join our sources. */
  joiningMembers(): Address[] {
    const heard = this.peers().filter(({ targets }) => isHeard(this.parts.options, targets));
    return unique(heard.map((ad) => ad.origin)).sort(compareAddresses);
  }

  /** Our own route, by `bindingKey`. */
  route(key: string): AdRoute | undefined {
    return this.own.get(key);
  }

  memberAddresses(): Address[] {
    return unique(this.peers().map((ad) => ad.origin)).sort(compareAddresses);
  }

  setMember(key: string, ad: AdRoute | undefined): void {
    const holding = this.members.get(key)?.holding ?? new Holding();
    const member = ad && { ad, holding };
    if (member) this.members.set(key, member);
    else this.members.delete(key);
    holding.replace(member ? this.join(member) : []);
    this.dirty = true;
  }

  configure(): void {
    this.advertise();
    this.rejoin();
  }

  /** Passes changes in the members on to our tunnel. Returns whether there were any. */
  flush(): boolean {
    if (this.mayRejoin) this.rejoin();
    if (!this.dirty) return false;
    this.advertise();
    return true;
  }

  /** The label under which a member's replicated I-PMSI reaches this VRF. */
  labelFor(ad: AdRoute): Label | undefined {
    if (ad.route.routeType !== 1 || !isReplicated(ad)) return undefined;
    const own = this.own.get(ad.version);
    return own && isReplicated(own) ? own.pmsi?.label : undefined;
  }

  peers(): AdRoute[] {
    return [...this.members.values()]
      .map(({ ad }) => ad)
      .filter(({ route }) => route.routeType === 1);
  }

  private rejoinSoon(): void {
    this.mayRejoin = true;
    this.parts.flows.touch();
  }

  private rejoin(): void {
    this.mayRejoin = false;
    for (const member of this.members.values()) member.holding.replace(this.join(member));
  }

  private join({ ad }: Member): Claim[] {
    const { parts } = this;
    if (notFromRoot(ad, parts.options) !== undefined) return [];
    const claims: Claim[] = [];
    const label = requiresLeaves(ad)
      ? claimAnswer(wholeAnswer(ad, parts.pe.address), parts, claims, () => this.rejoinSoon())
      : this.labelFor(ad);
    // Which labels count on a common tunnel is up to its root, so each flow claims its own.
    const inner = parts.options.partitioning === 'flat' ? innerLabelOf(ad) : undefined;
    return [...claims, ...claimTunnel(ad, label, inner === undefined ? [] : [inner], parts)];
  }

  private advertise(): void {
    const { options, outputs } = this.parts;
    const tunnel = outputs.tunnelIds.acquire(options, options.inclusive);
    for (const version of IP_VERSIONS) {
      if (!options.versions.includes(version)) this.own.delete(version);
    }
    const claims = options.versions.flatMap((version) => this.advertiseFor(version, tunnel));
    this.holding.replace([tunnel, ...claims]);
    this.dirty = false;
  }

  private advertiseFor(version: IpVersion, lease: TunnelLease): Claim[] {
    const tunnel = lease.value;
    const { options, pe } = this.parts;
    const replicated = tunnel.type === 'ingress-replication';
    const label = replicated ? inclusiveLabel(options.number, version) : lease.label;
    const pmsi = {
      leafInformationRequired: false,
      leafInformationRequiredPerFlow: false,
      label,
      tunnel,
    };
    const { ad, claims } = advertise(this.parts, {
      version,
      route: { routeType: 1, rd: options.rd, originator: pe.address },
      attributes: {
        communities: options.interAs === 'non-segmented' ? undefined : [NO_EXPORT],
        routeTargets: needsMembers(tunnel.type)
          ? [...options.exportTargets]
          : targetsFor(options, WILDCARD),
        pmsiTunnel: tunnel.type === 'none' ? undefined : pmsi,
      },
      tunnel: options.inclusive,
      leaves: this.peers()
        .filter((peer) => peer.version === version)
        .flatMap((peer) =>
          replicated ? replicationLeaf(peer, options) : [{ address: peer.origin }],
        ),
    });
    if (!sameAdRoute(ad, this.own.get(version))) this.own.set(version, ad);
    return [...claims, ...claimTunnel(ad, undefined, [], this.parts)];
  }
}
