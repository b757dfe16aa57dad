/** What no one speaker's file shows: nodes whose settings lose packets when they meet in a VPN. */
import { poolConflicts } from '../config/bidir-pools';
import type { Findings } from '../config/findings';
import { type IpVersion, versionOf } from '../core/address';
import { MultiMap, unique } from '../core/collections';
import type { RouteTarget } from '../core/vpn-identifiers';
import { isOfOtherVpn } from '../mvpn/extranet';
import type { VrfOptions } from '../mvpn/options';
import { senderOf } from '../mvpn/tunnel-ids';
import { warnOfCommonLsps } from './common-lsps';
import type { LabNode } from './lab';

interface Placed {
  readonly node: string;
  readonly vrf: VrfOptions;
  /** All VRFs of its node. */
  readonly siblings: readonly VrfOptions[];
  /** That of the address from which its forwarder sends, if it has one. */
  readonly core: IpVersion | undefined;
}

function sendsFlows({ prefixes, multicastPrefixes, borrowed }: VrfOptions): boolean {
  return prefixes.length + multicastPrefixes.length + borrowed.length > 0;
}

function hasBidirectionalGroups({ rendezvousPoints }: VrfOptions): boolean {
  return rendezvousPoints.some(({ mode }) => mode === 'bidir');
}

/** `sender` is of another VPN, and `receiver` imports its ordinary routes, not just an extranet's. */
function importsWhole(receiver: VrfOptions, { exportTargets }: VrfOptions): boolean {
  return (
    isOfOtherVpn(receiver, exportTargets) &&
    exportTargets.some((target) => receiver.importTargets.includes(target))
  );
}

/** Its PIM joins go to the sender's provider group, where a PE can send for one VPN only. */
function rivalOnGroup({ vrf, siblings }: Placed, { vrf: sender }: Placed): VrfOptions | undefined {
  if (!vrf.pePim || sender.inclusive.type !== 'pim-bidir' || !importsWhole(vrf, sender))
    return undefined;
  return siblings.find(
    (other) =>
      other.pePim &&
      senderOf(other).vpn !== senderOf(vrf).vpn &&
      sender.exportTargets.some((target) => other.importTargets.includes(target)),
  );
}

/** Why `receiver` gets nothing, or not all, from `sender`, whose routes it imports. */
function disagreement(
  { vrf: receiver, core }: Placed,
  { vrf: sender, core: theirs }: Placed,
): string | undefined {
  if (core && theirs && core !== theirs)
    return `is at an ${core} address, to which % can't send from its ${theirs} one: give both PEs an address of one IP version`;
  if (receiver.pePim && !sender.pePim)
    return 'sends its joins by PIM, which is not heard by %: give both the same c-multicast';
  if (sender.pePim?.spmsiJoins && !receiver.pePim)
    return 'does not hear the S-PMSI Joins of %: give both the same c-multicast';
  const hasSparseGroups = [receiver, sender].every(({ rendezvousPoints }) =>
    rendezvousPoints.some(({ mode }) => mode === 'sparse'),
  );
  if (hasSparseGroups && receiver.anySource !== sender.anySource)
    return 'has another any-source than %, so (*,G) receivers miss its sources: give both the same';
  return undefined;
}

/** What a segmented border does not carry (docs/inter-as.md). */
function lostAtBorder(vrf: VrfOptions): string | undefined {
  const { pePim, partitioning } = vrf;
  if (pePim) return 'PIM between PEs';
  if (hasBidirectionalGroups(vrf)) return 'bidirectional groups';
  return partitioning === 'flat' ? undefined : `${partitioning} tunnels`;
}

export function warnOfMismatches(nodes: readonly LabNode[], findings: Findings): void {
  warnOfCommonLsps(nodes, findings);
  const all = nodes.flatMap(({ name, config }) =>
    config.vrfs.map((vrf) => ({
      node: name,
      vrf,
      siblings: config.vrfs,
      core: config.forwarder && versionOf(config.address),
    })),
  );
  const borders = new Map(
    nodes.flatMap(({ name, config }) =>
      config.asbr.flatMap(({ targets }) => targets.map((target) => [target, name] as const)),
    ),
  );
  // One VRF stands for all that have the same settings, so a large VPN costs no more for each.
  const senders = new MultiMap<RouteTarget, Placed>();
  const kinds = new Set<string>();
  for (const placed of all.filter(({ vrf }) => sendsFlows(vrf))) {
    const { exportTargets, extranet, pePim, anySource, rendezvousPoints } = placed.vrf;
    for (const target of unique([
      ...exportTargets,
      ...extranet.flatMap(({ targets }) => targets),
    ])) {
      const kind = [
        target,
        placed.core,
        pePim?.spmsiJoins,
        anySource,
        rendezvousPoints.length,
        placed.vrf.inclusive.type,
        exportTargets,
      ].join();
      if (!kinds.has(kind)) senders.add(target, placed);
      kinds.add(kind);
    }
  }
  // A node's own file has warned of what it shows.
  const known = new Set(
    nodes.flatMap(({ config }) => [...poolConflicts(config.vrfs)].map(([vrf]) => vrf)),
  );
  const nodeOf = new Map(all.map(({ node, vrf }) => [vrf, node]));
  for (const [vrf, text] of poolConflicts([...nodeOf.keys()]))
    if (!known.has(vrf))
      findings.warn([nodeOf.get(vrf) ?? ''], `has VRF ${vrf.name}, which ${text}`);
  for (const placed of all) {
    const { node, vrf } = placed;
    const warn = (text: string): void =>
      findings.warn([node], `has VRF ${vrf.name}, which ${text}`);
    for (const sender of vrf.importTargets.flatMap((target) => [...senders.get(target)])) {
      const text = disagreement(placed, sender);
      if (text) warn(text.replace('%', () => `VRF ${sender.vrf.name} of ${sender.node}`));
      const rival = sender.node === node ? undefined : rivalOnGroup(placed, sender);
      if (rival)
        warn(
          `sends PIM joins to the provider group of VRF ${sender.vrf.name} of ${sender.node}, as VRF ${rival.name} does, and a PE can't send to one group for two VPNs: use another tunnel there`,
        );
    }
    const border = vrf.importTargets.flatMap((target) => borders.get(target) ?? []).at(0);
    const lost = border === undefined ? undefined : lostAtBorder(vrf);
    if (lost)
      warn(
        `uses ${lost}, which the segmented tunnels of ${border} do not carry: use non-segmented ones`,
      );
  }
}
