/** Why a flow does or does not arrive at this PE. */
import { vpnFamily, vpnMulticastFamily } from '../../bgp/wire/family';
import { type Address, versionOf } from '../../core/address';
import { formatFlow, type Tree, WILDCARD } from '../../core/flow';
import { contains, type Prefix } from '../../core/prefix';
import { type AdRoute, bindingKey } from '../ad-route';
import type { FlowState } from '../flow-state';
import { isStandby, joinsFor } from '../joins';
import { answersFor } from '../leaves';
import { pimJoinSteps } from '../pe-pim/explain';
import { type Cause, type Feed, isInSite, type Reception, usesSharedTree } from '../reception';
import { transmit } from '../transmission';
import { type Candidate, eligiblePaths } from '../upstream';
import { borderSteps } from './border';
import { block, type Inquiry, pass, type Step, type Steps } from './steps';

const CAUSES: Readonly<Partial<Record<Cause, string>>> = {
  'source-active': 'the group has a receiver here, and the source is active',
  rendezvous: 'the source is active, and the rendezvous point in our site pulls it',
  announced: 'we are on the shared tree, and take this source from its own tree (RFC 6514 §13.2)',
};

function* rendezvousSteps({ vrf, tree, targets }: Inquiry): Steps {
  const { group } = tree;
  const point = vrf.groups.rendezvousFor(group);
  if (!usesSharedTree(vrf, group)) {
    // A source on a link where we are not the DR is announced by another PE, and needs no route of ours.
    const comesFromSite = ({ source, isDeclined }: FlowState): boolean =>
      isDeclined && source !== WILDCARD && isInSite(vrf, source);
    const active = [...vrf.flows.ofGroup(group)].filter(
      (flow) => flow.announcements.length + flow.activeBy.length > 0 || comesFromSite(flow),
    );
    const sources = active
      .map(({ source }) => source)
      .filter((source) => tree.source === WILDCARD || source === tree.source);
    if (sources.length > 0)
      return yield pass(
        'source-active',
        `each source has a tree of its own: ${sources.sort().join(', ')}`,
      );
    return yield block(
      'source-active',
      `no Source Active route names ${formatFlow(tree)}: run "mvpnd activate" at the PE that knows the source${targets.unimportedSources(tree)}`,
    );
  }
  if (!point)
    return yield block(
      'rendezvous',
      `${group} has no rendezvous point: add one to rendezvous-points`,
    );
  yield pass(
    'rendezvous',
    `${group} is on the ${point.mode === 'bidir' ? 'bidirectional' : 'shared'} tree of ${point.address}`,
  );
}

function noRoute({ vrf, outside, targets }: Inquiry, root: Address): Step {
  const route = vrf.unicast.covering(root).at(0);
  const { importTargets, upstreamRoutes } = vrf.options;
  if (route?.candidates.length)
    return block(
      'route',
      `${route.prefix} is not eligible with "upstream-routes: ${upstreamRoutes}"`,
    );
  if (route) {
    const from = route.ineligible.map((path) => path.nextHop).join(', ');
    const fix = 'enable MVPN in the VRF of the PE that advertises it';
    return block('route', `${route.prefix} from ${from} has no VRF Route Import: ${fix}`);
  }
  const family = (upstreamRoutes === 'multicast' ? vpnMulticastFamily : vpnFamily)(versionOf(root));
  const cause =
    outside.neighborsWith(family).length === 0
      ? `no neighbor is established with ${family}`
      : `none with a reachable next hop carries ${importTargets.join(' or ')}`;
  return block('route', `no route to ${root}: ${cause}${targets.unimportedRoutes(family, root)}`);
}

function passedOver({ vrf }: Inquiry, root: Address, prefix: Prefix): string {
  const longest = vrf.unicast.covering(root).at(0);
  if (!longest || longest.prefix === prefix) return '';
  return ` (${longest.prefix} ${longest.candidates.length > 0 ? 'is not eligible' : 'has no VRF Route Import'})`;
}

function noAdRoute(inquiry: Inquiry, selected: Candidate): Step {
  const { vrf, tree } = inquiry;
  const { source, group } = tree;
  const version = versionOf(group);
  const lookup = vrf.installed.of(selected);
  const isSsm = vrf.groups.isSsm(group);
  const wrongKind =
    source !== WILDCARD &&
    lookup(bindingKey(version, isSsm ? { source: WILDCARD, group } : { source, group: WILDCARD }));
  const inclusive = lookup(bindingKey(version));
  let cause = 'no I-PMSI A-D route of it was imported';
  if (inclusive)
    cause = `${inclusive.name} names no ${inclusive.tunnelName === undefined ? '' : 'usable '}tunnel`;
  if (wrongKind) cause += `, and ${wrongKind.name} is for ${isSsm ? 'ASM' : 'SSM'} groups only`;
  return block(
    'ad-route',
    `${selected.upstreamPe} binds ${formatFlow(tree)} to no tunnel: ${cause}${inquiry.ignored(selected)}`,
  );
}

