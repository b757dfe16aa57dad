/** The views of a speaker's state. Their names and fields are public: `show`, the API and labs. */
import { EDGE_VIEWS } from './edge';
import { IGMP_SNOOPING_VIEWS } from './igmp-snooping';
import { PE_PIM_VIEWS } from './pe-pim';
import { PIM_VIEWS } from './pim';
import { PIM_SNOOPING_VIEWS } from './pim-snooping';
import { VPLS_VIEWS } from './vpls';
import { VPLS_BGP_VIEWS } from './vpls-bgp';

export type Json = string | number | boolean | null | undefined | readonly Json[] | Row;
export interface Row {
  readonly [field: string]: Json;
}

interface View {
  /** The fields that a table shows. */
  readonly columns: readonly string[];
  readonly others: readonly string[];
}

export const VIEWS = {
  speaker: {
    columns: ['routerId', 'as', 'address', 'listen', 'uptime', 'established', 'vrfs'],
    others: ['state', 'routes', 'tunnels', 'labels', 'deferred', 'forwarder'],
  },
  neighbors: {
    columns: ['address', 'as', 'kind', 'state', 'uptime', 'received', 'advertised', 'lastError'],
    others: [
      'description',
      'dynamic',
      'routerId',
      'families',
      'holdTime',
      'capabilities',
      'routes',
      'endOfRib',
      'stale',
      'messagesReceived',
      'messagesSent',
      'updatesReceived',
      'updatesSent',
      'malformedUpdates',
      'timesEstablished',
    ],
  },
  routes: {
    columns: ['family', 'route', 'best', 'from', 'nextHop', 'routeTargets', 'tunnel', 'label'],
    others: [
      'routeType',
      'rd',
      'prefix',
      'source',
      'group',
      'originator',
      'routeKey',
      'prefixLength',
      'side',
      'reachable',
      'stale',
      'reason',
      'advertisedTo',
      'origin',
      'asPath',
      'med',
      'localPreference',
      'communities',
      'largeCommunities',
      'originatorId',
      'clusterList',
      'vrfRouteImport',
      'sourceAs',
      'otherExtendedCommunities',
      'tunnelType',
      'leafInformationRequired',
      'leafInformationRequiredPerFlow',
      'peLabels',
      'unknownAttributes',
      'paddedWildcard',
      'preStandardRouteImport',
      'note',
    ],
  },
  vrfs: {
    columns: ['name', 'rd', 'importTargets', 'exportTargets', 'inclusive', 'members', 'flows'],
    others: [
      'number',
      'routeImport',
      'label',
      'families',
      'prefixes',
      'interfaces',
      'importedRoutes',
      'upstreamSelection',
      'selectiveRoutes',
      'waitingFlows',
      'waitingTunnels',
      'anySource',
      'partitioning',
      'multicastPrefixes',
      'extranet',
      'borrowed',
    ],
  },
  flows: {
    columns: ['vrf', 'source', 'group', 'role', 'upstreamPe', 'pmsi', 'tunnelType', 'state'],
    others: [
      'joinedBy',
      'prefix',
      'upstreamRd',
      'cause',
      'root',
      'standbyPes',
      'damped',
      'joins',
      'adRoute',
      'tunnel',
      'switching',
      'receivers',
      'note',
    ],
  },
  sources: { columns: ['vrf', 'source', 'group', 'activeBy', 'routes'], others: [] },
  tunnels: {
    columns: ['name', 'role', 'state', 'label', 'leaves'],
    others: ['type', 'root', 'identifier', 'detail'],
  },
  segments: {
    columns: ['vpn', 'family', 'route', 'from', 'upstream', 'leaves', 'state'],
    others: ['pmsi', 'sourceAs', 'source', 'group', 'incoming', 'outgoing', 'joins'],
  },
  forwarding: {
    columns: ['vrf', 'source', 'group', 'incoming', 'outgoing'],
    others: ['incomingLabels', 'copies'],
  },
  labels: {
    columns: ['label', 'context', 'protocol', 'action', 'branches', 'fec', 'vrfs'],
    others: ['tunnels'],
  },
  lsps: {
    columns: ['name', 'role', 'state', 'upstream', 'label', 'downstream'],
    others: ['protocol', 'root', 'detail'],
  },
  'ldp-neighbors': {
    columns: ['lsrId', 'state', 'uptime', 'interfaces', 'capabilities', 'lastError'],
    others: [
      'transportAddress',
      'addresses',
      'keepaliveTime',
      'prefixLabels',
      'lastNotification',
      'messagesReceived',
      'messagesSent',
    ],
  },
  interfaces: { columns: ['name', 'protocol', 'state', 'address', 'problem'], others: [] },
  'provider-routes': {
    columns: ['prefix', 'source', 'metric', 'nextHops', 'interfaces'],
    others: [],
  },
  counters: {
    columns: ['vrf', 'source', 'group', 'received', 'delivered', 'bytes', 'rate'],
    others: [],
  },
  discards: { columns: ['reason', 'packets'], others: [] },
  ...PIM_VIEWS,
  ...EDGE_VIEWS,
  ...PE_PIM_VIEWS,
  ...VPLS_VIEWS,
  ...VPLS_BGP_VIEWS,
  ...IGMP_SNOOPING_VIEWS,
  ...PIM_SNOOPING_VIEWS,
} as const satisfies Record<string, View>;

export type ViewName = keyof typeof VIEWS;

type FieldOf<Name extends ViewName> = (typeof VIEWS)[Name]['columns' | 'others'][number];

/** A row has every field of its view, with null where there is no value. */
export type RowOf<Name extends ViewName> = Readonly<
  Record<FieldOf<Name>, Exclude<Json, undefined>>
>;

export function isViewName(name: string): name is ViewName {
  return Object.hasOwn(VIEWS, name);
}

export const VIEW_NAMES: readonly ViewName[] = Object.keys(VIEWS).filter(isViewName);

export function fieldsOf(view: ViewName): string[] {
  return [...VIEWS[view].columns, ...VIEWS[view].others];
}
