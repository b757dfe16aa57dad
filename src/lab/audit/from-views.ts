/** Fills the model from the views of a running speaker, or of all the nodes of a lab. */
import { prefixOfMembership } from '../../bgp/constraint/target-filter';
import { encodeMembership } from '../../bgp/wire/membership';
import { parseMvpnRoute } from '../../bgp/wire/mvpn-notation';
import { parseAddress } from '../../core/address';
import { parsePrefix } from '../../core/prefix';
import { parseRd, parseRouteTarget } from '../../core/vpn-identifiers';
import { STANDBY_PE } from '../../mvpn/joins';
import type { Json, Row, ViewName } from '../../speaker/catalog';
import { matcher } from '../../speaker/filter';
import { text, texts } from './fields';
import { findLosses } from './losses';
import { ALWAYS, type Feed, Model, type Seen } from './model';

export type ViewReader = (view: ViewName) => AsyncIterable<readonly Row[]>;

const STANDBY = `${STANDBY_PE >>> 16}:${STANDBY_PE & 0xffff}`;

function sessionOf({ node }: Row, neighbor: Json): string {
  return `${text(node)} ${text(neighbor)}`;
}

/** Reads what `formatMembership` writes. The origin AS plays no part in a match. */
function membershipKey({ route, prefixLength }: Row): Buffer {
  const target = /^\d+:(.*)\/\d+$/.exec(text(route))?.[1] ?? '*';
  const isHex = target.startsWith('0x');
  return encodeMembership({
    prefixLength: Number(prefixLength),
    routeTargetHex: isHex ? target.slice(2) : '',
    routeTarget: isHex || target === '*' ? undefined : parseRouteTarget(target),
  });
}

function seenIn<Route>(row: Row, route: Route, feed: Feed | undefined): Seen<Route> {
  return {
    ...ALWAYS,
    place: {
      node: text(row.node) || undefined,
      from: row.from === 'local' ? undefined : text(row.from),
    },
    feed,
    version: text(row.family).startsWith('ipv4') ? 'ipv4' : 'ipv6',
    route,
    nextHop: parseAddress(text(row.nextHop)),
    targets: texts(row.routeTargets).map(parseRouteTarget),
    foreign: Boolean(row.asPath),
    firstHand: !row.originatorId && !row.asPath,
    routeImport: row.vrfRouteImport ? parseRouteTarget(text(row.vrfRouteImport)) : undefined,
    preStandardImport: row.preStandardRouteImport === true,
    hasSourceAs: typeof row.sourceAs === 'number',
    padded: row.paddedWildcard === true,
    standby: texts(row.communities).includes(STANDBY),
    tunnel: text(row.tunnel) || undefined,
    leafInformationRequired: row.leafInformationRequired === true,
  };
}

function addRoute(model: Model, row: Row, feed: Feed | undefined): void {
  const family = text(row.family);
  if (family === 'rt-constraint') {
    feed?.memberships.push({
      ...ALWAYS,
      ...prefixOfMembership(membershipKey(row).toString('latin1')),
    });
  } else if (family.endsWith('-mvpn')) {
    // The routes of a router that has failed stay until its hold time is up, and nobody acts on them.
    if (row.reachable === false) return;
    model.multicast.push(seenIn(row, parseMvpnRoute(text(row.route)), feed));
  } else if (row.prefix) {
    const route = { rd: parseRd(text(row.rd)), prefix: parsePrefix(text(row.prefix)) };
    model.unicast.push(seenIn(row, route, feed));
  }
}

/**
 * A reflector with `reflected-targets` carries every VPN's joins, but asks only for its own share
 * of the VPN routes. It shows in passing some of its clients' memberships on, and not others.
 */
function withheldMembership(rows: readonly Row[], clients: ReadonlySet<string>): Row | undefined {
  const keyOf = (row: Row): string => membershipKey(row).toString('hex');
  const isPassedOn = (row: Row): boolean => texts(row.advertisedTo).length > 0;
  const asked = new Set(rows.filter(isPassedOn).map(keyOf));
  const ofClients = rows.filter((row) => clients.has(sessionOf(row, row.from)));
  return ofClients.some(isPassedOn) ? ofClients.find((row) => !asked.has(keyOf(row))) : undefined;
}

export async function modelOfViews(read: ViewReader): Promise<Model> {
  const each = async (view: ViewName, take: (row: Row) => void): Promise<void> => {
    for await (const batch of read(view)) for (const row of batch) take(row);
  };
  const model = new Model();
  const routers = new Set<string>();
  const feeds = new Map<string, Feed>();
  const clients = new Set<string>();
  const memberships: Row[] = [];
  model.routers = routers;
  model.signalling.add('mldp').add('rsvp');
  model.blind.set('messages', 'a speaker keeps no messages: audit a capture');
  await each('speaker', (row) => routers.add(text(row.address)));
  await each('neighbors', (row) => {
    const families = texts(row.families);
    const constrained =
      families.includes('rt-constraint') && families.some((name) => name.endsWith('-mvpn'));
    feeds.set(sessionOf(row, row.address), { constrained, memberships: [] });
    if (row.kind === 'client') clients.add(sessionOf(row, row.address));
  });
  await each('routes', (row) => {
    addRoute(model, row, feeds.get(sessionOf(row, row.from)));
    if (row.family === 'rt-constraint' && row.best) memberships.push(row);
  });
  const withheld = withheldMembership(memberships, clients);
  if (withheld) {
    model.blind.set(
      'all-vpns',
      `the reflector does not pass on the membership ${text(withheld.route)}, so it lacks that VPN's routes: audit a PE`,
    );
  }
  await each('lsps', ({ name, state, role, downstream }) => {
    const isBare = role === 'root' && texts(downstream).length === 0;
    if (state !== 'down' && !isBare) model.lsps.add(text(name));
  });
  model.losses = await findLosses(async (view, filter) => {
    const matches = matcher(filter);
    const rows: Row[] = [];
    await each(view, (row) => matches(row) && rows.push(row));
    return rows;
  });
  return model;
}