function* joinSteps(inquiry: Inquiry, tree: Tree, reception: Reception): Steps {
  if (inquiry.state?.merit?.damped && inquiry.state.localJoins.length === 0) {
    return yield block(
      'join',
      'the receiver has left; damping keeps the join in place for a while',
    );
  }
  if (reception.cause === 'sender') yield pass('join', 'our site only sends, which needs no join');
  const unheard = inquiry.targets.refusedJoin(tree, reception);
  if (unheard) return yield block('join', `our PIM join is not heard: ${unheard}`);
  if (inquiry.vrf.options.pePim) yield* pimJoinSteps(inquiry, tree, reception);
  for (const { route, attributes } of joinsFor(inquiry.vrf, tree, reception)) {
    const standby = isStandby({ attributes });
    const step = inquiry.advertisement(
      'join',
      route,
      `${standby ? ' as a standby,' : ''} with target ${attributes.routeTargets?.join(' and ')}`,
    );
    yield standby ? { ...step, ok: true } : step;
  }
}

function* tunnelSteps(inquiry: Inquiry, tree: Tree, feed: Feed): Steps {
  const { selected, accepted } = feed;
  const match = accepted.at(0);
  const awaited = inquiry.awaitedRoute(selected, match);
  if (awaited) return yield awaited;
  const missed = inquiry.targets.missedBinding(tree, feed, match);
  if (missed) return yield block('ad-route', missed);
  if (!match) return yield noAdRoute(inquiry, selected);
  const describe = (ad: AdRoute): string => inquiry.describeBinding(ad, selected.upstreamPe);
  const earlier = accepted.slice(1).map((ad) => `; still accepted from ${describe(ad)}`);
  yield pass(
    'ad-route',
    `${match.name} binds it to ${describe(match)}${earlier.join('')}${inquiry.ignored(selected)}`,
  );
  for (const { route, to, labelled } of answersFor(tree, feed, inquiry.vrf.pe.address)) {
    const hasNoLabel =
      labelled && inquiry.outside.tunnels.find('leaf', to.tunnelName ?? '')?.state === 'down';
    yield hasNoLabel ? inquiry.tunnel(to) : inquiry.advertisement('leaf', route, '');
  }
  const refused = inquiry.targets.refusedLeaf(feed);
  if (refused) return yield block('tunnel', `${match.tunnelName} does not reach us: ${refused}`);
  const tunnel = inquiry.tunnel(match);
  yield { ...tunnel, text: tunnel.text + inquiry.targets.proviso(match) };
}

/** Without partitions there is no upstream PE, and any bidirectional tunnel of the VPN will do. */
function* backboneSteps(inquiry: Inquiry, tree: Tree, reception: Reception, root: Address): Steps {
  const { vrf } = inquiry;
  const isWantedHere = reception.cause === 'join' || inquiry.siblings().length > 0;
  const isWantedElsewhere = vrf.flows.find(tree)?.remoteJoins.length;
  const where = inquiry.whereIsSource();
  if (isWantedHere && (where === 'sibling' || (where === 'site' && !isWantedElsewhere)))
    return yield pass(
      'join',
      'the source and the receivers are at this PE, so no tunnel is needed',
    );
  yield* joinSteps(inquiry, tree, reception);
  // A receiver is on every PE's tunnel, whether or not it has one to send on.
  const others =
    where === 'elsewhere' && reception.cause === 'join' ? vrf.pmsis.backboneTunnels(tree) : [];
  const match = transmit(vrf, tree, root, []).binding?.match ?? others.at(0);
  const awaited = inquiry.awaitedRoute(undefined, match);
  if (awaited) return yield awaited;
  if (!match) {
    const fix = 'set "inclusive: mldp-mp2mp" on at least one PE';
    return yield block(
      'ad-route',
      `no PE offers a bidirectional tunnel${inquiry.ignored(undefined)}: ${fix}`,
    );
  }
  yield pass(
    'ad-route',
    `${match.name} binds it to ${inquiry.describeBinding(match, vrf.pe.address)}`,
  );
  yield inquiry.tunnel(match);
}

