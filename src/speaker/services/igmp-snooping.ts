import { addressBytes, versionOf } from '../../core/address';
import { sameData } from '../../core/collections';
import { WILDCARD } from '../../core/flow';
import { membershipProtocol, ownVersionNumber } from '../../membership/wire/message';
import type { Bridge } from '../../vpls/bridge';
import type { SnoopedPort } from '../../vpls/igmp/port';
import { IgmpSnooper } from '../../vpls/igmp/snooper';
import type { Row, RowOf, ViewName } from '../catalog/index';
import type { Speaker } from '../speaker';
import { secondsSince, secondsUntil } from '../views/time';
import type { Service } from './service';

/** Locally administered. The router ID follows. */
const MAC_PREFIX = [0x06, 0x00];

function* memberRows(
  vpls: string,
  { port, members, statics }: SnoopedPort,
  now: number,
): Iterable<RowOf<'igmp-members'>> {
  for (const [group, state] of members.groups) {
    yield {
      vpls,
      port: port.name,
      group,
      mode: state.excludes ? 'exclude' : 'include',
      sources: [...(state.filter?.sources ?? [])],
      origin: membershipProtocol(versionOf(group)),
      version: ownVersionNumber(versionOf(group), state.compatibility(now)),
      expires: secondsUntil(state.nextExpiry, now),
      reporter: state.lastReporter ?? null,
    };
  }
  for (const group of statics.keys()) {
    const isAny = statics.get(group).has(WILDCARD);
    yield {
      vpls,
      port: port.name,
      group,
      mode: isAny ? 'exclude' : 'include',
      sources: isAny ? [] : [...statics.get(group)],
      origin: 'static',
      version: null,
      expires: null,
      reporter: null,
    };
  }
}

function* routerRows(
  vpls: string,
  { protocols, ports }: IgmpSnooper,
  now: number,
): Iterable<RowOf<'igmp-routers'>> {
  for (const [version, { routers }] of protocols) {
    const protocol = membershipProtocol(version);
    for (const sighting of routers.sightings.values()) {
      const { port, address, query, until } = sighting;
      yield {
        vpls,
        port,
        protocol,
        address,
        origin: query ? 'query' : 'pim',
        isQuerier: sighting === routers.querier,
        expires: secondsUntil(until, now),
      };
    }
    for (const [port, { options }] of ports)
      if (options.role === 'router')
        yield {
          vpls,
          port,
          protocol,
          address: null,
          origin: 'static',
          isQuerier: false,
          expires: null,
        };
  }
}

function portRow(
  vpls: string,
  { port, options, members, reports, refused, budget }: SnoopedPort,
): RowOf<'igmp-ports'> {
  return {
    vpls,
    port: port.name,
    role: options.role,
    entries: members.size,
    reports,
    refused,
    bandwidth: options.bandwidth ?? null,
    used: budget?.used ?? null,
  };
}

function* refusalRows(
  vpls: string,
  { port, refusals }: SnoopedPort,
  now: number,
): Iterable<RowOf<'refused-joins'>> {
  for (const [group, { reporter = null, at, reason }] of refusals)
    yield { vpls, port: port.name, group, reporter, age: secondsSince(at, now), reason };
}

function* rowsOf(snooper: IgmpSnooper, view: ViewName): Iterable<Row> {
  const vpls = snooper.bridge.options.name;
  const now = snooper.bridge.host.platform.clock.now();
  if (view === 'discards')
    for (const [reason, packets] of snooper.discards)
      yield { reason: `${vpls}: ${reason}`, packets };
  if (snooper.isIdle) return;
  if (view === 'igmp-routers') yield* routerRows(vpls, snooper, now);
  for (const port of snooper.ports.values()) {
    if (view === 'igmp-members') yield* memberRows(vpls, port, now);
    if (view === 'igmp-ports') yield portRow(vpls, port);
    if (view === 'refused-joins') yield* refusalRows(vpls, port, now);
  }
}

export function igmpSnoopingService({ vpls }: Speaker): Service {
  const snoopers = new Map<Bridge, IgmpSnooper>();
  return {
    configure(config): void {
      for (const [bridge, snooper] of snoopers) {
        const { name, igmp } = bridge.options;
        if (
          vpls.bridges.get(name) === bridge &&
          igmp &&
          sameData(igmp.versions, snooper.options.versions)
        ) {
          snooper.configure(igmp);
        } else {
          snooper.stop();
          snoopers.delete(bridge);
        }
      }
      const mac = Buffer.from([...MAC_PREFIX, ...addressBytes(config.routerId)]);
      for (const bridge of vpls.bridges.values()) {
        const { igmp } = bridge.options;
        if (igmp && !snoopers.has(bridge)) snoopers.set(bridge, new IgmpSnooper(bridge, igmp, mac));
      }
    },
    stop(): void {
      for (const snooper of snoopers.values()) snooper.stop();
      snoopers.clear();
    },
    *rows(view): Iterable<Row> {
      for (const snooper of snoopers.values()) yield* rowsOf(snooper, view);
    },
  };
}
