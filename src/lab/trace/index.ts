/** Follows one packet of a flow through the forwarding entries of a lab's nodes. */
import type { Trace } from '../../api/trace';
import { type Flow, parseFlow } from '../../core/flow';
import { DataPlane, type Effect } from '../../forwarding/data-plane';
import type { FlowRequest } from '../../speaker/control';
import { controlOf, type Driver, labRows, selectNodes } from '../driver';
import { Audience } from './audience';
import { traceFrames } from './vpls';
import { summarize, Walk } from './walk';

async function dataPlanes(driver: Driver, flow: Flow): Promise<Map<string, DataPlane>> {
  const planes = selectNodes(driver).map(async ({ node, control }) => {
    const plane = new DataPlane();
    for (const entry of await control.entries(flow.group)) plane.apply({ action: 'set', entry });
    return [node, plane] as const;
  });
  return new Map(await Promise.all(planes));
}

/** The entries say what a PE would do with the packet, but not whether its site would ever send it. */
async function fromSite(
  driver: Driver,
  node: string,
  plane: DataPlane | undefined,
  request: FlowRequest,
): Promise<Effect[]> {
  const effects = plane?.fromSite(request.vrf, parseFlow(request.source, request.group)) ?? [];
  if (effects.every(({ kind }) => kind === 'discard')) return effects;
  const { steps } = await controlOf(driver, node).explain(request);
  const fault = steps.find(({ step, ok }) => step === 'route' && !ok);
  return fault ? [{ kind: 'discard', reason: fault.text }] : effects;
}

/** The packet enters at `start` or, without one, wherever the source is attached. */
export async function traceFlow(
  driver: Driver,
  request: FlowRequest,
  start?: string,
): Promise<Trace> {
  const { vrf } = request;
  const flow = parseFlow(request.source, request.group);
  const planes = await dataPlanes(driver, flow);
  const instances = await labRows(driver, start, 'vpls', { name: vrf });
  if (instances.length > 0) return traceFrames(driver, vrf, flow, planes, start);
  const audience = await Audience.of(driver, vrf, flow, start);
  const walk = new Walk(planes, driver.topology, flow, audience);
  const entered = await Promise.all(
    audience.starts.map((node) => fromSite(driver, node, planes.get(node), request)),
  );
  const trees = audience.starts.map((node, index) =>
    walk.visit({ node, interface: null, labels: [] }, entered[index], []),
  );
  const receivers = audience.deliveries(walk.delivered);
  return summarize({ vrf, ...flow, receivers, trees }, walk);
}
