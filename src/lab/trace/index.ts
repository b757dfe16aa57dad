/** Follows one packet of a flow through the forwarding entries of a lab's nodes. */
import type { Trace, TraceHop } from '../../api/trace';
import { isLinkLocalGroup, parseAddress } from '../../core/address';
import { type Flow, isStandardSsmGroup, linkLocalRefusal, parseFlow } from '../../core/flow';
import type { DataPlane, Effect } from '../../forwarding/data-plane';
import type { Port } from '../../platform/memory/topology';
import type { FlowRequest } from '../../speaker/control';
import { valuesAt } from '../../speaker/filter';
import { controlOf, type Driver, labRows, selectNodes } from '../driver';
import { Audience } from './audience';
import { HostWalk } from './host-walk';
import { NodePlane } from './node-plane';
import { RendezvousWalk } from './rendezvous-walk';
import { nameOf, SiteMap } from './site-map';
import { traceFrames } from './vpls';
import { summarize } from './walk';

async function dataPlanes(driver: Driver, flow: Flow): Promise<Map<string, DataPlane>> {
  const planes = selectNodes(driver).map(async ({ node, control }) => {
    const [speaker] = await labRows(driver, node, 'speaker');
    const address = speaker.forwarder ? parseAddress(valuesAt(speaker, ['address'])[0]) : undefined;
    const plane = new NodePlane(address);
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
  const flow = parseFlow(request.source, request.group);
  if (isLinkLocalGroup(flow.group))
    return [{ kind: 'discard', reason: linkLocalRefusal(flow.group) }];
  const effects = plane?.fromSite(request.vrf, flow) ?? [];
  if (effects.every(({ kind }) => kind === 'discard')) return effects;
  const { steps } = await controlOf(driver, node).explain(request);
  const fault = steps.find(({ step, ok }) => step === 'route' && !ok);
  return fault ? [{ kind: 'discard', reason: fault.text }] : effects;
}

/** What the walks of one trace have in common. */
interface Setting {
  readonly driver: Driver;
  readonly planes: ReadonlyMap<string, DataPlane>;
  readonly audience: Audience;
  readonly request: FlowRequest & Flow;
}

async function traceFromPes({ driver, planes, audience, request }: Setting): Promise<Trace> {
  const { walk } = new RendezvousWalk(planes, driver.topology, request, audience);
  const trees: TraceHop[] = [];
  for (const { node, vrf } of audience.starts) {
    const effects = await fromSite(driver, node, planes.get(node), { ...request, vrf });
    trees.push(walk.visit({ node, interface: null, labels: [] }, effects, []));
  }
  return summarize({ ...request, receivers: audience.deliveries(walk.delivered), trees }, walk);
}

/** Undefined where no host is the source, or where its first packet is what builds the site's trees. */
async function traceFromHost({
  driver,
  planes,
  audience,
  request,
}: Setting): Promise<Trace | undefined> {
  const { topology } = driver;
  const { source, group } = request;
  const ports = [...driver.hosts.keys()]
    .flatMap((host) => topology.portsOf(host))
    .filter(({ addresses }) => addresses.some(({ address }) => address === source));
  if (ports.length === 0) return undefined;
  const map = await SiteMap.of(driver, request);
  // Other VPNs may have a host of this address.
  const starts = audience.starts.map(nameOf);
  const port = ports.find(({ link }) => map.placesBehind(link).some((one) => starts.includes(one)));
  if (!port) return undefined;
  const routers = topology.receivers(port, undefined);
  if (routers.length > 0 && !audience.isBidirectional && !isStandardSsmGroup(group)) {
    const seen = await labRows(driver, undefined, 'counters', { source, group });
    const hasSeen = (far: Port): boolean =>
      seen.some(({ node, vrf }) => node === far.node && (vrf ?? undefined) === map.vrfOf(far));
    if (!routers.some(hasSeen)) return undefined;
  }
  const sites = new HostWalk(planes, topology, request, map, audience);
  const { walk } = sites;
  const trees = sites.send(port);
  for (const { node, vrf } of audience.starts) {
    if (trees.some((tree) => tree.node === node)) continue;
    // Its own receivers need no way into the backbone.
    const effects = await fromSite(driver, node, planes.get(node), { ...request, vrf });
    const own = effects.filter(
      (one) => one.kind === 'discard' || (one.kind === 'deliver' && one.vrf === vrf),
    );
    const otherwise = {
      kind: 'discard',
      reason: 'its site does not send the packet in here',
    } as const;
    trees.push(
      walk.visit(
        { node, interface: null, labels: [] },
        own.length > 0 ? own : [otherwise],
        [],
        vrf,
      ),
    );
  }
  const report = { from: port.node, links: sites.hostLinks(), discarded: [...sites.discarded] };
  return summarize({ ...request, receivers: sites.deliveries(), trees, sites: report }, walk);
}

/**
 * The packet enters at `start` or, without one, wherever the source is attached. `isProbe` keeps it
 * out of the sites, like a packet that is put straight into a VRF.
 */
export async function traceFlow(
  driver: Driver,
  { vrf, source, group }: FlowRequest,
  start?: string,
  isProbe: boolean = false,
): Promise<Trace> {
  const flow = parseFlow(source, group);
  const planes = await dataPlanes(driver, flow);
  const instances = await labRows(driver, start, 'vpls', { name: vrf });
  if (instances.length > 0) return traceFrames(driver, vrf, flow, planes, start);
  const audience = await Audience.of(driver, vrf, flow, start);
  const setting = { driver, planes, audience, request: { vrf, ...flow } };
  const isRouted = start === undefined && !isProbe && !isLinkLocalGroup(flow.group);
  const followed = isRouted ? await traceFromHost(setting) : undefined;
  return followed ?? traceFromPes(setting);
}
