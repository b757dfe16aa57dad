/** BIDIR-PIM tunnels on which several PEs send need a group of their own (RFC 7582 §3.2.1). */
import { WILDCARD } from '../core/flow';
import { type Prefix, prefixSize } from '../core/prefix';
import type { TunnelOptions, VrfOptions } from '../mvpn/options';
import { overlap } from './routing-fields';

/** In a pool of this size, two VPNs hardly ever arrive at one group. */
const AMPLE = 2 ** 16;

const isBidirPim = ({ type }: TunnelOptions): boolean => type === 'pim-bidir';

/** Those on which a PE sends without advertising the group itself. */
function visitedTunnels(vrf: VrfOptions): TunnelOptions[] {
  const { inclusive, selective, partitioning, pePim, rendezvousPoints } = vrf;
  const isFlat = partitioning === 'flat';
  const hasBidir = rendezvousPoints.some(({ mode }) => mode === 'bidir');
  if (isFlat && !pePim && !hasBidir) return [];
  const rules = selective.filter(
    (rule) => rule.kind === 'fixed' && rule.selector.source === WILDCARD,
  );
  // All PEs derive the same group for an inclusive tunnel, unless it is shared.
  const own = isFlat && inclusive.shared === undefined ? [] : [inclusive];
  return [...own, ...rules.map(({ tunnel }) => tunnel)].filter(isBidirPim);
}

/** Each fault, with the VRF that it is about. */
export function* poolConflicts(vrfs: readonly VrfOptions[]): Iterable<[VrfOptions, string]> {
  const vpnOf = ({ exportTargets }: VrfOptions): string => exportTargets.toSorted().join();
  const users = new Map<string, { pool: Prefix; vrf: VrfOptions }>();
  for (const vrf of vrfs) {
    const tunnels = [vrf.inclusive, ...vrf.selective.map(({ tunnel }) => tunnel)];
    for (const { providerGroups: pool } of tunnels.filter(isBidirPim))
      if (pool && prefixSize(pool) < AMPLE) users.set(`${pool} ${vpnOf(vrf)}`, { pool, vrf });
  }
  for (const vrf of vrfs) {
    for (const { shared, providerGroups: pool } of visitedTunnels(vrf)) {
      if (shared !== undefined) {
        if (!pool || prefixSize(pool) > 1)
          yield [
            vrf,
            `shares the pim-bidir tunnel "${shared}", on which the other PEs then have no label to send with: remove "shared", or give every PE the same single provider-group`,
          ];
        continue;
      }
      for (const other of pool ? users.values() : []) {
        if (!pool || vpnOf(other.vrf) === vpnOf(vrf) || !overlap(pool, other.pool)) continue;
        yield [
          vrf,
          `takes pim-bidir groups from ${pool}, as VRF ${other.vrf.name} of another VPN does, and a PE can't send to one group for both: give each VPN its own provider-group`,
        ];
        break;
      }
    }
  }
}
