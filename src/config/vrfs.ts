import type * as z from 'zod';
import { DEFAULT_LOCAL_PREFERENCE } from '../bgp/rib/attribute-set';
import { type Address, IP_VERSIONS, versionOf } from '../core/address';
import { unique } from '../core/collections';
import { createFlow, formatFlow, WILDCARD } from '../core/flow';
import { MAX_U32, stableHash } from '../core/numbers';
import { prefixAddress } from '../core/prefix';
import { assignedNumber, parseRd, type RouteDistinguisher } from '../core/vpn-identifiers';
import { Groups } from '../mvpn/groups';
import {
  INTER_AS_MODES,
  PARTITIONINGS,
  UPSTREAM_ROUTES,
  UPSTREAM_SELECTIONS,
  type VrfOptions,
} from '../mvpn/options';
import { anySourceKeys, buildActiveSources, buildRendezvousPoints, treeKeys } from './any-source';
import { buildEdge, edgeKeys } from './edge';
import { buildExtranet, extranetRules, extranetSchema, lendPrefixes } from './extranet';
import { buildDamping, buildFailover, dampingSchema, failoverSchema } from './failover';
import { choice, duration, integer, list, NAME_PATTERN, NAME_RULE, named, section } from './fields';
import type { Findings } from './findings';
import { buildPePim, pePimKeys, withoutAmbiguousJoins } from './pe-pim';
import { groupRange, rdOrAuto, routeTargets, unicastPrefix } from './routing-fields';
import { buildRules, selectiveSchema } from './selective';
import { buildTunnel, checkSharing, inclusiveSchema } from './tunnels';

export const MOST_VRFS = 0xffff;
/** The S-PMSI_DELAY of RFC 6513 §7.4.2.2. */
const DEFAULT_SWITCH_OVER_DELAY = 3000;
const DEFAULT_MAX_FLOWS = 1_000_000;
const DEFAULT_MAX_TUNNELS = 500_000;

const vrfSchema = section({
  rd: rdOrAuto.optional(),
  'route-targets': routeTargets,
  'import-targets': routeTargets,
  'export-targets': routeTargets,
  number: integer(1, MOST_VRFS).optional(),
  families: list(choice(IP_VERSIONS)).default([...IP_VERSIONS]),
  prefixes: list(unicastPrefix),
  'local-preference': integer(0, MAX_U32).default(DEFAULT_LOCAL_PREFERENCE),
  'upstream-selection': choice(UPSTREAM_SELECTIONS).default('highest-address'),
  'ssm-groups': list(groupRange),
  inclusive: inclusiveSchema.optional(),
  selective: list(selectiveSchema),
  'switch-over-delay': duration.default(DEFAULT_SWITCH_OVER_DELAY),
  ...anySourceKeys,
  ...edgeKeys,
  ...pePimKeys,
  partitioning: choice(PARTITIONINGS).default('flat'),
  'inter-as': choice(INTER_AS_MODES).default('segmented'),
  'multicast-prefixes': list(unicastPrefix),
  'upstream-routes': choice(UPSTREAM_ROUTES).default('all'),
  extranet: extranetSchema,
  failover: failoverSchema,
  damping: dampingSchema.optional(),
  joins: list(section(treeKeys)),
  'max-flows': integer(1, MAX_U32).default(DEFAULT_MAX_FLOWS),
  'max-tunnels': integer(1, MAX_U32).default(DEFAULT_MAX_TUNNELS),
});

export const vrfsSchema = named(vrfSchema, 'blue');

type RawVrf = z.output<typeof vrfSchema>;

export interface SpeakerAddresses {
  readonly routerId: Address;
  readonly address: Address;
}

export function hashedNumber(name: string): number {
  return 1 + (stableHash(name) % MOST_VRFS);
}

/** The first from the name's hash on. One must be left. */
export function freeNumber(name: string, taken: { has(number: number): boolean }): number {
  let number = hashedNumber(name);
  while (taken.has(number)) number = 1 + (number % MOST_VRFS);
  return number;
}

/**
 * A VRF's number is its own `number`, else that of its RD, else a hash of its name. None of these
 * depends on the other VRFs. Only in a clash does the later VRF take the next free number.
 */
function assignNumbers(vrfs: readonly [string, RawVrf][], findings: Findings): Map<string, number> {
  const owners = new Map<number, string>();
  for (const [name, { number }] of vrfs) {
    if (number === undefined) continue;
    const owner = owners.get(number);
    if (owner === undefined) owners.set(number, name);
    else findings.error([name, 'number'], `${number} is also that of VRF ${owner}: choose another`);
  }
  for (const [name, { number, rd }] of vrfs) {
    if (number !== undefined) continue;
    const ofRd = rd ? assignedNumber(rd) : 0;
    const wanted = ofRd >= 1 && ofRd <= MOST_VRFS ? ofRd : hashedNumber(name);
    const free = owners.has(wanted) ? freeNumber(name, owners) : wanted;
    owners.set(free, name);
    if (free === wanted) continue;
    const cause = `would have number ${wanted}, like VRF ${owners.get(wanted)}, and takes ${free}`;
    findings.warn([name], `${cause}: add "number: ${free}" to keep that whatever VRFs come and go`);
  }
  return new Map([...owners].map(([number, name]) => [name, number]));
}