/** What to do about a tree that this PE has no reason to be on. */
function notWanted({ vrf, tree: { source, group } }: Inquiry, tree: Tree): Step {
  const { name } = vrf.options;
  if (source !== WILDCARD && vrf.groups.isBidirectional(group) && isInSite(vrf, source)) {
    const fix = `run "mvpnd activate ${name} ${source} ${group}", or set senders on its rendezvous point`;
    return block('join', `our site has neither a receiver nor a known sender: ${fix}`);
  }
  const wanted = tree.source === WILDCARD ? 'any' : tree.source;
  return block('join', `no receiver has joined here: run "mvpnd join ${name} ${wanted} ${group}"`);
}

/** `tree` is the one that `reception` is of: the flow's own, or the shared tree that it comes down. */
export function* egressSteps(
  inquiry: Inquiry,
  tree: Tree,
  reception: Reception,
  isWanted: boolean,
): Steps {
  const { vrf } = inquiry;
  const { cause, root, upstream, sibling, feed, sources } = reception;
  const { source } = inquiry.tree;
  const refusal = vrf.groups.refusalOf(tree);
  if (refusal !== undefined) return yield block('join', refusal);
  if (root !== source) yield* rendezvousSteps(inquiry);
  if (
    cause === 'sender' &&
    source !== WILDCARD &&
    vrf.sitePrefixes.passesOver({ source, group: tree.group })
  )
    return yield block(
      'route',
      `another router is the designated forwarder on the link toward ${source}, and sends it in our place`,
    );
  if (CAUSES[cause]) yield pass('source-active', CAUSES[cause]);
  if (!root) return;
  const notJoined = notWanted(inquiry, tree);
  if (upstream.kind === 'none') return yield noRoute(inquiry, root);
  if (upstream.kind === 'backbone')
    return yield* isWanted ? backboneSteps(inquiry, tree, reception, root) : [notJoined];
  const { prefix } = upstream.route;
  if (sources && source !== WILDCARD && !sources.some((permitted) => contains(permitted, source))) {
    return yield block('route', `the tree is another VPN's, which has not exported ${source}`);
  }
  if (upstream.kind === 'site') {
    yield pass(
      'route',
      `${root} is in ${prefix}, a prefix of ${sibling === undefined ? 'this VRF' : `VRF ${sibling}`}`,
    );
    return yield pass('join', 'the receiver is at this PE too, so no tunnel is needed');
  }
  yield pass(
    'route',
    `${prefix} is the longest match for ${root}${passedOver(inquiry, root, prefix)}`,
  );
  const candidates = eligiblePaths(upstream.route, vrf.options.upstreamRoutes);
  yield pass(
    'candidates',
    candidates
      .map(
        ({ upstreamPe, rd, multicast }) =>
          `${upstreamPe} (RD ${rd}${multicast ? ', SAFI 129' : ''})`,
      )
      .join(', '),
  );
  const among = cause === 'announced' ? ' with a Source Active route' : '';
  yield pass('upstream', `${upstream.selected.upstreamPe}: ${upstream.reason}${among}`);
  if (!isWanted) return yield notJoined;
  if (!feed) return yield pass('join', `the source is in VRF ${sibling} of this PE`);
  yield* joinSteps(inquiry, tree, reception);
  yield* borderSteps(inquiry, tree, reception);
  yield* tunnelSteps(inquiry, tree, feed);
}

/** At the PE of an RPA, another site's packets come on our own tunnel, with or without a join. */
export function* rpaSteps(inquiry: Inquiry, tree: Tree, rpa: Address): Steps {
  const { vrf } = inquiry;
  const { route, binding } = transmit(vrf, tree, rpa, []);
  yield* rendezvousSteps(inquiry);
  yield pass('route', `${rpa} is in ${route?.prefix}, a prefix of this VRF`);
  yield pass('join', 'all packets of the group go toward the RPA, which needs no join');
  if (inquiry.whereIsSource() === 'sibling') return;
  if (!binding) {
    const fix = 'bind the group to an mldp-mp2mp or pim-bidir tunnel';
    return yield block(
      'ad-route',
      `no tunnel of ours matches it${inquiry.ignored(undefined)}: ${fix}`,
    );
  }
  const { match } = binding;
  yield pass(
    'ad-route',
    `${match.name} binds it to ${inquiry.describeBinding(match, vrf.pe.address)}`,
  );
  const tunnel = inquiry.tunnel(match);
  const others = route?.candidates.map(({ upstreamPe }) => upstreamPe).join(', ');
  yield !tunnel.ok && others
    ? pass('tunnel', `${tunnel.text}; it can come through the site, from ${others}`)
    : tunnel;
}
