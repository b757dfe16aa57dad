/** What each tree of a group needs: joins upstream, and a route entry. */
import type { Address } from '../../core/address';
import { unique } from '../../core/collections';
import { type Flow, WILDCARD } from '../../core/flow';
import { VIRTUAL } from '../../forwarding/hooks';
import type { RouteEntry } from '../../forwarding/table';
import type { RouterContext } from './context';
import { type GroupView, wayToRpa } from './group-view';
import { isConnected } from './metric';
import { reviewRegister } from './registers';
import { NO_PLAN, type Plan, type TreeState } from './state';

const isSite = (name: string): boolean => name !== VIRTUAL.backbone;

/** The VRF has made its own RPF check of whatever comes from the backbone. */
function sharedTreeInputs({ towardRp, context }: GroupView): string[] {
  return unique(
    [towardRp?.interface ?? [], context.vrf === undefined ? [] : VIRTUAL.backbone].flat(),
  );
}

/** What comes from the backbone may go toward the RP too, unless that link has another forwarder. */
function sharedTreeOutputs({ towardRp, shared }: GroupView, wanting: readonly string[]): string[] {
  return wanting.filter(
    (name) => name !== towardRp?.interface || shared?.asserts.get(name)?.isOurs !== false,
  );
}

export function planSharedTree(view: GroupView, tree: TreeState): Plan {
  const outgoing = view.where((name) => view.isImmediate(tree, name));
  if (outgoing.length === 0) return NO_PLAN;
  return {
    rpf: view.towardRp,
    isJoinDesired: true,
    neighbor: view.neighbor(tree),
    byAssert: tree.asserts.has(view.towardRp?.interface ?? ''),
    entry: { incoming: sharedTreeInputs(view), outgoing: sharedTreeOutputs(view, outgoing) },
    isDemanded: outgoing.some(isSite),
  };
}

/** The cases of RFC 7761 §4.2.2 in which the shared tree has nothing to bridge, so no packet is awaited. */
function needsNoPacket(view: GroupView, tree: TreeState, onShared: readonly string[]): boolean {
  const rpf = view.rpf(tree);
  if (!rpf) return false;
  if (isConnected(rpf) || onShared.length === 0 || !view.towardRp) return true;
  if (rpf.interface !== view.towardRp.interface) return false;
  return (
    tree.asserts.get(rpf.interface)?.isOurs === false ||
    view.neighbor(tree) === view.shared?.plan.neighbor
  );
}

