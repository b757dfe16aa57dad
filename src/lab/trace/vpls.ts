/** Follows one frame of a flow through the VPLS instances of a lab. */
import type { Trace, TraceHop } from '../../api/trace';
import { unique } from '../../core/collections';
import { InputError } from '../../core/errors';
import type { Flow } from '../../core/flow';
import { admits, type Copy, type DataPlane, type Effect } from '../../forwarding/data-plane';
import { VIRTUAL } from '../../forwarding/hooks';
import type { Link } from '../../platform/memory/addressing';
import type { Topology } from '../../platform/memory/topology';
import type { BridgeCrossings, Way } from '../../vpls/crossings';
import { controlOf, type Driver } from '../driver';
import { type Arrival, crossLink, LOOP, summarize } from './walk';

const MOST_HOPS = 10_000;

interface Node {
  readonly plane: DataPlane;
  readonly bridges: readonly BridgeCrossings[];
}

class FrameWalk {
  /** `NODE/INSTANCE/CIRCUIT`, once for each copy. */
  readonly delivered: string[] = [];
  readonly linkCopies: Map<Link, number> = new Map();
  hasLoop: boolean = false;
  private hops: number = 0;

  constructor(
    private readonly nodes: ReadonlyMap<string, Node>,
    private readonly topology: Topology,
  ) {}

  /** `takes` picks the crossings of the way in. `effects` are what the labels have done already. */
  visit(
    arrival: Arrival,
    takes: (way: Way, vpls: string) => boolean,
    effects: Effect[],
    trail: readonly string[],
  ): TraceHop {
    const { plane, bridges = [] } = this.nodes.get(arrival.node) ?? {};
    const delivered: string[] = [];
    for (const { vpls, crossings } of bridges) {
      for (const way of crossings
        .filter(({ incoming }) => takes(incoming, vpls))
        .flatMap(({ outgoing }) => outgoing)) {
        if (way.via === 'tunnel') effects.push(...(plane?.enter(way) ?? []));
        else delivered.push(`${vpls}/${way.interface}`);
      }
    }
    this.delivered.push(...delivered.map((place) => `${arrival.node}/${place}`));
    const next = effects.flatMap((effect) =>
      effect.kind === 'send'
        ? crossLink(this.topology, arrival.node, effect, this.linkCopies).map((far) =>
            this.receive(far, effect, trail),
          )
        : [],
    );
    const discarded = effects.flatMap((effect) => (effect.kind === 'discard' ? effect.reason : []));
    if (delivered.length + next.length + discarded.length === 0) discarded.push('no port wants it');
    return { ...arrival, delivered, rendezvous: null, discarded, next };
  }

  private receive(
    arrival: Arrival & Pick<Copy, 'labels'>,
    { upstreamAssigned }: Copy,
    trail: readonly string[],
  ): TraceHop {
    const place = `${arrival.node} ${arrival.labels.join()}`;
    if (trail.includes(place) || ++this.hops > MOST_HOPS) {
      this.hasLoop = true;
      return this.visit(arrival, () => false, [{ kind: 'discard', reason: LOOP }], trail);
    }
    const lan = upstreamAssigned ? (arrival.interface ?? undefined) : undefined;
    const { effects = [], exit } =
      this.nodes.get(arrival.node)?.plane.switchLabels(arrival.labels, lan) ?? {};
    return this.visit(
      arrival,
      (way) => exit !== undefined && way.via === 'tunnel' && admits(way, exit),
      effects,
      [...trail, place],
    );
  }
}

/** Whether a router on the circuit sends the flow onto it. `isFirstHop` asks for one on the source's link. */
function isFedByRouter(
  { topology }: Driver,
  nodes: ReadonlyMap<string, Node>,
  { node, name }: { node: string; name: string },
  flow: Flow,
  isFirstHop: boolean,
): boolean {
  const circuit = topology.portsOf(node).find((port) => port.name === name);
  return (circuit ? topology.receivers(circuit, undefined) : []).some((far) => {
    const inputs = topology
      .portsOf(far.node)
      .filter((port) => !isFirstHop || topology.receivers(port, flow.source).length > 0)
      .map((port) => port.name);
    return [...inputs, ...(isFirstHop ? [] : [VIRTUAL.register])].some((input) => {
      const outgoing = nodes.get(far.node)?.plane.route(undefined, input, flow);
      return Array.isArray(outgoing) && outgoing.includes(far.name);
    });
  });
}

/**
 * The circuits on the source's link. For a source behind a router, those that a router of the lab
 * sends the flow onto, or else the first one of `start`.
 */
function entrances(
  driver: Driver,
  nodes: ReadonlyMap<string, Node>,
  vpls: string,
  flow: Flow,
  start?: string,
): { node: string; name: string }[] {
  const { topology } = driver;
  const { source } = flow;
  const circuits = [...nodes].flatMap(([node, { bridges }]) =>
    bridges
      .filter((one) => one.vpls === vpls && (start ?? node) === node)
      .flatMap(({ crossings }) =>
        crossings.flatMap(({ incoming }) =>
          incoming.via === 'circuit' ? { node, name: incoming.interface } : [],
        ),
      ),
  );
  const facing = circuits.filter(
    ({ node, name }) =>
      topology
        .portsOf(node)
        .filter((port) => port.name === name)
        .flatMap((port) => topology.receivers(port, source)).length > 0,
  );
  if (facing.length > 0) return facing;
  const fed = (isFirstHop: boolean): typeof circuits =>
    circuits.filter((one) => isFedByRouter(driver, nodes, one, flow, isFirstHop));
  const firstHops = fed(true);
  // Further from the source, every BIDIR-PIM router has an entry that leads toward the RP.
  const feeding = firstHops.length > 0 ? firstHops : fed(false).slice(0, 1);
  if (feeding.length > 0) return feeding;
  if (start !== undefined && circuits.length > 0) return circuits.slice(0, 1);
  throw new InputError(
    `${source} is on no circuit of ${vpls} that is up: name the node where it enters`,
  );
}

/** Instances of one name count as one service. */
export async function traceFrames(
  driver: Driver,
  vpls: string,
  flow: Flow,
  planes: ReadonlyMap<string, DataPlane>,
  start?: string,
): Promise<Trace> {
  const nodes = new Map<string, Node>();
  for (const [node, plane] of planes)
    nodes.set(node, { plane, bridges: await controlOf(driver, node).crossings(flow) });
  const walk = new FrameWalk(nodes, driver.topology);
  const starts = entrances(driver, nodes, vpls, flow, start);
  const trees = starts.map(({ node, name }) =>
    walk.visit(
      { node, interface: null, labels: [] },
      (way, of) => of === vpls && way.via === 'circuit' && way.interface === name,
      [],
      [],
    ),
  );
  const entered = starts.map(({ node, name }) => `${node}/${vpls}/${name}`);
  const joined = [...nodes]
    .flatMap(([node, { bridges }]) =>
      bridges.flatMap((one) =>
        one.vpls === vpls ? one.joined.map((name) => `${node}/${vpls}/${name}`) : [],
      ),
    )
    .filter((place) => !entered.includes(place));
  const receivers = unique([...walk.delivered, ...joined])
    .sort()
    .map((place) => {
      const [node, vrf, circuit] = place.split('/');
      const copies = walk.delivered.filter((other) => other === place).length;
      return { node, vrf, circuit, copies, joined: joined.includes(place), foreign: vrf !== vpls };
    });
  return summarize({ vrf: vpls, ...flow, receivers, trees }, walk);
}
