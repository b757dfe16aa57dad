import { obtain } from '../../core/collections';
import type { Bridge } from '../../vpls/bridge';
import { isDormant, isPseudowireOnly } from '../../vpls/pim/context';
import type { SnoopedLan } from '../../vpls/pim/lan';
import { PimSnooper } from '../../vpls/pim/snooper';
import type { Row, RowOf } from '../catalog/index';
import type { Speaker } from '../speaker';
import { secondsSince } from '../views/time';
import type { Service } from './service';

function lanRow({
  bridge,
  version,
  mode,
  routers,
  states,
  warning,
  refused,
}: SnoopedLan): RowOf<'vpls-pim'> {
  return {
    vpls: bridge.options.name,
    version,
    mode,
    neighbors: routers.size,
    dr: routers.dr?.address ?? null,
    tracking: routers.tracking,
    states: states.size,
    warning: warning ?? null,
    refused,
  };
}

function neighborRows(
  speaker: Speaker,
  { bridge, routers }: SnoopedLan,
): RowOf<'vpls-pim-neighbors'>[] {
  return routers.all().map(({ address, port, mac, since, hello }) => ({
    vpls: bridge.options.name,
    address,
    port: port.name,
    uptime: secondsSince(since, speaker.platform.clock.now()),
    drPriority: hello.drPriority ?? null,
    dr: routers.dr?.address === address,
    tracking: hello.lanPruneDelay?.tracking ?? false,
    forwarderFor: [...routers.forwarders].filter(([, df]) => df === address).map(([rp]) => rp),
    mac,
  }));
}

function stateRows(lan: SnoopedLan): RowOf<'vpls-pim-states'>[] {
  const now = lan.bridge.host.platform.clock.now();
  const inUse = lan.states.all().filter((state) => !isDormant(lan, state));
  return inUse.map((state) => ({
    vpls: lan.bridge.options.name,
    source: state.source,
    group: state.group,
    port: state.port.name,
    upstream: state.upstream,
    upstreamPort: lan.routers.find(state.upstream)?.port.name ?? null,
    kind: state.kind,
    pending: state.pendingUntil !== undefined,
    expires: state.expires === Infinity ? null : Math.ceil((state.expires - now) / 1000),
    pseudowireOnly: isPseudowireOnly(lan, state),
    proxied: state.kind === 'join' && (lan.proxy?.has(state) ?? false),
  }));
}

export function pimSnoopingService(speaker: Speaker): Service {
  const snoopers = new Map<Bridge, PimSnooper>();
  const keep = (bridges: readonly Bridge[]): void => {
    for (const [bridge, snooper] of snoopers) {
      if (bridges.includes(bridge) && bridge.options.pim) continue;
      if (bridges.includes(bridge))
        for (const lan of Object.values(snooper.lans)) lan.proxy?.handOver();
      snooper.stop();
      snoopers.delete(bridge);
    }
    for (const bridge of bridges) {
      const options = bridge.options.pim;
      if (options)
        obtain(snoopers, bridge, () => new PimSnooper(bridge, options)).configure(options);
    }
  };
  return {
    configure: () => keep([...speaker.vpls.bridges.values()]),
    stop: () => keep([]),
    *rows(view): Iterable<Row> {
      for (const lan of [...snoopers.values()].flatMap(({ lans }) => Object.values(lans))) {
        if (view === 'vpls-pim') yield lanRow(lan);
        if (view === 'vpls-pim-neighbors') yield* neighborRows(speaker, lan);
        if (view === 'vpls-pim-states') yield* stateRows(lan);
      }
    },
  };
}
