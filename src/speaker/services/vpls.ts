import { unspecifiedAddress, versionOf } from '../../core/address';
import { unique } from '../../core/collections';
import { macFromBytes } from '../../core/ethernet';
import { formatFlow, WILDCARD } from '../../core/flow';
import type { Bridge } from '../../vpls/bridge';
import { downPorts } from '../../vpls/explain';
import type { BridgePort } from '../../vpls/ports';
import type { Row, RowOf } from '../catalog/index';
import type { Speaker } from '../speaker';
import { secondsSince } from '../views/time';
import type { Service } from './service';

function instanceRow({ options, ports, pseudowires, macs }: Bridge): RowOf<'vpls'> {
  return {
    name: options.name,
    circuits: ports.size - pseudowires.size,
    pseudowires: pseudowires.size,
    macs: macs.entries.size,
    snooping: [
      ...(options.igmp?.isImplied === false ? ['igmp'] : []),
      ...(options.pim ? ['pim'] : []),
    ],
    macsRefused: macs.refused,
    unknownGroups: options.unknownGroups,
  };
}

function portRows(bridge: Bridge): RowOf<'vpls-ports'>[] {
  const all: (BridgePort & { problem?: string })[] = [
    ...bridge.ports.values(),
    ...downPorts(bridge),
  ];
  return all.map(({ name, kind, peer, problem }) => {
    const wire = peer && bridge.pseudowires.get(peer);
    return {
      vpls: bridge.options.name,
      name,
      kind,
      state: problem === undefined ? 'up' : 'down',
      signalling: wire?.signalling ?? null,
      inLabel: wire?.incoming ?? null,
      outLabel: wire?.outgoing ?? null,
      problem: problem ?? null,
      peer: peer ?? null,
      controlWord: wire?.controlWord ?? null,
      transport: peer && wire ? (bridge.hasLspTo(peer) ? 'lsp' : 'udp') : null,
    };
  });
}

function* macRows(speaker: Speaker, { macs, options }: Bridge): Iterable<RowOf<'macs'>> {
  for (const [value, { port, seenAt }] of macs.entries) {
    const mac = macFromBytes(Buffer.from(value.toString(16).padStart(12, '0'), 'hex'));
    yield {
      vpls: options.name,
      mac,
      port,
      age: secondsSince(seenAt, speaker.platform.clock.now()),
    };
  }
}

function* snoopedRows(bridge: Bridge): Iterable<RowOf<'vpls-flows'>> {
  const trees = new Map(
    bridge.snoopers.flatMap((snooper) =>
      [...snooper.trees()].map(({ tree }) => [formatFlow(tree), tree] as const),
    ),
  );
  for (const { source, group } of trees.values()) {
    // (*,G) stands for a source that has no state of its own.
    const flow = {
      source: source === WILDCARD ? unspecifiedAddress(versionOf(group)) : source,
      group,
    };
    const { flooded, ports, joined } = bridge.decide(flow);
    const outgoing = [...(flooded === undefined ? ports : bridge.ports).keys()].sort();
    yield {
      vpls: bridge.options.name,
      source,
      group,
      joined: unique(joined).sort(),
      outgoing,
      tree: bridge.treeOf(flow)?.tunnel ?? null,
    };
  }
}

export function vplsService(speaker: Speaker): Service {
  const { vpls } = speaker;
  return {
    configure: (config) => vpls.configure(config.vpls),
    stop: () => vpls.stop(),
    *rows(view): Iterable<Row> {
      for (const bridge of vpls.bridges.values()) {
        if (view === 'vpls') yield instanceRow(bridge);
        if (view === 'vpls-ports') yield* portRows(bridge);
        if (view === 'macs') yield* macRows(speaker, bridge);
        if (view === 'vpls-flows') yield* snoopedRows(bridge);
      }
    },
  };
}
