/**
 * Flows that are joined and don't arrive. Where the speakers at the ends were asked, their views
 * decide (losses.ts). Elsewhere only the routes can.
 */
import { covers } from '../../bgp/constraint/target-filter';
import { formatMvpnRoute } from '../../bgp/wire/mvpn-notation';
import type { JoinRoute } from '../../bgp/wire/mvpn-route';
import type { Address } from '../../core/address';
import { unique } from '../../core/collections';
import { assignedNumber, targetAddress, targetBytes } from '../../core/vpn-identifiers';
import { either } from '../../mvpn/explain/targets';
import { selectorsFor } from './demand';
import { indexBy, meet, type Model, ofType, persisted, type Seen } from './model';
import { type Fault, faultOf, type Rule } from './rule';

function* knownLosses(model: Model, name: string): Iterable<Fault> {
  for (const { rule, at, source, group, text } of model.losses) {
    if (rule !== name) continue;
    yield {
      place: { node: at.node || undefined },
      subject: `(${source},${group}) in ${at.vrf}`,
      text: `A receiver gets nothing: ${text}.`,
      key: `${at.node} ${at.vrf} ${text}`,
    };
  }
}

/** The other target of a join that crosses a border is an ASBR's, which has the number 0. */
function upstreamOf({ targets }: Seen<JoinRoute>): Address | undefined {
  const target = targets.find((one) => targetAddress(one) && assignedNumber(one) !== 0);
  return target && targetAddress(target);
}

/** Tells whether a PE has a selective tunnel for the flow of a join. */
function selectiveBindings(model: Model): (pe: Address, join: Seen<JoinRoute>) => boolean {
  const routes = indexBy(
    ofType(model, 3).filter(({ tunnel }) => tunnel && tunnel !== 'none'),
    ({ version, route }) => [`${version} ${route.originator} ${route.source} ${route.group}`],
  );
  return (pe, join) =>
    selectorsFor(join.route).some((flows) =>
      routes(`${join.version} ${pe} ${flows}`).some((route) => meet(route, join)),
    );
}

export const unimportedTarget: Rule = {
  name: 'unimported-target',
  reference: 'RFC 6514 §9.1.2, §12.3; RFC 7988 §4.1.2',
  fix: 'Add the target to the import targets of that VRF.',
  needs: [],
  *check(model) {
    yield* knownLosses(model, this.name);
    if (model.blind.has('all-routes') || model.blind.has('all-vpns')) return;
    const members = indexBy(ofType(model, 1), ({ version, route }) => [
      `${version} ${route.originator}`,
    ]);
    const isSelective = selectiveBindings(model);
    for (const join of ofType(model, 6, 7)) {
      const { version, nextHop: leaf } = join;
      const pe = upstreamOf(join);
      if (!pe || join.standby || join.foreign || isSelective(pe, join)) continue;
      if (model.routers?.has(pe) || model.routers?.has(leaf)) continue;
      // Only a PE's own memberships show what it imports.
      const root = members(`${version} ${pe}`).find(
        (ad) =>
          ad.route.rd === join.route.rd &&
          ad.firstHand &&
          ad.feed?.constrained &&
          /^(ingress-replication|rsvp-te-p2mp) /.test(ad.tunnel ?? '') &&
          persisted(model, ad, join),
      );
      const routes = members(`${version} ${leaf}`).filter((ad) => meet(ad, join));
      if (!root?.feed || (routes.length === 0 && !join.firstHand)) continue;
      const asked = root.feed.memberships.filter((member) => meet(member, join));
      const targets = unique(routes.flatMap((ad) => ad.targets));
      const isImported = targets
        .map((target) => targetBytes(target).toString('latin1'))
        .some((bytes) => bytes.length > 8 || asked.some((member) => covers(member, bytes)));
      if (isImported) continue;
      const cause =
        routes.length > 0
          ? `does not import ${either(targets)}, the target of the I-PMSI A-D route of ${leaf}`
          : `gets no I-PMSI A-D route from ${leaf}, which exports no target that is asked for, such as ${either(root.targets)}`;
      yield faultOf(
        join,
        `${pe} sends only to the PEs that it has discovered, and ${cause}.`,
        `${pe} ${root.route.rd} ${leaf}`,
      );
    }
  },
};

export const unreachedLeaf: Rule = {
  name: 'unreached-leaf',
  reference: 'RFC 6514 §9.1.2; RFC 7988 §4.1.2',
  fix: "Have this VRF import that PE's I-PMSI A-D route, with a label for ingress replication, or send the flow on a selective tunnel.",
  needs: [],
  check: (model) => knownLosses(model, 'unreached-leaf'),
};

export const splitUpstream: Rule = {
  name: 'split-upstream',
  reference: 'RFC 6514 §11.1.3, §11.2',
  fix: 'Have all PEs select the same upstream PE: give them one upstream-selection, and not unicast-best.',
  needs: [],
  *check(model) {
    yield* knownLosses(model, this.name);
    const joins = ofType(model, 6, 7).filter(({ standby }) => !standby);
    const isCrossing = ({ targets }: Seen<JoinRoute>): boolean =>
      targets.filter(targetAddress).length > 1;
    const crossing = joins.filter(isCrossing);
    const alike = indexBy(crossing, ({ route }) => [formatMvpnRoute(route)]);
    const arrived = indexBy(
      joins.filter((join) => !isCrossing(join)),
      (join) => [`${upstreamOf(join)} ${join.route.source} ${join.route.group}`],
    );
    const isSelective = selectiveBindings(model);
    for (const join of crossing) {
      const { route } = join;
      const rivals = alike(formatMvpnRoute(route)).filter((other) => persisted(model, join, other));
      const pes = unique(rivals.flatMap((other) => upstreamOf(other) ?? [])).sort();
      if (pes.length < 2 || pes.every((pe) => model.routers?.has(pe))) continue;
      if (!pes.some((pe) => isSelective(pe, join))) continue;
      const hasJoin = (pe: Address): boolean =>
        arrived(`${pe} ${route.source} ${route.group}`).some((other) =>
          persisted(model, other, join),
        );
      if (pes.every(hasJoin)) continue;
      yield faultOf(
        join,
        `Receivers have chosen different upstream PEs, ${pes.join(' and ')}. Only one join crosses the segmented border, so the others wait on a tunnel that carries nothing.`,
      );
    }
  },
};
