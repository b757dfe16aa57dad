/** An MP2MP LSP does not show who sent a packet, so without labels it can serve only one VPN (RFC 6513 §6.3). */
import type { Findings } from '../config/findings';
import { obtain } from '../core/collections';
import { formatTunnel, genericLspOpaque } from '../core/tunnel';
import type { VrfOptions } from '../mvpn/options';
import type { LabNode } from './lab';

interface User {
  readonly node: string;
  readonly vrf: VrfOptions;
}

const targetsOf = ({ vrf }: User): string[] => [...vrf.importTargets, ...vrf.exportTargets];

function usersByLsp(nodes: readonly LabNode[]): Map<string, User[]> {
  const users = new Map<string, User[]>();
  for (const { name: node, config } of nodes) {
    for (const vrf of config.vrfs) {
      for (const tunnel of [vrf.inclusive, ...vrf.selective.map((rule) => rule.tunnel)]) {
        const { type, root = config.address, shared } = tunnel;
        const opaque =
          tunnel.opaque ?? (tunnel === vrf.inclusive ? genericLspOpaque(vrf.number) : undefined);
        if (type === 'mldp-mp2mp' && shared === undefined && opaque !== undefined)
          obtain(users, formatTunnel({ type, root, opaque }), () => []).push({ node, vrf });
      }
    }
  }
  return users;
}

/** One that no chain of route targets joins to the first. */
function strangerAmong([first, ...others]: readonly User[]): User | undefined {
  const known = new Set(targetsOf(first));
  let left = others;
  for (let size = 0; size < known.size;) {
    size = known.size;
    left = left.filter((user) => {
      const targets = targetsOf(user);
      if (!targets.some((target) => known.has(target))) return true;
      for (const target of targets) known.add(target);
      return false;
    });
  }
  return left.at(0);
}

export function warnOfCommonLsps(nodes: readonly LabNode[], findings: Findings): void {
  for (const [lsp, users] of usersByLsp(nodes)) {
    const stranger = strangerAmong(users);
    const [{ node, vrf }] = users;
    if (stranger && stranger.node !== node)
      findings.warn(
        [stranger.node],
        `has VRF ${stranger.vrf.name}, which uses ${lsp} as VRF ${vrf.name} of ${node} does in another VPN, so they get each other's packets: give each VPN its own lsp-id`,
      );
  }
}
