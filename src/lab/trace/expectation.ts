import type { Trace, TraceHop } from '../../api/trace';
import { unique } from '../../core/collections';
import { plural } from '../../core/text';
import type { TraceExpectation } from '../lab';

function hopsOf(trees: readonly TraceHop[]): TraceHop[] {
  return trees.flatMap((hop) => [hop, ...hopsOf(hop.next)]);
}

function listed(names: readonly string[]): string {
  return unique(names).sort().join(', ') || 'nobody';
}

export function describeTrace({
  flow,
  receivers,
  through,
  discards,
  mostPerLink,
  packets,
}: TraceExpectation): string {
  const conditions = [
    `(${flow.source},${flow.group}) in ${flow.vrf} reaches ${receivers ? listed(receivers) : 'each receiver'}`,
    receivers?.length !== 0 && 'exactly once',
    through && `through ${listed(through)}`,
    discards && `discarded by ${listed(discards)}`,
    mostPerLink && `at most ${mostPerLink} on a link`,
    packets && `and so do ${plural(packets, 'packet')}`,
  ];
  return conditions.filter(Boolean).join(', ');
}

/** Returns how the trace differs from what is expected, if it does. */
export function faultOf(trace: Trace, wanted: TraceExpectation): string | undefined {
  if (trace.loop) return 'it loops';
  const qualified = (name: string): string => (name.includes('/') ? name : `${name}/${trace.vrf}`);
  const copies = new Map<string, number>();
  // A node with several circuits gets as many copies as the one that is worst off.
  for (const one of trace.receivers) {
    const place = `${one.node}/${one.vrf}`;
    if ((copies.get(place) ?? 1) === 1) copies.set(place, one.copies);
  }
  const joined = trace.receivers.filter((one) => one.joined).map((one) => `${one.node}/${one.vrf}`);
  const receivers = wanted.receivers?.map(qualified) ?? joined;
  const owed = trace.sites?.links.filter((link) => link.joined) ?? [];
  if (!wanted.receivers && joined.length + owed.length === 0) return 'nobody has joined it';
  for (const name of unique([...receivers, ...copies.keys()])) {
    const count = copies.get(name) ?? 0;
    if (count !== Number(receivers.includes(name)))
      return `${name} gets it ${plural(count, 'time')}`;
  }
  const unserved = owed.find(({ copies }) => copies > 1 || (copies === 0 && !wanted.receivers));
  if (unserved)
    return `the link of ${listed(unserved.hosts)} gets it ${plural(unserved.copies, 'time')}`;
  const onward = hopsOf(trace.trees.flatMap((tree) => tree.next));
  const through = listed(onward.filter((hop) => hop.next.length > 0).map((hop) => hop.node));
  if (wanted.through && through !== listed(wanted.through)) return `it goes through ${through}`;
  const discards = listed(onward.filter((hop) => hop.discarded.length > 0).map((hop) => hop.node));
  if (wanted.discards && discards !== listed(wanted.discards))
    return `it is discarded by ${discards}`;
  const crowded = trace.links.find((link) => link.copies > (wanted.mostPerLink ?? Infinity));
  return crowded && `${crowded.copies} copies cross the link ${crowded.between.join(' - ')}`;
}