function buildVrf(
  identity: Pick<VrfOptions, 'name' | 'number' | 'rd'>,
  raw: RawVrf,
  speaker: SpeakerAddresses,
  findings: Findings,
): VrfOptions {
  const versions = IP_VERSIONS.filter((version) => raw.families.includes(version));
  const importTargets = unique([...raw['route-targets'], ...raw['import-targets']]);
  const exportTargets = unique([...raw['route-targets'], ...raw['export-targets']]);
  const providerVersion = versionOf(speaker.address);
  const checkVersion = (address: Address, at: Findings): void => {
    const version = versionOf(address);
    if (!versions.includes(version)) at.error([], `is ${version}: add that to the VRF's families`);
  };
  const rendezvousPoints = buildRendezvousPoints(
    raw['rendezvous-points'],
    findings.at('rendezvous-points'),
  );
  const groups = new Groups();
  groups.configure(raw['ssm-groups'], rendezvousPoints);
  if (versions.length === 0) findings.error(['families'], 'is empty: name ipv4, ipv6 or both');
  if (importTargets.length + exportTargets.length === 0) {
    findings.error([], 'has no targets: add route-targets, like [65000:1]');
  }
  for (const key of ['prefixes', 'multicast-prefixes'] as const) {
    raw[key].forEach((prefix, index) =>
      checkVersion(prefixAddress(prefix), findings.at(key, index)),
    );
  }
  for (const key of ['joins', 'active-sources'] as const) {
    raw[key].forEach(({ group }, index) => checkVersion(group, findings.at(key, index, 'group')));
  }
  const joins = raw.joins.flatMap(({ source, group }, index) => {
    const refusal = groups.refusalOf({ source, group });
    if (refusal !== undefined) findings.error(['joins', index], `can't be joined: ${refusal}`);
    return findings.attempt(['joins', index], () => createFlow(source, group)) ?? [];
  });
  const owner = { rd: identity.rd, partitioning: raw.partitioning };
  const context = { providerVersion, owner, groups, checkVersion };
  const selective = buildRules(raw.selective, context, findings.at('selective'));
  const bindsEverything = raw.selective.some(
    ({ source, group, tunnel }) =>
      source.one === WILDCARD && group.one === WILDCARD && tunnel !== 'none',
  );
  // With a tunnel that all PEs share, one that is not its root needs none of its own.
  const usual = bindsEverything || raw.partitioning !== 'flat' ? 'none' : 'ingress-replication';
  const inclusive = buildTunnel(
    raw.inclusive ?? { tunnel: usual },
    providerVersion,
    findings.at('inclusive'),
    owner,
  );
  const extranet = buildExtranet(
    raw.extranet,
    [...raw.prefixes, ...raw['multicast-prefixes']],
    findings.at('extranet'),
  );
  const vrf = {
    ...identity,
    importTargets,
    exportTargets,
    versions,
    prefixes: unique(raw.prefixes),
    localPreference: raw['local-preference'],
    upstreamSelection: raw['upstream-selection'],
    ssmGroups: raw['ssm-groups'],
    inclusive,
    selective: [
      ...selective,
      ...extranetRules(extranet, { inclusive, selective, partitioning: raw.partitioning }),
    ],
    switchOverDelay: raw['switch-over-delay'],
    joins,
    activeSources: buildActiveSources(raw['active-sources'], groups, findings.at('active-sources')),
    rendezvousPoints,
    anySource: raw['any-source'],
    pruneDelay: raw['prune-delay'],
    partitioning: raw.partitioning,
    interAs: raw['inter-as'],
    multicastPrefixes: unique(raw['multicast-prefixes']),
    upstreamRoutes: raw['upstream-routes'],
    extranet,
    borrowed: [],
    lent: [],
    failover: buildFailover(raw.failover),
    damping: buildDamping(raw.damping, findings.at('damping')),
    maxFlows: raw['max-flows'],
    maxTunnels: raw['max-tunnels'],
  };
  const flows = new Set([...joins, ...vrf.activeSources].map(formatFlow)).size;
  if (flows > vrf.maxFlows) {
    const cause = `has ${flows} flows in joins and active-sources, and max-flows is ${vrf.maxFlows}`;
    findings.error([], `${cause}: raise that, or remove some`);
  }
  return {
    ...vrf,
    edge: buildEdge(raw, vrf, findings),
    pePim: buildPePim(raw, vrf, providerVersion, findings),
  };
}

export function buildVrfs(
  raw: z.output<typeof vrfsSchema>,
  speaker: SpeakerAddresses,
  findings: Findings,
): VrfOptions[] {
  const entries = Object.entries(raw);
  if (entries.length > MOST_VRFS) {
    findings.error([], `holds ${entries.length} VRFs: the most is ${MOST_VRFS}`);
    return [];
  }
  const numbers = assignNumbers(entries, findings);
  const owners = new Map<RouteDistinguisher, string>();
  const vrfs = entries.flatMap(([name, vrf]) => {
    const number = numbers.get(name);
    if (number === undefined) return [];
    const rd = vrf.rd ?? parseRd(`${speaker.routerId}:${number}`);
    if (!NAME_PATTERN.test(name)) findings.error([name], NAME_RULE);
    if (owners.has(rd)) {
      findings.error(
        [name, 'rd'],
        `"${rd}" is also that of VRF ${owners.get(rd)}: give each its own`,
      );
    }
    owners.set(rd, name);
    return buildVrf({ name, number, rd }, vrf, speaker, findings.at(name));
  });
  checkSharing(vrfs, findings);
  return lendPrefixes(
    withoutAmbiguousJoins(vrfs, findings),
    new Map(entries.map(([name, vrf]) => [name, vrf.extranet])),
    findings,
  );
}
