/** The identifiers that follow from a VRF's configuration, and whose they were before a reload. */
import { sameData } from '../core/collections';
import { genericLspOpaque } from '../core/tunnel';
import type { VrfOptions } from './options';

/** Its number gives its Route Import, labels and tunnel IDs. Leaf A-D routes find it by its RD. */
function identifiersOf({ number, rd, inclusive, selective }: VrfOptions): string[] {
  const tunnels = [inclusive, ...selective.map((rule) => rule.tunnel)];
  const numbered = inclusive.type.startsWith('mldp') && !inclusive.opaque;
  return [
    `number ${number}`,
    `rd ${rd}`,
    ...(numbered ? [genericLspOpaque(number)] : []),
    ...tunnels.flatMap(({ opaque, shared }) => (shared === undefined ? (opaque ?? []) : [])),
  ];
}

export class FormerOwners {
  private readonly owners: Map<string, { owner: VrfOptions; since: number }> = new Map();

  /** `before` are the options that a reload ends. Those that ended more than `delay` ago no longer count. */
  record(before: readonly VrfOptions[], now: number, delay: number): void {
    for (const [id, { since }] of this.owners) if (since + delay < now) this.owners.delete(id);
    for (const owner of before)
      for (const id of identifiersOf(owner)) this.owners.set(id, { owner, since: now });
  }

  /** Other PEs may still take one of its identifiers for another VPN's. */
  haveClaimOn(options: VrfOptions, now: number): boolean {
    return identifiersOf(options).some((id) => {
      const { owner = options, since = now } = this.owners.get(id) ?? {};
      const isOtherVpn =
        owner.name !== options.name && !sameData(owner.exportTargets, options.exportTargets);
      return isOtherVpn && now <= since + options.switchOverDelay;
    });
  }
}
