import type { Delivery, Trace, TraceHop } from '../api/trace';

function describeHop({
  node,
  interface: name,
  labels,
  delivered,
  discarded,
  rendezvous,
  gre,
}: TraceHop): string {
  const arrival =
    labels.length === 0 && !gre
      ? 'from its site'
      : `[${[...(gre ? [`GRE ${gre}`] : []), ...labels].join(' ')}] ${name === null ? 'over IP' : `on ${name}`}`;
  const fates = [
    ...delivered.map((vrf) => `delivers in ${vrf}`),
    ...(rendezvous === null ? [] : [`hands it to the rendezvous point ${rendezvous}`]),
    ...discarded.map((reason) => `discards: ${reason}`),
  ];
  return [node, arrival, fates.join('; ')].filter(Boolean).join('  ');
}

function drawTree(hop: TraceHop): string[] {
  const below = hop.next.flatMap((child, index) => {
    const [fork, rail] = index === hop.next.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return drawTree(child).map((line, row) => (row === 0 ? fork : rail) + line);
  });
  return [describeHop(hop), ...below];
}

function describeFault({ node, vrf, circuit, copies, joined, foreign }: Delivery): string[] {
  if (foreign) return [`${node} delivers it in ${vrf}, which is of another VPN`];
  if (!joined && circuit === undefined)
    return [`${node} delivers it in ${vrf}, where nobody has joined`];
  if (copies === 0) return [`${node} gets no copy in ${vrf}: ask it to explain the flow`];
  return copies > 1 ? [`${node} gets ${copies} copies in ${vrf}`] : [];
}

function describeSites({ sites }: Trace): string[] {
  const unserved = sites?.links.filter(({ joined, copies }) => joined && copies !== 1) ?? [];
  const hasLoss = unserved.some(({ copies }) => copies === 0);
  return [
    ...unserved.map(
      ({ hosts, copies }) =>
        `the link of ${hosts.join(', ')} gets ${copies === 0 ? 'no copy' : `${copies} copies`}`,
    ),
    ...(hasLoss ? (sites?.discarded ?? []) : []).map((end) => `it ends at ${end}`),
  ];
}

export function renderTrace(trace: Trace): string {
  const { vrf, source, group, trees, receivers, loop, ok } = trace;
  const faults = [
    ...(loop ? ['it loops'] : []),
    ...receivers.flatMap(describeFault),
    ...describeSites(trace),
  ];
  const sound = !ok ? 'nobody has joined' : 'each receiver gets one copy';
  return [
    `(${source},${group}) in ${vrf}`,
    ...trees.flatMap(drawTree),
    ...(faults.length > 0 ? faults : [sound]),
  ].join('\n');
}
