/** How Joins, Prunes, Grafts and State Refreshes change the ports' states (RFC 8220 §2.6.3 to §2.6.5, §2.9.2). */
import {
  type Address,
  isLinkLocalGroup,
  isMulticast,
  isUnicast,
  versionOf,
} from '../../core/address';
import { sameData } from '../../core/collections';
import { type Tree, WILDCARD } from '../../core/flow';
import { expiryOf } from '../../pim/link/options';
import {
  bitLength,
  type EncodedSource,
  type Graft,
  type GroupSet,
  type JoinPrune,
  type StateRefresh,
} from '../../pim/wire';
import { isBidirJoin, isDormant, isPseudowireOnly, type SnoopingContext } from './context';
import type { Sender } from './routers';
import type { PortState, StateKey } from './states';

/** Of one join, in bytes. With more, the proxy's message might not fit a frame. */
const MOST_ATTRIBUTE_BYTES = 128;

export const sourceOf = ({ wildcard, address }: EncodedSource): Tree['source'] =>
  wildcard ? WILDCARD : address;

export const isSharedPrune = ({ wildcard, rpt }: EncodedSource): boolean => !wildcard && !!rpt;

/** Without the entries that name no single routable tree of the sender's IP version. */
export function treeSets({ groups }: JoinPrune | Graft, sender: Address): GroupSet[] {
  const fits = (address: Address, length: number = bitLength(address)): boolean =>
    versionOf(address) === versionOf(sender) && length === bitLength(address);
  const isSound = ({ address, maskLength, wildcard, rpt }: EncodedSource): boolean =>
    fits(address, maskLength) && isUnicast(address) && (!wildcard || !!rpt);
  return groups
    .filter(({ group }) => fits(group.address, group.maskLength))
    .filter(({ group }) => isMulticast(group.address) && !isLinkLocalGroup(group.address))
    .map(({ group, joins, prunes }) => ({
      group,
      joins: joins.filter(isSound),
      prunes: prunes.filter(isSound),
    }));
}

/** Whether a message counts as "received", and so whether its state has a reason to stay. */
function isRelevant(context: SnoopingContext, key: StateKey, isBidir: boolean): boolean {
  if (key.kind === 'rpt-prune')
    return context.states.get({ ...key, kind: 'join', source: WILDCARD }) !== undefined;
  if (isBidirJoin(context, { ...key, isBidir })) return true;
  if (isPseudowireOnly(context, key)) return key.kind === 'join';
  return context.routers.find(key.upstream)?.port.name !== key.port.name;
}

/** Drops the states that were kept only for the sake of others (end of appendix B.1). */
export function tidy(context: SnoopingContext, group: Address): void {
  const all = context.states.ofGroup(group);
  const joinsFirst = [
    ...all.filter(({ kind }) => kind === 'join'),
    ...all.filter(({ kind }) => kind !== 'join'),
  ];
  for (const state of joinsFirst)
    if (!isRelevant(context, state, state.isBidir)) context.states.remove(state);
}

function hold(
  context: SnoopingContext,
  key: StateKey,
  heard: Pick<PortState, 'sender' | 'entry' | 'holdtime' | 'isBidir'>,
): void {
  const { states, routers, options, bridge } = context;
  if (!isRelevant(context, key, heard.isBidir)) return;
  const now = bridge.host.platform.clock.now();
  const expires = expiryOf(now, heard.holdtime);
  const attributes = heard.entry.attributes?.map((one) => ({
    ...one,
    value: Buffer.from(one.value),
  }));
  if (
    attributes &&
    attributes.reduce((sum, { value }) => sum + 2 + value.length, 0) > MOST_ATTRIBUTE_BYTES
  )
    return context.refuse(
      `a snooped PIM join has over ${MOST_ATTRIBUTE_BYTES} bytes of attributes`,
    );
  const entry = attributes ? { ...heard.entry, attributes } : heard.entry;
  const wasIgnored = isDormant(context, { ...key, ...heard });
  const state = states.get(key);
  if (!state) {
    // The other half is kept for the states that are in use.
    if (2 * states.size >= options.maxStates && wasIgnored) return;
    if (states.size >= options.maxStates)
      return context.refuse('PIM snooping has too many states: raise max-states');
    const pendingUntil = key.kind === 'join' ? undefined : now + routers.pruneDelay;
    return states.add({ ...key, ...heard, entry, expires, pendingUntil, wasIgnored });
  }
  if (
    state.isBidir !== heard.isBidir ||
    state.wasIgnored !== wasIgnored ||
    !sameData(state.entry, entry)
  )
    context.changed(key.group);
  Object.assign(state, heard, { entry, wasIgnored, expires: Math.max(state.expires, expires) });
  if (key.kind === 'join') state.pendingUntil = undefined;
  states.schedule(state);
}

export function receiveSparse(
  context: SnoopingContext,
  { address: sender, port }: Sender,
  { upstream, holdtime }: JoinPrune,
  { group: { address: group, bidirectional }, joins, prunes }: GroupSet,
): void {
  const { states, routers, bridge } = context;
  const keyOf = (entry: EncodedSource): StateKey => ({
    kind: isSharedPrune(entry) ? 'rpt-prune' : 'join',
    source: sourceOf(entry),
    group,
    port,
    upstream,
  });
  for (const entry of joins) {
    const isBidir = !!entry.wildcard && (!!bidirectional || routers.forwarders.has(entry.address));
    if (isSharedPrune(entry)) states.remove(keyOf(entry));
    else hold(context, keyOf(entry), { sender, entry, holdtime, isBidir });
  }
  // A Join(*,G) ends the (S,G,rpt) prunes that it does not repeat (RFC 7761 §4.5.3).
  if (joins.some(({ wildcard }) => wildcard)) {
    const repeated = new Set(prunes.filter(isSharedPrune).map(sourceOf));
    for (const source of states.sources(group))
      if (!repeated.has(source))
        states.remove({ kind: 'rpt-prune', source, group, port, upstream });
  }
  for (const entry of prunes) {
    const key = keyOf(entry);
    const join = key.kind === 'join' ? states.get(key) : undefined;
    if (key.kind === 'rpt-prune') hold(context, key, { sender, entry, holdtime, isBidir: false });
    if (!join) continue;
    join.pendingUntil ??= bridge.host.platform.clock.now() + routers.pruneDelay;
    states.schedule(join);
  }
}

/** RFC 3973 §4.4.2. A Graft has joins alone. */
export function receiveDense(
  context: SnoopingContext,
  { address: sender, port }: Sender,
  { upstream, holdtime }: JoinPrune | Graft,
  { group: { address: group }, joins, prunes }: GroupSet,
): void {
  const keyOf = ({ address }: EncodedSource): StateKey => ({
    kind: 'dense-prune',
    source: address,
    group,
    port,
    upstream,
  });
  for (const entry of joins) context.states.remove(keyOf(entry));
  for (const entry of prunes)
    if (!entry.rpt) hold(context, keyOf(entry), { sender, entry, holdtime, isBidir: false });
}

/** The upstream router keeps its prunes by sending it, and so do we (RFC 3973 §4.4.2.3). */
export function refreshPrunes(
  { states, routers, bridge }: SnoopingContext,
  sender: Address,
  { source, group }: StateRefresh,
): void {
  for (const state of states.of(source, group)) {
    if (state.kind !== 'dense-prune' || routers.find(state.upstream)?.address !== sender) continue;
    state.expires = expiryOf(bridge.host.platform.clock.now(), state.holdtime);
    states.schedule(state);
  }
}
