/** Why a flow does or does not arrive, told from the decisions that the speaker acted on. */
import { isLinkLocalGroup } from '../../core/address';
import { formatFlow, linkLocalRefusal, type Tree, WILDCARD } from '../../core/flow';
import { withSite } from '../edge/explain';
import type { FlowState } from '../flow-state';
import { isInSite, receiveJoined } from '../reception';
import { transmit } from '../transmission';
import type { Vrf } from '../vrf';
import { egressSteps, rpaSteps } from './egress';
import { ingressSteps } from './ingress';
import { block, Inquiry, type Step, type Steps, type Surroundings } from './steps';

export interface Verdict {
  readonly role: 'ingress' | 'egress';
  /** Up to the first that blocks the flow. */
  readonly steps: Step[];
}

function untilBlocked(role: Verdict['role'], steps: Steps): Verdict {
  const chain: Step[] = [];
  for (const step of steps) {
    chain.push(step);
    if (!step.ok) break;
  }
  return { role, steps: chain };
}

/** A source that has no fate of its own shares that of its group. */
function decidingState({ vrf, tree, state: own }: Inquiry): FlowState | undefined {
  const shared = vrf.flows.sharedTreeOf(tree.group);
  // Without a route to the source, a join for it leaves it on the shared tree.
  if (own?.reception?.upstream.kind === 'none' && !own.transmission && shared?.reception?.feed)
    return shared;
  if (own?.reception ?? own?.transmission) return own;
  const isStray = !shared?.reception && !shared?.transmission?.route && own?.siblings.length;
  return (shared?.reception ?? shared?.transmission) && !isStray ? shared : undefined;
}

export function explainTree(vrf: Vrf, asked: Tree, outside: Surroundings): Verdict {
  if (isLinkLocalGroup(asked.group))
    return { role: 'egress', steps: [block('join', linkLocalRefusal(asked.group))] };
  const inquiry = new Inquiry(vrf, asked, outside);
  const state = decidingState(inquiry);
  const shared = state ? undefined : vrf.flows.find({ source: WILDCARD, group: asked.group });
  const refused = [inquiry.state, shared].find((one) => one?.place === 'awaited');
  if (refused) {
    const text = `${formatFlow(refused)} is not acted on: ${vrf.flowLimit.refusal}`;
    const role = refused.remoteJoins.length > 0 ? 'ingress' : 'egress';
    return { role, steps: [block('join', text)] };
  }
  const point = vrf.groups.rendezvousFor(asked.group);
  const isSender = point?.mode === 'bidir' && point.hasSenders;
  const tree: Tree =
    state ??
    (vrf.groups.isBidirectional(asked.group) ? { source: WILDCARD, group: asked.group } : asked);
  const reception = state?.reception ?? receiveJoined(vrf, tree, isSender ? 'sender' : 'join');
  const { transmission } = state ?? {};
  // A stray join, or one that we hold back, must not hide our own receiver's chain.
  const sends =
    transmission && (!state?.reception || (transmission.route !== undefined && !transmission.hold));
  const root = sends ? transmission.root : reception.root;
  const verdict = (role: Verdict['role'], steps: Steps): Verdict =>
    untilBlocked(role, withSite(vrf, asked, root, steps));
  const isRpaSite =
    point?.mode === 'bidir' && isInSite(vrf, point.address) && reception.upstream.kind === 'site';
  if (isRpaSite && asked.source !== WILDCARD && inquiry.whereIsSource() !== 'site')
    return verdict('egress', rpaSteps(inquiry, tree, point.address));
  const servesOwn = !state?.reception && vrf.flows.sharedTreeOf(asked.group)?.isJoined === true;
  if (transmission?.hold && servesOwn && inquiry.whereIsSource() === 'site')
    return verdict('egress', egressSteps(inquiry, tree, reception, true));
  if (sends) return verdict('ingress', ingressSteps(inquiry, transmission));
  if (!state?.reception && reception.root && reception.upstream.kind === 'site') {
    return verdict('ingress', ingressSteps(inquiry, transmit(vrf, tree, reception.root, [])));
  }
  return verdict(
    'egress',
    egressSteps(inquiry, tree, reception, isSender || state?.reception !== undefined),
  );
}