export function planSourceTree(view: GroupView, tree: TreeState, flow: Flow): Plan {
  const { towardRp, shared } = view;
  const rpf = view.rpf(tree);
  const isSourceDr =
    view.mode === 'sparse' &&
    tree.keepaliveUntil > 0 &&
    isConnected(rpf) &&
    view.isDr(rpf?.interface ?? '');
  reviewRegister(view, tree, flow, isSourceDr);
  const registers = tree.register?.state === 'join' ? [VIRTUAL.register] : [];
  const isAlive = tree.keepaliveUntil > 0 || view.state.external.has(flow.source);
  const inherited = view.where((name) => view.isInherited(tree, name));
  const immediate = view.where((name) => view.isImmediate(tree, name));
  const wanting = isAlive ? inherited : immediate;
  const isJoinDesired = wanting.length + registers.length > 0;
  const onShared = view.where((name) => view.isOnSharedTree(tree, name));
  tree.spt =
    isJoinDesired && rpf !== undefined && (tree.spt || needsNoPacket(view, tree, onShared));
  const neighbor = view.neighbor(tree);

  // §4.5.6.
  const rival = tree.asserts.get(towardRp?.interface ?? '');
  const isElsewhere = tree.spt
    ? rpf?.interface !== towardRp?.interface || neighbor !== shared?.plan.neighbor
    : rival?.isOurs === false && rival.winner.address !== shared?.plan.neighbor;
  // The prune of a silent source would end the RP's join, which is all that has set the SPT bit.
  const isSilent = isConnected(rpf) && !isAlive;
  const isPruned =
    shared?.plan.isJoinDesired === true && (onShared.length === 0 || (isElsewhere && !isSilent));
  const comesFromSite = tree.spt && rpf?.interface !== VIRTUAL.backbone;

  const origin = isSourceDr
    ? 'connected'
    : tree.registeredUntil > 0 && view.mode === 'sparse'
      ? 'register'
      : undefined;
  // Where both trees come from the backbone, the VRF switches between them by its own rules.
  const joinsForGroup =
    rpf?.interface === VIRTUAL.backbone && towardRp?.interface !== VIRTUAL.backbone;
  // Where both trees come in on one link, no Assert need ever set the SPT bit (§4.2.2).
  // Without the bit we can't contest a lost Assert, so it stands whatever our metric.
  const isOpen = (name: string): boolean =>
    name !== rpf?.interface && tree.asserts.get(name)?.isOurs !== false;
  const carried =
    rpf && rpf.interface === towardRp?.interface
      ? unique([...onShared, ...immediate.filter(isOpen)])
      : onShared;
  // A source of our own site must not be taken back from the backbone.
  const sharedInputs = sharedTreeInputs(view).filter((name) => isSite(name) || !isConnected(rpf));
  return {
    rpf,
    isJoinDesired,
    neighbor: isJoinDesired ? neighbor : undefined,
    byAssert: tree.asserts.has(rpf?.interface ?? ''),
    prunedOn: isPruned ? towardRp?.interface : undefined,
    entry:
      tree.spt && rpf
        ? {
            incoming: [rpf.interface],
            outgoing: [...inherited.filter((name) => name !== rpf.interface), ...registers],
          }
        : {
            incoming: view.mode === 'ssm' ? [] : sharedInputs,
            outgoing: sharedTreeOutputs(view, carried),
          },
    isDemanded: (joinsForGroup ? wanting : immediate).some(isSite),
    isDeclined: shared?.plan.isDemanded === true && (comesFromSite || !onShared.some(isSite)),
    active: origin && { origin, rendezvous: view.rp },
  };
}

/** RFC 5015 §3.3: packets are taken where we are the DF, and always go on toward the RPA. */
export function bidirectionalEntry(
  context: RouterContext,
  rpa: Address,
  wanting: readonly string[],
): Pick<RouteEntry, 'incoming' | 'outgoing'> {
  const way = wayToRpa(context, rpa)?.interface;
  const upstream = way === undefined || way === VIRTUAL.register ? [] : [way];
  const forwarded = [...context.interfaces.values()]
    .filter((one) => one.isDf(rpa))
    .map(({ name }) => name);
  return {
    incoming: unique([...upstream, ...forwarded]),
    outgoing: unique([...upstream, ...wanting]),
  };
}

export function planBidirectional(view: GroupView, tree: TreeState, rpa: Address): Plan {
  const { context, towardRp: rpf } = view;
  if (tree.source !== WILDCARD) {
    tree.register = undefined;
    return NO_PLAN;
  }
  const wanting = view.where((name) => {
    const members = view.state.members.get(name);
    const isAsked =
      members?.excluded !== undefined ||
      (members?.included.size ?? 0) > 0 ||
      view.isJoined(WILDCARD, name);
    return isAsked && context.interfaces.get(name)?.isDf(rpa) === true;
  });
  if (wanting.length === 0) return NO_PLAN;
  const election = context.interfaces.get(rpf?.interface ?? '')?.elections.get(rpa);
  return {
    rpf,
    isJoinDesired: true,
    neighbor: election?.forwarder,
    entry: bidirectionalEntry(context, rpa, wanting),
    isDemanded: wanting.some(isSite),
  };
}

export type UpstreamState =
  'idle' | 'joined' | 'root' | 'backbone' | 'no-rp' | 'no-route' | 'no-neighbor';

/** How far our join has got. */
export function upstreamState(view: GroupView, { source, plan }: TreeState): UpstreamState {
  if (!plan.isJoinDesired) return 'idle';
  if (plan.neighbor) return 'joined';
  if (!plan.rpf) return source === WILDCARD && !view.rp ? 'no-rp' : 'no-route';
  if (plan.rpf.interface === VIRTUAL.backbone) return 'backbone';
  const needsRp = source === WILDCARD && view.mode === 'sparse' && !view.isRp;
  return isConnected(plan.rpf) && !needsRp ? 'root' : 'no-neighbor';
}
