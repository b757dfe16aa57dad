/** Where a traced packet starts and who should get it. Route targets tell the VPNs apart, not names. */
import type { Delivery } from '../../api/trace';
import { isRecord } from '../../config/source';
import type { Address } from '../../core/address';
import { unique } from '../../core/collections';
import { InputError } from '../../core/errors';
import { type Flow, isStandardSsmGroup, WILDCARD } from '../../core/flow';
import { bitsOf, contains, parsePrefix } from '../../core/prefix';
import { suggest } from '../../core/text';
import type { Row } from '../../speaker/catalog';
import { valuesAt } from '../../speaker/filter';
import { controlOf, type Driver, labRows } from '../driver';
import type { Place } from './site-map';

const at = (row: Row, field: string): string[] => valuesAt(row, [field]);
const placeOf = (row: Row, vrfField: string): string =>
  `${at(row, 'node')[0]}/${at(row, vrfField)[0]}`;

/** Those whose sites have the longest match for the address. */
function holders(vrfs: readonly Row[], address: Address): Row[] {
  const lengthIn = (row: Row): number => {
    const prefixes = [...at(row, 'prefixes'), ...at(row, 'multicastPrefixes')].map(parsePrefix);
    return Math.max(
      -1,
      ...prefixes
        .filter((prefix) => contains(prefix, address))
        .map((prefix) => bitsOf(prefix).length),
    );
  };
  const longest = Math.max(0, ...vrfs.map(lengthIn));
  return vrfs.filter((row) => lengthIn(row) === longest);
}

function exportsAny(row: Row, targets: readonly string[]): boolean {
  return at(row, 'exportTargets').some((target) => targets.includes(target));
}

/**
 * Those in the VPN of `named` that hold the address. A target that they export and don't import, like
 * a management VPN's, may be other VPNs' too. It counts only if no other does, as for a hub or a spoke.
 */
function holdersInVpn(vrfs: readonly Row[], named: readonly Row[], address: Address): Row[] {
  const exported = named.flatMap((row) => at(row, 'exportTargets'));
  const imported = named.flatMap((row) => at(row, 'importTargets'));
  const holdersBy = (targets: readonly string[]): Row[] =>
    holders(
      vrfs.filter((row) => named.includes(row) || exportsAny(row, targets)),
      address,
    );
  const mutual = exported.filter((target) => imported.includes(target));
  const found = mutual.length > 0 ? holdersBy(mutual) : [];
  return found.length > 0 ? found : holdersBy(exported);
}

const vrfIn = (row: Row): Place => ({ node: at(row, 'node')[0], vrf: at(row, 'name')[0] });

/** The items of a list field whose prefix holds the address. */
function itemsFor(row: Row, field: string, address: Address): Row[] {
  const items = [row[field]].flat().filter((item): item is Row => isRecord(item));
  return items.filter((item) => contains(parsePrefix(at(item, 'prefix')[0]), address));
}

/** A site that is attached to several PEs sends the packet to each of them. */
function sourceVrfs(
  vrfs: readonly Row[],
  name: string,
  flow: Flow,
  start: string | undefined,
): Row[] {
  const here = vrfs.filter((row) => start === undefined || row.node === start);
  const named = here.filter((row) => row.name === name);
  if (named.length === 0) {
    const fix = suggest(name, unique(here.flatMap((row) => at(row, 'name'))));
    throw new InputError(`"${name}" is not a VRF of ${start ?? 'any node that runs'}: ${fix}`);
  }
  const attached = start === undefined ? holdersInVpn(here, named, flow.source) : named;
  if (attached.length > 0) return attached;
  throw new InputError(
    `no VRF ${name} has a prefix that holds ${flow.source}: name the node where it enters`,
  );
}

export class Audience {
  readonly starts: readonly Place[];
  /** By `NODE/VRF`: those that may get it, and those among them that have joined this very source. */
  private readonly entitled: ReadonlySet<string>;
  private readonly joined: ReadonlySet<string>;
  /** Those with a join from the configuration or the API, and those that have chosen another VPN's source. */
  private readonly joinedByHand: ReadonlySet<string>;
  private readonly diverted: ReadonlySet<string>;

