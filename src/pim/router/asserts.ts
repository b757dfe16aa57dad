/** The Assert state machines of RFC 7761 §4.6.1 and §4.6.2, which differ only in their conditions. */
import { type Address, unspecifiedAddress } from '../../core/address';
import { sameData } from '../../core/collections';
import { type Tree, WILDCARD } from '../../core/flow';
import type { Assert } from '../wire';
import type { GroupView } from './group-view';
import { type Bid, INFINITE, isBetter, isInfinite } from './metric';
import type { TreeState } from './state';

const ASSERT_MS = 180_000;
const OVERRIDE_MS = 3000;

function send(
  view: GroupView,
  name: string,
  source: Tree['source'],
  { rpt = true, preference, metric }: Omit<Bid, 'address'>,
): void {
  const named = source === WILDCARD ? unspecifiedAddress(view.version) : source;
  view
    .link(name)
    ?.send({ type: 'assert', group: view.group, source: named, rpt, preference, metric });
}

/** A1 and A3. §4.9.6: a (*,G) Assert that a packet has caused names the packet's source. */
function win(
  view: GroupView,
  tree: TreeState,
  name: string,
  source: Tree['source'] = tree.source,
): void {
  const winner = view.ownBid(tree, name);
  const due = view.context.platform.clock.now() + ASSERT_MS - OVERRIDE_MS;
  tree.asserts.set(name, { isOurs: true, winner, isUpstream: false, due });
  send(view, name, source, winner);
}

/** A2 and A6. */
function lose(view: GroupView, tree: TreeState, name: string, winner: Bid): void {
  const isUpstream = name === view.rpf(tree)?.interface;
  tree.asserts.set(name, {
    isOurs: false,
    winner,
    isUpstream,
    due: view.context.platform.clock.now() + ASSERT_MS,
  });
  if (isUpstream && tree.source !== WILDCARD && tree.plan.isJoinDesired) tree.spt = true;
}

/** Returns whether this tree's machine has taken the message. */
function hear(view: GroupView, tree: TreeState, name: string, bid: Bid): boolean {
  const state = tree.asserts.get(name);
  const beatsUs = !isInfinite(bid) && isBetter(bid, view.ownBid(tree, name));
  const isOfKind = bid.rpt === (tree.source === WILDCARD);
  if (!state) {
    if (!beatsUs && view.couldAssert(tree, name)) win(view, tree, name);
    else if (beatsUs && isOfKind && view.tracksAsserts(tree, name)) lose(view, tree, name, bid);
    else return false;
  } else if (state.isOurs) {
    if (!beatsUs) win(view, tree, name);
    else if (isOfKind) lose(view, tree, name, bid);
  } else if (bid.address === state.winner.address) {
    if (!beatsUs) tree.asserts.delete(name);
    else if (isOfKind) lose(view, tree, name, bid);
  } else if (isOfKind && isBetter(bid, state.winner)) {
    lose(view, tree, name, bid);
  }
  return true;
}

/** `tree` is the state of the source that the message names, if there is one. */
export function receiveAssert(
  view: GroupView,
  tree: TreeState | undefined,
  name: string,
  { rpt, preference, metric }: Assert,
  address: Address,
): void {
  const bid = { rpt, preference, metric, address };
  if (tree && hear(view, tree, name, bid)) return;
  if (view.shared && rpt) hear(view, view.shared, name, bid);
}

/** A packet has come in where we send it out, so another router sends it there too. */
export function assertOnData(view: GroupView, source: Address, name: string): void {
  const tree = view.state.trees.get(source);
  if (!view.link(name)?.neighbors.size || tree?.asserts.has(name)) return;
  const basis = tree?.spt && view.hasRoute(tree) ? tree : view.shared;
  if (basis && basis.asserts.get(name)?.isOurs !== false && view.couldAssert(basis, name))
    win(view, basis, name, source);
}

/** The transitions that no message causes. Returns whether an Assert has ended. */
export function reviewAsserts(view: GroupView, tree: TreeState): boolean {
  const now = view.context.platform.clock.now();
  const before = tree.asserts.size;
  for (const [name, { isOurs, winner, isUpstream, due }] of tree.asserts) {
    const link = view.link(name);
    if (!link || view.mode === 'bidir') {
      tree.asserts.delete(name);
    } else if (!isOurs) {
      const hasMoved = isUpstream && name !== view.rpf(tree)?.interface;
      if (
        due <= now ||
        hasMoved ||
        !view.tracksAsserts(tree, name) ||
        isBetter(view.ownBid(tree, name), winner)
      )
        tree.asserts.delete(name);
    } else if (!view.couldAssert(tree, name)) {
      tree.asserts.delete(name);
      send(view, name, tree.source, INFINITE);
    } else if (due <= now || !sameData(winner, view.ownBid(tree, name))) {
      win(view, tree, name);
    }
  }
  return tree.asserts.size < before;
}
