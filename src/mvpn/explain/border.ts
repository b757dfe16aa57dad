/**
 * Across a segmented border, all joins for a flow have one NLRI (RFC 6514 §11.1.3), so only one of
 * them reaches the source's AS. A receiver that chose another upstream PE waits for the wrong tunnel.
 */
import { mvpnFamily } from '../../bgp/wire/family';
import { routeKey } from '../../bgp/wire/nlri';
import { versionOf } from '../../core/address';
import type { Tree } from '../../core/flow';
import { targetBytes } from '../../core/vpn-identifiers';
import { joinsFor } from '../joins';
import { matchForReception } from '../matching';
import type { Reception } from '../reception';
import { eligiblePaths } from '../upstream';
import { type Inquiry, pass, type Steps } from './steps';

/** A PE sees neither which join the border passes on, nor who else has joined the PE of its choice. */
export function* borderSteps(inquiry: Inquiry, tree: Tree, reception: Reception): Steps {
  const { vrf, outside } = inquiry;
  const { feed, upstream } = reception;
  const join = joinsFor(vrf, tree, reception).at(0);
  if (!join || !feed?.segment || upstream.kind !== 'pe') return;
  const { selected, segment } = feed;
  const joins = outside.routes.pathsOf(mvpnFamily(versionOf(tree.group)), routeKey(join.route));
  for (const rival of eligiblePaths(upstream.route, vrf.options.upstreamRoutes)) {
    if (rival.upstreamPe === selected.upstreamPe) continue;
    if (vrf.installed.segmentTo(rival, segment.version) !== segment) continue;
    const theirs = matchForReception(vrf.pmsis.candidates(tree, rival)).at(0);
    if (!theirs || theirs === feed.accepted.at(0)) continue;
    const target = targetBytes(rival.routeImport).toString('latin1');
    const other = joins.find(({ targets }) => targets.includes(target));
    const { route } = theirs;
    const isSending = route.routeType === 3 && route.source === tree.source;
    if (!other && !isSending) continue;
    const sign = other
      ? `${other.nextHop.address} has chosen ${rival.upstreamPe}`
      : `another receiver may have chosen ${rival.upstreamPe}`;
    yield pass(
      'join',
      `${sign}, which binds it with ${theirs.name}. Only one join crosses the segmented border, and we get nothing unless ${selected.upstreamPe} has one: have all PEs select the same upstream PE`,
    );
  }
}
