import { type Address, versionOf } from '../../core/address';
import { ethernetFrame, ethertypeOf, groupMac, macBytes } from '../../core/ethernet';
import { isStandardSsmGroup, type Tree, WILDCARD } from '../../core/flow';
import { writeIp } from '../../core/ip';
import { prefixAddress } from '../../core/prefix';
import { ALL_PIM_ROUTERS, type JoinPrune, pimPacket } from '../../pim/wire';
import type { Bridge } from '../bridge';
import type { BridgePort } from '../ports';
import type { SnoopedAsserts } from './asserts';
import type { ConnectedSources } from './connected-sources';
import { isAmong, type PimSnoopingOptions } from './options';
import type { Sender, SnoopedRouters } from './routers';
import type { PortState, PortStates, StateKey } from './states';

/** What the parts that snoop on one IP version of an instance share. */
export interface SnoopingContext {
  readonly bridge: Bridge;
  readonly options: PimSnoopingOptions;
  readonly routers: SnoopedRouters;
  readonly states: PortStates;
  readonly asserts: SnoopedAsserts;
  readonly connected: ConnectedSources;
  changed(group: Address): void;
  /** Counts and logs what a limit keeps out. */
  refuse(reason: string): void;
}

/** RFC 8220 §2.6.3. A spoke counts as a circuit, since split horizon does not apply to it. */
export function isPseudowireOnly(
  { routers }: SnoopingContext,
  { port, upstream }: Pick<StateKey, 'port' | 'upstream'>,
): boolean {
  return port.kind === 'mesh' && routers.find(upstream)?.port.kind === 'mesh';
}

/** The ranges are read each time, since a reload may change them under a state. */
export function isBidirJoin(
  { options }: SnoopingContext,
  { source, group, isBidir }: Pick<PortState, 'source' | 'group' | 'isBidir'>,
): boolean {
  return isBidir || (source === WILDCARD && isAmong(options.bidirGroups, group));
}

/** Without `bidir-groups` nothing rules it out: an election may be missed, and the RP's link has none. */
export function mayBeBidirGroup({ options, routers }: SnoopingContext, group: Address): boolean {
  if (options.bidirGroups.some((range) => versionOf(prefixAddress(range)) === versionOf(group)))
    return isAmong(options.bidirGroups, group);
  return routers.bidirPorts.size > 0 && !isStandardSsmGroup(group);
}

/** Whether a tree that could meet this one comes from a router of our own (§2.6.3, §2.6.4). */
function hasLocalUpstream({ states, routers }: SnoopingContext, { source, group }: Tree): boolean {
  const sources: Tree['source'][] =
    source === WILDCARD ? states.sources(group) : [WILDCARD, source];
  const isLocal = ({ kind, upstream }: PortState): boolean =>
    kind === 'join' && (routers.find(upstream)?.port.kind ?? 'mesh') !== 'mesh';
  return sources.some((one) => states.of(one, group).some(isLocal));
}

/**
 * §2.6.3 ignores a message between two mesh pseudowires while none of our routers is upstream. We
 * keep it out of sight instead: once one of them is, its flow must not wait for the next refresh.
 */
export function isDormant(
  context: SnoopingContext,
  state: StateKey & Pick<PortState, 'isBidir' | 'wasIgnored'>,
): boolean {
  const tree: Tree = state.kind === 'rpt-prune' ? { ...state, source: WILDCARD } : state;
  // Any site may send to a bidirectional group, so every PE has to know all who joined.
  return (
    isPseudowireOnly(context, state) &&
    !isBidirJoin(context, state) &&
    (state.wasIgnored === true || !hasLocalUpstream(context, tree))
  );
}

/** Where joins for a neighbor go: its port, and the whole mesh (§2.6.6.1). */
export function portsToward({ bridge }: SnoopingContext, upstream: Sender): BridgePort[] {
  return [...bridge.ports.values()].filter(
    ({ name, kind }) => kind === 'mesh' || name === upstream.port.name,
  );
}

/** Sends a message with a router's IP and MAC addresses (§2.10.1). */
export function sendAs(
  { bridge }: SnoopingContext,
  { address, mac }: Sender,
  port: string,
  message: JoinPrune,
): void {
  const packet = writeIp(pimPacket(message, address));
  const to = groupMac(ALL_PIM_ROUTERS[versionOf(address)]);
  bridge.send(port, ethernetFrame(to, macBytes(mac), ethertypeOf(packet), packet));
}
