/** A speaker's changes as events. Nothing is rendered unless someone is listening. */
import { defer, filter, map, merge, type Observable } from 'rxjs';
import { formatRoute, routeFromKey } from '../bgp/wire/nlri';
import { TargetCheck } from '../mvpn/explain/targets';
import type { Bindings } from '../mvpn/mvpn';
import type { Row } from './catalog';
import type { EventType, SpeakerEvent } from './control';
import { MessageReader } from './messages';
import type { Speaker } from './speaker';
import { destinationRows, neighborRow } from './views/bgp';
import { tunnelRow } from './views/forwarding';
import { ldpNeighborRow } from './views/ldp';
import { flowRows } from './views/mvpn';

type Change = Pick<SpeakerEvent, 'action' | 'data'>;
type Changes = Observable<readonly Change[]>;

function routeChanges(speaker: Speaker): Changes {
  return speaker.bgp.distribution.bestChanges$.pipe(
    map(({ table, destinations }) =>
      destinations.map((destination): Change => {
        const best = destinationRows(speaker, table, destination).find((row) => row.best);
        if (best) return { action: 'set', data: best };
        const route = formatRoute(routeFromKey(table.family, table.keys.key(destination)));
        return { action: 'delete', data: { family: table.family, route } };
      }),
    ),
  );
}

/** A flow can be decided again with the same result, which is no event. */
function flowChanges(speaker: Speaker): Changes {
  return defer(() => {
    const told = new Map<string, string>();
    const changeOf = (identity: Row, row: Row | undefined): Change[] => {
      const key = Object.values(identity).map(String).join(' ');
      const text = row && JSON.stringify(row);
      if (text === told.get(key)) return [];
      if (text) told.set(key, text);
      else told.delete(key);
      return [row ? { action: 'set', data: row } : { action: 'delete', data: identity }];
    };
    const changesOf = (bindings: readonly Bindings[]): Change[] =>
      bindings.flatMap(({ vrf, flows }) => {
        const targets = new TargetCheck(vrf, speaker.bgp.lookup);
        return flows.flatMap((flow) => {
          const rows = flowRows(speaker, vrf, flow, targets);
          const { source, group } = flow;
          return ['egress', 'ingress'].flatMap((role) =>
            changeOf(
              { vrf: vrf.options.name, source, group, role },
              rows.find((row) => row.role === role),
            ),
          );
        });
      });
    changesOf([...speaker.mvpn.vrfs.values()].map((vrf) => ({ vrf, flows: [...vrf.flows.all()] })));
    return speaker.mvpn.bindings$.pipe(map(changesOf));
  });
}

function messageChanges({ tap }: Speaker): Changes {
  return defer(() => {
    const reader = new MessageReader();
    return tap.traffic$.pipe(
      map((traffic) => reader.messagesIn(traffic).map((data): Change => ({ action: 'set', data }))),
    );
  });
}

function changesOfType(speaker: Speaker, type: EventType): Changes {
  switch (type) {
    case 'neighbor':
      return speaker.bgp.neighborChanges$.pipe(
        map((neighbor) => [{ action: 'set', data: neighborRow(speaker, neighbor) }]),
      );
    case 'ldp-neighbor':
      return speaker.ldp.peerChanges$.pipe(
        map((peer) => [{ action: 'set', data: ldpNeighborRow(speaker, peer) }]),
      );
    case 'route':
      return routeChanges(speaker);
    case 'message':
      return messageChanges(speaker);
    case 'flow':
      return flowChanges(speaker);
    case 'tunnel':
      return speaker.tunnels.states$.pipe(
        map((all) =>
          all.map(({ action, tunnel }) => ({ action, data: tunnelRow(speaker, tunnel) })),
        ),
      );
    case 'forwarding':
      return speaker.forwarding.changes$.pipe(
        map((all) => all.map(({ action, entry }) => ({ action, data: entry }))),
      );
  }
}

export function speakerEvents(
  speaker: Speaker,
  types: readonly EventType[],
): Observable<readonly SpeakerEvent[]> {
  const streams = types.map((type) =>
    changesOfType(speaker, type).pipe(
      filter((changes) => changes.length > 0),
      map((changes) => {
        const time = Math.round(speaker.platform.clock.now());
        return changes.map(({ action, data }) => ({ type, action, time, data }));
      }),
    ),
  );
  return merge(...streams);
}
