/** Why this PE does or does not send a flow to others. */
import { vpnFamily } from '../../bgp/wire/family';
import { versionOf } from '../../core/address';
import { WILDCARD } from '../../core/flow';
import { formatDuration } from '../../core/numbers';
import { bindingKey, isReplicated, requiresLeaves } from '../ad-route';
import { targetsFor } from '../extranet';
import { spmsiJoinStep } from '../pe-pim/explain';
import { pimJoinName } from '../pe-pim/wishes';
import { isBackboneLink } from '../reception';
import type { Hold, Transmission } from '../transmission';
import { block, type Inquiry, pass, type Steps } from './steps';

const HOLDS: Readonly<Record<Hold, string>> = {
  'cold-standby': 'all its joins are standby ones, and another PE still has the source',
  'warm-standby': 'all its joins are standby ones, so we only pull it from the site',
  pruned: 'the source sends on its own tree, so it is pruned off the shared one (RFC 6514 §13.2.1)',
  'not-joined': 'no PE has sent a Shared Tree Join, so it only goes toward the RPA',
  'assert-lost': 'another PE has won the PIM Assert, and sends it in our place',
  renumbered: "this VRF's number was just another VPN's, so it waits for the switch-over delay",
};

function overLimit({ vrf, tree: { source, group } }: Inquiry): string {
  const quota = source !== WILDCARD && vrf.selective.quotaFor({ source, group });
  const hasOwn = vrf.selective.route(bindingKey(versionOf(group), { source, group }));
  return quota && !hasOwn ? ` (its selective rule is at its limit of ${quota.rule.limit})` : '';
}

function unasked({ vrf, targets }: Inquiry, { root }: Transmission): string {
  return targets.unaskedRoute(vpnFamily(versionOf(root)), targetsFor(vrf.options, root));
}

export function* ingressSteps(inquiry: Inquiry, transmission: Transmission): Steps {
  const { vrf, tree, state } = inquiry;
  const { root, route, joins, hold, binding, tracking, receivers, branches } = transmission;
  if (route)
    yield pass(
      'route',
      `${root} is in ${route.prefix}, a prefix of ${route.lender === undefined ? 'this VRF' : `VRF ${route.lender}`}`,
    );
  else if (!isBackboneLink(vrf, tree.group))
    return yield block('route', `another PE has joined, but no prefix of this VRF holds ${root}`);
  const siblings = inquiry.siblings();
  if (
    hold === 'pruned' &&
    siblings.length === 0 &&
    tree.source !== WILDCARD &&
    vrf.peeringOf(tree)?.isPruned({ ...tree, source: tree.source })
  )
    return yield block('join', 'the other PEs have pruned the source off the shared tree with PIM');
  if (hold && siblings.length === 0) return yield block('join', HOLDS[hold]);
  if (joins.length > 0 && !hold)
    yield pass('join', `received ${joins.map((join) => join.name).join(', ')}`);
  else if (state?.lingersUntil)
    yield pass(
      'join',
      'its last join has gone, and we send it until the shared tree has taken over',
    );
  else if (siblings.length > 0)
    return yield pass('join', `joined by VRF ${siblings.join(', ')} here`);
  else if (vrf.options.pePim)
    return yield block(
      'join',
      (vrf.peeringOf(tree)?.problem() ?? `no ${pimJoinName(tree, root)} has come`) +
        unasked(inquiry, transmission),
    );
  else
    return yield block(
      'join',
      `no ${root === tree.source ? 'Source' : 'Shared'} Tree Join with target ${vrf.routeImport} has come${unasked(inquiry, transmission)}`,
    );
  const awaited = inquiry.awaitedRoute(undefined, binding?.match);
  if (awaited) return yield awaited;
  const asides = overLimit(inquiry) + inquiry.ignored(undefined);
  if (!binding) {
    return yield block(
      'ad-route',
      `no tunnel of ours matches it${asides}: configure an inclusive tunnel, or a selective one that matches`,
    );
  }
  const { active, match } = binding;
  const delay = formatDuration(vrf.options.switchOverDelay);
  const moving = active === match ? '' : `; it moves to ${match.name} after the ${delay} delay`;
  const bound = `${active.name} binds it to ${inquiry.describeBinding(active, vrf.pe.address)}${moving}${asides}`;
  const stranded = inquiry.targets.strandedJoiners(transmission);
  if (active.datagram) yield spmsiJoinStep(inquiry, active, bound);
  else
    yield active.origin === vrf.pe.address
      ? inquiry.advertisement('ad-route', active.route, '', bound)
      : pass('ad-route', bound);
  if (tracking && requiresLeaves(tracking)) {
    const needsLeaves = isReplicated(active) || active.pmsi?.tunnel.type === 'rsvp-te-p2mp';
    // A tree also reaches the routers that answer for the route as a whole, such as an ASBR.
    const isVital =
      tracking === active &&
      needsLeaves &&
      !(branches ? branches.length > 0 : inquiry.tunnel(active).ok);
    if (receivers.length > 0) yield pass('leaf', `reported by ${receivers.join(', ')}`);
    else yield { step: 'leaf', ok: !isVital, text: `no PE has answered ${tracking.name}` };
  }
  const tunnel = inquiry.tunnel(active);
  yield stranded ? block('tunnel', `${tunnel.text}; ${stranded}`) : tunnel;
}
