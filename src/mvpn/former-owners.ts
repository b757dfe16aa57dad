/** The identifiers that follow from the configuration of a VRF or of an ASBR's VPN, and whose they were before a reload. */
import { sameData } from '../core/collections';
import { genericLspOpaque } from '../core/tunnel';
import type { TunnelOptions, VrfOptions } from './options';

/** No duration in a configuration is longer. */
const LONGEST_DELAY = 24 * 3_600_000;

export interface Owner extends Pick<
  VrfOptions,
  'name' | 'number' | 'rd' | 'exportTargets' | 'inclusive' | 'switchOverDelay'
> {
  readonly selective: readonly { readonly tunnel: TunnelOptions }[];
}

/** Its number gives its Route Import, labels and tunnel IDs. Leaf A-D routes find it by its RD. */
function identifiersOf({ number, rd, inclusive, selective }: Owner): string[] {
  const tunnels = [inclusive, ...selective.map((rule) => rule.tunnel)];
  const numbered = inclusive.type.startsWith('mldp') && !inclusive.opaque;
  return [
    `number ${number}`,
    `rd ${rd}`,
    ...(numbered ? [genericLspOpaque(number)] : []),
    ...tunnels.flatMap(({ opaque, shared }) => (shared === undefined ? (opaque ?? []) : [])),
  ];
}

/** One that keeps its name stays in its VPN as long as it keeps a target. */
function isOtherVpn(former: Owner, { name, exportTargets }: Owner): boolean {
  if (sameData(former.exportTargets, exportTargets)) return false;
  return former.name !== name || !former.exportTargets.some((one) => exportTargets.includes(one));
}

export class FormerOwners {
  private readonly owners: Map<string, { owner: Owner; since: number }> = new Map();

  /** `before` are the options that a reload ends. */
  record(before: readonly Owner[], now: number): void {
    for (const [id, { since }] of this.owners)
      if (since + LONGEST_DELAY < now) this.owners.delete(id);
    for (const owner of before)
      for (const id of identifiersOf(owner)) this.owners.set(id, { owner, since: now });
  }

  /** Other PEs may still take one of its identifiers for another VPN's. */
  haveClaimOn(options: Owner, now: number): boolean {
    return identifiersOf(options).some((id) => {
      const { owner = options, since = now } = this.owners.get(id) ?? {};
      return isOtherVpn(owner, options) && now <= since + options.switchOverDelay;
    });
  }
}
