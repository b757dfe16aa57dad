/** Outgoing port lists (RFC 8220 §2.12, appendix A.1). */
import type { Address } from '../../core/address';
import { isStandardSsmGroup, type Tree, WILDCARD } from '../../core/flow';
import { type Interest, mayForward } from '../ports';
import {
  isBidirJoin,
  isDormant,
  isPseudowireOnly,
  mayBeBidirGroup,
  type SnoopingContext,
} from './context';
import { isAmong } from './options';
import type { PortState } from './states';

export const AFTER_ASSERT = 'PIM router, after an Assert';

/** Every router that has not pruned, and those upstream, so that they assert (§2.9.3). */
function denseInterest({ states, routers }: SnoopingContext, { source, group }: Tree): Interest {
  const ports = new Map([...routers.ports].map((name) => [name, 'PIM dense-mode router']));
  const prunes = states.of(source, group);
  for (const { port, pendingUntil } of prunes)
    if (pendingUntil === undefined) ports.delete(port.name);
  const upstreams = prunes.flatMap(({ upstream }) => routers.find(upstream)?.port.name ?? []);
  const joined = [...ports.keys()].filter((name) => !upstreams.includes(name));
  for (const name of upstreams) ports.set(name, 'PIM upstream neighbor');
  return { ports, joined };
}

/**
 * A router also prunes a source off the shared tree when another router has won the Assert for it,
 * and then takes it from the winner without any join (RFC 7761 §4.5.6; RFC 8220 appendix B.2, step 12).
 */
function mayTakeFromRival(
  { routers }: SnoopingContext,
  { port, upstream }: PortState,
  joins: readonly PortState[],
): boolean {
  return joins.some((join) => {
    const rival = routers.find(join.upstream);
    return rival !== undefined && rival !== routers.find(upstream) && mayForward(rival.port, port);
  });
}

/** A bidirectional group must reach its DF, so `unknown-groups` may not drop what could be one. */
function needsNoJoin(context: SnoopingContext, group: Address): boolean {
  const { options, bridge } = context;
  return (
    isAmong(options.bidirGroups, group) ||
    (bridge.options.unknownGroups === 'drop' && mayBeBidirGroup(context, group))
  );
}

/** The routers that need a group without having joined it. */
function addSilentRouters(
  context: SnoopingContext,
  group: Address,
  shared: readonly PortState[],
  isSourceJoined: boolean,
  ports: Map<string, string>,
): void {
  const { routers, options } = context;
  const isListed = isAmong(options.bidirGroups, group);
  // Only a Join(*,G) tells which RP a group has. Without one, any RP may be its own.
  const isRpOpen =
    shared.length === 0 && (isListed || !(isSourceJoined || isStandardSsmGroup(group)));
  const rps = isRpOpen ? [...routers.forwarders.keys()] : shared.map(({ entry }) => entry.address);
  // That includes one whose link this is, and one whose election we missed. It is never repeated.
  if (isRpOpen && mayBeBidirGroup(context, group))
    for (const name of routers.bidirPorts) ports.set(name, 'BIDIR-PIM router');
  // Where no DF is elected this may be the RP's link, on which every router takes the group.
  if (isListed && !rps.some((rp) => routers.forwarders.has(rp)))
    for (const name of routers.ports) ports.set(name, 'PIM router, as no DF is known');
  for (const rp of rps) {
    const forwarder = routers.forwarders.get(rp);
    const router = forwarder && routers.find(forwarder);
    if (router) ports.set(router.port.name, 'PIM designated forwarder');
  }
  if (routers.dr && !isListed && !shared.some(({ isBidir }) => isBidir))
    ports.set(routers.dr.port.name, 'PIM DR');
}

/**
 * Undefined where PIM has nothing to say of the tree. `hasMembers` tells whether IGMP or MLD has,
 * in which case the routers that take any group still need their copy.
 */
export function outgoingPorts(
  context: SnoopingContext,
  tree: Tree,
  hasMembers: () => boolean,
): Interest | undefined {
  const { states, routers, options, connected, asserts } = context;
  const { source, group } = tree;
  if (isAmong(options.denseGroups, group)) return denseInterest(context, tree);
  const shared = states.of(WILDCARD, group);
  const own =
    source === WILDCARD ? [] : states.of(source, group).filter(({ kind }) => kind === 'join');
  const origin = source === WILDCARD ? undefined : connected.originOf(source);
  const isInUse = [...shared, ...own].some((join) => !isDormant(context, join));
  const isAsserted = asserts.has(tree);
  if (!isInUse && !isAsserted && !origin && !needsNoJoin(context, group) && !hasMembers())
    return undefined;

  const ports = new Map<string, string>();
  if (origin)
    for (const name of routers.ports) ports.set(name, 'PIM router, for a connected source');
  addSilentRouters(context, group, shared, own.length > 0, ports);

  const joins = [...shared.filter((join) => !states.isPrunedOff(join, source)), ...own];
  // For members on the VPLS, the DR or an Assert winner sends the flow although nobody joins it.
  const takers = shared.filter(
    (join) =>
      !joins.includes(join) &&
      (isAsserted || mayTakeFromRival(context, join, joins) || hasMembers()),
  );
  const mayBeBidir = shared.length > 0 && routers.bidirPorts.size > 0;
  let mayEnterHere = mayBeBidir;
  for (const { upstream, wasIgnored } of joins) {
    const port = routers.find(upstream)?.port;
    if (wasIgnored && !mayBeBidir && !hasMembers()) continue;
    if (port) ports.set(port.name, 'PIM upstream neighbor');
    else
      for (const name of routers.ports)
        ports.set(name, 'PIM router, as the upstream one is unknown');
    mayEnterHere ||= port?.kind !== 'mesh';
  }
  for (const { port } of takers) ports.set(port.name, AFTER_ASSERT);
  if (isAsserted) for (const name of routers.sharedPorts) ports.set(name, AFTER_ASSERT);
  const isPassing = (join: PortState): boolean =>
    isPseudowireOnly(context, join) && !isBidirJoin(context, join);
  // On a LAN a router takes the flow from whoever sends it. An RP on a stick relies on that.
  const passing = joins.filter(isPassing);
  if (passing.length > 0 && (mayEnterHere || isAsserted || hasMembers()))
    for (const { port } of passing) ports.set(port.name, 'PIM join toward another PE');
  const joined = joins.filter((join) => !isPassing(join)).map(({ port }) => port.name);
  for (const name of joined) ports.set(name, 'PIM join');
  return { ports, joined, avoidsTrees: origin === 'learned' || isAsserted };
}
