/**
 * What the rules look at. A capture and a running speaker both fill it: the first with all that
 * was ever said and how long it stood, the second with what stands now.
 */
import type { TargetPrefix } from '../../bgp/constraint/target-filter';
import type { MvpnRoute } from '../../bgp/wire/mvpn-route';
import type { VpnRoute } from '../../bgp/wire/nlri';
import type { Address, IpVersion } from '../../core/address';
import { obtain } from '../../core/collections';
import type { RouteTarget } from '../../core/vpn-identifiers';
import type { Loss } from './losses';

export interface Place {
  /** In a capture. */
  readonly frame?: number;
  /** In a lab. */
  readonly node?: string;
  /** The router that sent it. A speaker's own routes have none. */
  readonly from?: string;
}

/** In milliseconds. */
export interface Span {
  readonly since: number;
  until: number;
}

export const ALWAYS: Readonly<Span> = { since: -Infinity, until: Infinity };

/** One direction of a BGP session. */
export interface Feed {
  /** It has both RT constraint and MCAST-VPN, so joins come back only where they are asked for. */
  constrained: boolean;
  readonly memberships: (Span & TargetPrefix)[];
}

export interface Seen<Route> extends Span {
  readonly place: Place;
  readonly feed: Feed | undefined;
  readonly version: IpVersion;
  readonly route: Route;
  readonly nextHop: Address;
  readonly targets: readonly RouteTarget[];
  /** Its sender made it: it was not reflected, and has crossed no AS. */
  readonly firstHand: boolean;
  /** It has come from another AS. */
  readonly foreign: boolean;
  readonly routeImport: RouteTarget | undefined;
  readonly preStandardImport: boolean;
  readonly hasSourceAs: boolean;
  readonly padded: boolean;
  readonly standby: boolean;
  /** As `formatTunnel` writes it. */
  readonly tunnel: string | undefined;
  readonly leafInformationRequired: boolean;
}

/** An RSVP-TE Path, as far as it tells which LSP its leaves are meant for. */
export interface SeenPath {
  readonly place: Place;
  readonly tunnel: string;
  /** The sender, LSP ID and session name. */
  readonly lsp: string;
  readonly subGroup: number;
  readonly leaves: readonly Address[];
}

export interface Malformed {
  readonly place: Place;
  readonly protocol: 'bgp' | 'ldp' | 'rsvp';
  readonly cause: string;
}

/** What a source may be unable to show. */
export type Sight = 'all-routes' | 'all-vpns' | 'messages';

export class Model {
  readonly unicast: Seen<VpnRoute>[] = [];
  readonly multicast: Seen<MvpnRoute>[] = [];
  readonly paths: SeenPath[] = [];
  readonly malformed: Malformed[] = [];
  /** What the speakers that were asked show of their own flows. */
  losses: readonly Loss[] = [];
  /** The tunnels for which an LSP was signalled. */
  readonly lsps: Set<string> = new Set();
  /** The protocols whose LSPs would have shown. */
  readonly signalling: Set<'mldp' | 'rsvp'> = new Set();
  /** The routers whose LSPs those are. A capture does not say. */
  routers: Set<string> | undefined;
  /** The time of a capture's last message. */
  endedAt: number = Infinity;
  /** What can't be seen, and why. */
  readonly blind: Map<Sight, string> = new Map();
}

/** How long a router may take to answer a route, in milliseconds. */
const PATIENCE = 5000;

/** Whether they stood together for so long that an answer was due. */
export function lasted(...spans: readonly Span[]): boolean {
  const since = Math.max(...spans.map((span) => span.since));
  return Math.min(...spans.map((span) => span.until)) - since >= PATIENCE;
}

/** Like `lasted`, or they still stand at the end: a quiet network leaves no later message to time them by. */
export function persisted({ endedAt }: Model, ...spans: readonly Span[]): boolean {
  return lasted(...spans) || spans.every(({ until }) => until >= endedAt);
}

/** Whether they stood together, or so nearly that one may answer the other. */
export function meet(one: Span, other: Span): boolean {
  return one.since <= other.until + PATIENCE && other.since <= one.until + PATIENCE;
}

export function ofType<Type extends MvpnRoute['routeType']>(
  model: Model,
  ...types: readonly Type[]
): Seen<MvpnRoute & { routeType: Type }>[] {
  return model.multicast.filter((seen): seen is Seen<MvpnRoute & { routeType: Type }> =>
    types.some((type) => type === seen.route.routeType),
  );
}

export function indexBy<Item>(
  items: readonly Item[],
  keysOf: (item: Item) => readonly string[],
): (key: string) => readonly Item[] {
  const index = new Map<string, Item[]>();
  for (const item of items) for (const key of keysOf(item)) obtain(index, key, () => []).push(item);
  return (key) => index.get(key) ?? [];
}
