import type { RouteChange } from '../../bgp/route-changes';
import { isVplsFamily } from '../../bgp/wire/family';
import type { Address } from '../../core/address';
import { obtain } from '../../core/collections';
import type { FlowSelector } from '../../core/flow';
import type { TunnelPort } from '../../forwarding/table';
import { BgpInstance } from '../../vpls/bgp/instance';
import { portOf } from '../../vpls/bgp/tree-ends';
import { TreeReceivers } from '../../vpls/bgp/tree-receivers';
import type { Bridge } from '../../vpls/bridge';
import type { Row, RowOf } from '../catalog/index';
import type { Speaker } from '../speaker';
import type { Service } from './service';
import { TreeIds } from './vpls-tree-ids';

type TreeRow = RowOf<'vpls-trees'>;

function* treeRows(
  { tunnels, config, platform }: Speaker,
  instance: BgpInstance,
): Iterable<TreeRow> {
  const { roots, leaves, inclusive } = instance;
  const row = (
    role: 'root' | 'leaf',
    root: Address,
    port: TunnelPort | undefined,
    flows?: FlowSelector,
  ): TreeRow => {
    const status = port && tunnels.find(role, port.tunnel);
    return {
      vpls: instance.bridge.options.name,
      source: flows?.source ?? null,
      group: flows?.group ?? null,
      role,
      root,
      tunnel: port?.tunnel ?? null,
      state: status?.state ?? 'down',
      kind: flows ? 'selective' : 'inclusive',
      label: port?.innerLabels?.[0] ?? null,
      leaves:
        status?.request.role === 'root' ? status.request.leaves.map(({ address }) => address) : [],
      detail: status?.detail ?? 'its route names no tree',
    };
  };
  const stranger = instance.stranger();
  const unused = stranger && {
    state: 'unused',
    detail: `${stranger} has a pseudowire but no A-D route: give it the bgp key`,
  };
  if (inclusive) yield { ...row('root', config.address, inclusive.port), ...unused };
  for (const { port, route, usableAt } of [...roots.bindings.keys()].flatMap((group) =>
    roots.bindings.values(group),
  )) {
    const waiting = usableAt > platform.clock.now() && {
      state: 'waiting',
      detail: 'its switch-over delay is running',
    };
    yield { ...row('root', config.address, port, route), ...waiting, ...unused };
  }
  for (const [pe, path] of new Map(
    [...instance.members.values()].map(({ path }) => [path.nextHop, path]),
  )) {
    const port = portOf(path.attributes.pmsiTunnel);
    if (port) yield row('leaf', pe, port);
  }
  for (const { route, path, isJoined } of [...leaves.heard.keys()].flatMap((group) =>
    leaves.heard.values(group),
  )) {
    const detail = leaves.waiting.has(route.group)
      ? 'the instance has joined as many trees as it may'
      : 'no site here wants its flows';
    const idle = !isJoined && { state: 'not-joined', detail };
    yield { ...row('leaf', route.originator, portOf(path.attributes.pmsiTunnel), route), ...idle };
  }
}

export function vplsBgpService(speaker: Speaker): Service {
  const {
    mvpn,
    tunnels,
    vpls,
    config: { address, routerId },
  } = speaker;
  const treeIds = new TreeIds(mvpn.outputs.tunnelIds);
  const host = {
    address,
    routerId,
    outputs: mvpn.outputs,
    tunnels,
    treeIds,
    treeReceivers: new TreeReceivers(speaker.forwarder),
    flushSoon: (): void => mvpn.flushSoon(),
  };
  const instances = new Map<Bridge, BgpInstance>();
  /** For a reload that gives an instance a target which was watched already. */
  const known = new Map<string, RouteChange>();
  speaker.bgp.routeChanges$.subscribe((changes) => {
    for (const change of changes) {
      if (!isVplsFamily(change.family)) continue;
      if (change.paths.length > 0) known.set(change.key, change);
      else known.delete(change.key);
      for (const instance of instances.values()) instance.import(change);
    }
  });
  return {
    configure(config): void {
      treeIds.avoid(config.vrfs);
      treeIds.identify(config.vpls, speaker.platform.clock.now());
      for (const [bridge, instance] of instances) {
        if (vpls.bridges.get(bridge.options.name) === bridge && bridge.options.bgp) continue;
        instance.stop();
        instances.delete(bridge);
      }
      for (const bridge of vpls.bridges.values()) {
        const { bgp } = bridge.options;
        if (!bgp) continue;
        const instance = obtain(instances, bridge, () => new BgpInstance(bridge, bgp, host));
        instance.configure(bgp);
        for (const change of known.values()) instance.import(change);
      }
    },
    stop(): void {
      for (const instance of instances.values()) instance.stop();
      instances.clear();
    },
    *rows(view): Iterable<Row> {
      if (view === 'vpls-trees')
        for (const instance of instances.values()) yield* treeRows(speaker, instance);
    },
  };
}
