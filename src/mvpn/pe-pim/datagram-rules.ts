/** Which selective tunnels an S-PMSI Join can name. */
import { versionOf } from '../../core/address';
import { ALL_BIDIR, type FlowSelector, formatFlow, type Tree, WILDCARD } from '../../core/flow';
import { contains } from '../../core/prefix';
import type { TunnelId } from '../../core/tunnel';
import type { SpmsiJoin } from '../../pim/wire/spmsi-join';
import { Groups } from '../groups';
import type { SelectiveRule, VrfOptions } from '../options';

/** The MS-PMSI itself is found by BGP, since S-PMSI Joins travel on it (draft §7). */
export function isDefaultPmsi(vrf: Pick<VrfOptions, 'inclusive'>, rule: SelectiveRule): boolean {
  if (rule.kind !== 'fixed' || vrf.inclusive.type !== 'none') return false;
  const { selector, tunnel } = rule;
  const isBidirectional = tunnel.type === 'mldp-mp2mp' || tunnel.type === 'pim-bidir';
  return isBidirectional && selector.source === WILDCARD && selector.group === WILDCARD;
}

/** What the message has no room for, if anything. */
export function datagramLack(
  { partitioning }: Pick<VrfOptions, 'partitioning'>,
  rule: SelectiveRule,
): string | undefined {
  const { tunnel, tracking, routeTargets } = rule;
  if (!/^(pim|mldp)-/.test(tunnel.type)) return `tunnel ${tunnel.type}`;
  if (tunnel.shared !== undefined) return 'the label of a shared tunnel';
  if (partitioning === 'hierarchical' && tunnel.type === 'mldp-mp2mp')
    return 'PE Distinguisher Labels';
  if (tracking !== 'none') return 'tracking';
  if (routeTargets) return 'route-targets';
  if (rule.kind !== 'fixed') return undefined;
  const { source, group } = rule.selector;
  return group === ALL_BIDIR || (group === WILDCARD && source !== WILDCARD)
    ? formatFlow(rule.selector)
    : undefined;
}

/**
 * A PE on the shared tree comes to a source's MS-PMSI on a Source Active route, and sends no join
 * there (RFC 6514 §13.2). We would not know that it has missed our S-PMSI Joins.
 */
function hasSilentListeners(vrf: VrfOptions, { source, group }: Tree): boolean {
  if (vrf.inclusive.type !== 'none' || vrf.anySource !== 'shared-trees') return false;
  const groups = new Groups();
  groups.configure(vrf.ssmGroups, vrf.rendezvousPoints);
  if (groups.isSsm(group) || groups.isBidirectional(group)) return false;
  const point = groups.rendezvousFor(group);
  const getsTheJoins = point && vrf.prefixes.some((prefix) => contains(prefix, point.address));
  return source !== WILDCARD || !getsTheJoins;
}

/** The S-PMSI Join that stands in for a rule's A-D route, if one does. */
export function spmsiJoinFor(
  vrf: VrfOptions,
  rule: SelectiveRule,
  { source, group }: FlowSelector,
  id: TunnelId,
): SpmsiJoin | undefined {
  if (!vrf.pePim?.spmsiJoins || group === ALL_BIDIR) return undefined;
  if (isDefaultPmsi(vrf, rule) || datagramLack(vrf, rule) !== undefined) return undefined;
  if (group !== WILDCARD && hasSilentListeners(vrf, { source, group })) return undefined;
  if ('group' in id)
    return versionOf(id.group) === 'ipv4' ? { source, group, tunnel: id.group } : undefined;
  if (!('opaque' in id)) return undefined;
  const type = id.type === 'mldp-p2mp' ? 'p2mp' : 'mp2mp-down';
  return { source, group, tunnel: { type, root: id.root, opaque: id.opaque } };
}