  private constructor(
    own: readonly Row[],
    private readonly vrfs: readonly Row[],
    joins: readonly Row[],
    { source }: Flow,
    readonly isBidirectional: boolean,
  ) {
    const lenders = own.map((row) => placeOf(row, 'name'));
    const borrows = (row: Row): boolean =>
      itemsFor(row, 'borrowed', source).some((item) =>
        lenders.includes(placeOf({ ...item, node: row.node }, 'from')),
      );
    // A bidirectional group stays in its VPN.
    const sources = [...own, ...(isBidirectional ? [] : vrfs.filter(borrows))];
    const extranet = (isBidirectional ? [] : own).flatMap((row) =>
      itemsFor(row, 'extranet', source),
    );
    const targets = [
      ...sources.flatMap((row) => at(row, 'exportTargets')),
      ...extranet.flatMap((item) => at(item, 'routeTargets')),
    ];
    const rds = sources.flatMap((row) => at(row, 'rd'));
    const importers = vrfs.filter((row) =>
      at(row, 'importTargets').some((target) => targets.includes(target)),
    );
    this.starts = own.map(vrfIn);
    this.entitled = new Set([...sources, ...importers].map((row) => placeOf(row, 'name')));
    // A VRF that imports two VPNs may have chosen the other's source of this address.
    const isOurs = (row: Row): boolean =>
      row.source === WILDCARD ||
      (row.source === source &&
        (row.cause === 'shared-tree' || at(row, 'upstreamRd').every((rd) => rds.includes(rd))));
    const ours = joins.filter((row) => at(row, 'joinedBy').length > 0 && isOurs(row));
    const placesOf = (rows: readonly Row[]): Set<string> =>
      new Set(rows.map((row) => placeOf(row, 'vrf')));
    this.joined = placesOf(ours.filter((row) => this.entitled.has(placeOf(row, 'vrf'))));
    this.joinedByHand = placesOf(
      ours.filter((row) => at(row, 'joinedBy').some((by) => by !== 'site')),
    );
    this.diverted = placesOf(joins.filter((row) => row.source === source && !isOurs(row)));
  }

  /** The VRFs of the same VPN as this one, whose sites hold the address. */
  attachedTo(address: Address, { node, vrf }: Place): Place[] {
    const named = this.vrfs.filter((row) => row.node === node && row.name === vrf);
    return holdersInVpn(this.vrfs, named, address).map(vrfIn);
  }

  /** A host in its sites that joins the flow means this source. */
  mayGet(place: string): boolean {
    return this.entitled.has(place) && !this.diverted.has(place);
  }

  isJoinedBySites(place: string): boolean {
    return this.joined.has(place) && !this.joinedByHand.has(place);
  }

  static async of(
    driver: Driver,
    vrf: string,
    flow: Flow,
    start: string | undefined,
  ): Promise<Audience> {
    if (start !== undefined) controlOf(driver, start);
    const vrfs = await labRows(driver, undefined, 'vrfs');
    const joins = await labRows(driver, undefined, 'flows', { group: flow.group, role: 'egress' });
    const own = sourceVrfs(vrfs, vrf, flow, start);
    const points = await labRows(driver, undefined, 'rendezvous-points');
    const mappings = points
      .filter((row) => placeOf(row, 'vrf') === placeOf(own[0], 'name'))
      .map((row) => ({ range: parsePrefix(at(row, 'groups')[0]), mode: row.mode }))
      .filter(({ range }) => contains(range, flow.group))
      .sort((one, other) => bitsOf(other.range).length - bitsOf(one.range).length);
    const mode = isStandardSsmGroup(flow.group) ? undefined : mappings.at(0)?.mode;
    return new Audience(own, vrfs, joins, flow, mode === 'bidir');
  }

  /** `delivered` has a `NODE/VRF` for each copy. */
  deliveries(delivered: readonly string[]): Delivery[] {
    return unique([...delivered, ...this.joined])
      .sort()
      .map((place) => {
        const [node, vrf] = place.split('/');
        const copies = delivered.filter((other) => other === place).length;
        return {
          node,
          vrf,
          copies,
          joined: this.joined.has(place),
          foreign: !this.entitled.has(place),
        };
      });
  }
}
