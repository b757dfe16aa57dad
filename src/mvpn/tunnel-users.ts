/** An MP2MP LSP does not show who sent a packet, so two VPNs that name one without labels get each other's. */
import type { Claim } from '../core/claims';
import { NestedMap } from '../core/collections';
import type { RouteTarget } from '../core/vpn-identifiers';
import { type AdRoute, innerLabelOf, tunnelRootOf } from './ad-route';
import type { VrfOptions } from './options';
import type { VrfParts } from './vrf-parts';

const MIXED =
  "two VPNs have one MP2MP tunnel, and get each other's packets: give each its own lsp-id";

interface Use {
  readonly ad: AdRoute;
  readonly vrf: VrfOptions;
  count: number;
}

function knows(
  { importTargets, exportTargets }: VrfOptions,
  targets: readonly RouteTarget[],
): boolean {
  return targets.some((one) => importTargets.includes(one) || exportTargets.includes(one));
}

/** The routes of the root alone can only disagree while a reload passes a tunnel on. */
function isMixed(one: Use, other: Use): boolean {
  return (
    [one, other].some(({ ad }) => ad.origin !== tunnelRootOf(ad)) &&
    !knows(one.vrf, other.ad.targets) &&
    !knows(other.vrf, one.ad.targets)
  );
}

export class TunnelUsers {
  /** By tunnel. One use stands for all that `isMixed` can't tell apart. */
  private readonly uses: NestedMap<string, string, Use> = new NestedMap();

  /** Logs where another VPN has the route's tunnel too. */
  note(ad: AdRoute, { options, log }: VrfParts): Claim[] {
    const { tunnelName: tunnel } = ad;
    if (!tunnel || ad.pmsi?.tunnel.type !== 'mldp-mp2mp' || innerLabelOf(ad)) return [];
    const key = `${options.name} ${ad.targets.join()} ${ad.origin === tunnelRootOf(ad)}`;
    const use = this.uses.get(tunnel, key) ?? { ad, vrf: options, count: 0 };
    if (use.count++ === 0) {
      const other = this.uses
        .values(tunnel)
        .find((one) => one.vrf.name !== options.name && isMixed(use, one));
      if (other)
        log('warn', MIXED, {
          tunnel,
          route: ad.name,
          otherVrf: other.vrf.name,
          otherRoute: other.ad.name,
        });
      this.uses.set(tunnel, key, use);
    }
    const release = (): void => {
      if (--use.count === 0) this.uses.set(tunnel, key, undefined);
    };
    return [{ release }];
  }
}
