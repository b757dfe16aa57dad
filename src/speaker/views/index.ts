import { FAMILIES } from '../../bgp/wire/family';
import { formatEndpoint } from '../../core/endpoint';
import type { Row, RowOf, ViewName } from '../catalog';
import type { Filter } from '../filter';
import type { Speaker } from '../speaker';
import { segmentRow } from './asbr';
import { neighborRows, routeRows } from './bgp';
import { forwardingRow, labelRow, tunnelRow } from './forwarding';
import { interfaceRows, providerRouteRows } from './host';
import { ldpNeighborRows, mldpRow } from './ldp';
import { allFlowRows, sourceRows, vrfRow } from './mvpn';
import { rsvpRows } from './rsvp';
import { secondsSince } from './time';

function speakerRow(speaker: Speaker): RowOf<'speaker'> {
  const { config, bgp } = speaker;
  return {
    routerId: config.routerId,
    as: config.as,
    address: config.address,
    listen: bgp.listeners.endpoints.map(formatEndpoint),
    uptime: secondsSince(speaker.startedAt, speaker.platform.clock.now()),
    established: bgp.distribution.peerings.size,
    vrfs: speaker.mvpn.vrfs.size,
    state: speaker.state,
    routes: Object.fromEntries(FAMILIES.map((family) => [family, bgp.rib.table(family).keys.size])),
    tunnels: speaker.tunnels.size,
    labels: speaker.forwarding.labels.size,
    deferred: bgp.distribution.deferral.families,
    forwarder: config.forwarder !== undefined,
  };
}

function* mapped<Item>(items: Iterable<Item>, toRow: (item: Item) => Row): Iterable<Row> {
  for (const item of items) yield toRow(item);
}

function* lspRows(speaker: Speaker): Iterable<Row> {
  yield* mapped(speaker.ldp.multipoint.lsps.values(), mldpRow);
  yield* rsvpRows(speaker.rsvp);
}

/** The rows of a view, made as they are asked for. `filter` may spare work, but is not applied. */
export function* viewRows(speaker: Speaker, view: ViewName, filter: Filter): Iterable<Row> {
  yield* coreRows(speaker, view, filter);
  for (const service of speaker.services) yield* service.rows(view);
}

function coreRows(speaker: Speaker, view: ViewName, filter: Filter): Iterable<Row> {
  switch (view) {
    case 'speaker':
      return [speakerRow(speaker)];
    case 'neighbors':
      return neighborRows(speaker);
    case 'routes':
      return routeRows(speaker, filter.family);
    case 'vrfs':
      return mapped(speaker.mvpn.vrfs.values(), vrfRow);
    case 'flows':
      return allFlowRows(speaker);
    case 'sources':
      return sourceRows(speaker);
    case 'tunnels':
      return mapped(speaker.tunnels.all(), (tunnel) => tunnelRow(speaker, tunnel));
    case 'segments':
      return mapped(speaker.asbr.segments(), (segment) => segmentRow(speaker, segment));
    case 'forwarding':
      return mapped(speaker.forwarding.multicast.values(), (entry) =>
        forwardingRow(speaker, entry),
      );
    case 'labels':
      return mapped(speaker.forwarding.labels.values(), labelRow);
    case 'lsps':
      return lspRows(speaker);
    case 'ldp-neighbors':
      return ldpNeighborRows(speaker);
    case 'interfaces':
      return [
        ...interfaceRows('ldp', speaker.ldp.running?.discovery.interfaces),
        ...interfaceRows('rsvp', speaker.rsvp.links.sockets),
      ];
    case 'provider-routes':
      return providerRouteRows(speaker);
    default:
      return [];
  }
}
