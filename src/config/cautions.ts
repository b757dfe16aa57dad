/** Warnings about keys that are each valid, and together lose traffic. */
import { mvpnFamily } from '../bgp/wire/family';
import { type IpVersion, versionOf } from '../core/address';
import { contains, prefixAddress } from '../core/prefix';
import type { TunnelType } from '../core/tunnel';
import type { VrfOptions } from '../mvpn/options';
import { poolConflicts } from './bidir-pools';
import type { Config } from './config';
import { bindsEverything } from './extranet';
import type { Findings } from './findings';
import type { Path } from './source';

const SIGNALLED_BY: Readonly<Record<TunnelType, 'ldp' | 'rsvp' | 'pim' | undefined>> = {
  none: undefined,
  'ingress-replication': undefined,
  'mldp-p2mp': 'ldp',
  'mldp-mp2mp': 'ldp',
  'rsvp-te-p2mp': 'rsvp',
  'pim-ssm': 'pim',
  'pim-sm': 'pim',
  'pim-bidir': 'pim',
};

/** `rules` counts the selective rules that a VRF's file has. Those after them are derived. */
function* tunnelsOf(
  { vrfs, asbr, vpls }: Config,
  rules: (vrf: string) => number,
): Iterable<[Path, TunnelType]> {
  for (const { name, inclusive, selective } of vrfs) {
    yield [['vrfs', name, 'inclusive'], inclusive.type];
    for (const [index, { tunnel }] of selective.slice(0, rules(name)).entries())
      yield [['vrfs', name, 'selective', index], tunnel.type];
  }
  for (const { name, inclusive, selective } of asbr) {
    yield [['asbr', name, 'inclusive'], inclusive.type];
    if (selective !== inclusive) yield [['asbr', name, 'selective'], selective.type];
  }
  for (const { name, bgp } of vpls) {
    if (bgp?.inclusive) yield [['vpls', name, 'bgp', 'inclusive'], bgp.inclusive.type];
    for (const [index, { tree }] of bgp?.selective.entries() ?? [])
      yield [['vpls', name, 'bgp', 'selective', index], tree.type];
  }
}

function reachesNobody(config: Config, key: 'ldp' | 'rsvp' | 'pim'): boolean {
  const targets = key === 'ldp' ? [config.ldp?.targeted, config.ldp?.acceptTargeted] : [];
  return config[key]?.interfaces.length === 0 && !targets.some((list) => list?.length);
}

export function checkTunnelProtocols(
  config: Config,
  rules: (vrf: string) => number,
  findings: Findings,
): void {
  for (const [path, type] of tunnelsOf(config, rules)) {
    const key = SIGNALLED_BY[type];
    if (key && !config[key])
      findings.warn(
        path,
        `uses ${type}, which carries nothing while ${key.toUpperCase()} is off: add "${key}: { interfaces: all }"`,
      );
    else if (key && reachesNobody(config, key))
      findings.warn(
        path,
        `uses ${type}, which carries nothing while ${key.toUpperCase()} runs on no interface: name some in ${key}.interfaces`,
      );
    else if (key === 'rsvp' && versionOf(config.address) === 'ipv6')
      findings.warn(
        path,
        `uses ${type}, which is not signalled from an IPv6 address: choose another tunnel, or an IPv4 address`,
      );
  }
}

/** The setting by which two PEs may send one flow at the same time, if the VRF has one. */
function secondSender({ failover, upstreamSelection }: VrfOptions): string | undefined {
  if (failover.standby === 'hot') return 'standby: hot';
  return upstreamSelection === 'unicast-best' ? 'upstream-selection: unicast-best' : undefined;
}

/** RFC 6513 §9.1: a receiver drops the other PE's copy only if the tunnel shows who sent it. */
export function checkSingleForwarder({ vrfs }: Config, findings: Findings): void {
  for (const vrf of vrfs) {
    const { name, inclusive, selective, partitioning, pePim } = vrf;
    const isReplicated =
      inclusive.type === 'ingress-replication' &&
      !selective.some((rule) => bindsEverything(rule) && rule.tunnel.type !== 'none');
    const setting = secondSender(vrf);
    // PIM holds an Assert.
    if (!setting || pePim || (!isReplicated && partitioning !== 'unpartitioned')) continue;
    const tunnel = isReplicated
      ? 'an inclusive ingress-replication tunnel'
      : 'an unpartitioned tunnel';
    findings.warn(
      ['vrfs', name],
      `has "${setting}" and ${tunnel}, so a dual-homed source's packets can arrive twice: remove that, or give source any and group any a P2MP or selective tunnel`,
    );
  }
}

/** A VRF serves both by default, so only its addresses show which ones it needs. */
function versionsInUse(vrf: VrfOptions): IpVersion[] {
  const addresses = [
    ...[...vrf.prefixes, ...vrf.multicastPrefixes].map(prefixAddress),
    ...[...vrf.joins, ...vrf.activeSources].map(({ group }) => group),
  ];
  return vrf.versions.filter((version) => addresses.some((one) => versionOf(one) === version));
}

/** With PIM on a bidirectional tunnel that every PE is configured with, no A-D route is needed. */
function needsNoDiscovery({ pePim, partitioning, inclusive, selective }: VrfOptions): boolean {
  const defaults = selective.filter(bindsEverything);
  const isCommon = [inclusive, ...defaults.map(({ tunnel }) => tunnel)].some(
    ({ type }) => type === 'pim-bidir' || type === 'mldp-mp2mp',
  );
  return pePim !== undefined && partitioning === 'unpartitioned' && isCommon;
}

export function checkMvpnNeighbors({ bgp, vrfs }: Config, findings: Findings): void {
  const neighbors = [...bgp.neighbors, ...bgp.ranges];
  // Without BGP, a speaker that joins several customer links is a PIM router, such as a CE.
  const links = vrfs.flatMap(({ edge }) => edge?.interfaces ?? []);
  if (neighbors.length === 0 && links.length > 1) return;
  // What a segmented neighbor sends is for the ASBR alone.
  const families = new Set(neighbors.flatMap((one) => (one.segmented ? [] : one.families)));
  const isMissing = (version: IpVersion): boolean => !families.has(mvpnFamily(version));
  for (const vrf of vrfs.filter((one) => !needsNoDiscovery(one))) {
    const missing = (vrf.versions.every(isMissing) ? vrf.versions : versionsInUse(vrf))
      .filter(isMissing)
      .map(mvpnFamily);
    if (missing.length === 0) continue;
    const fix = neighbors.some(({ segmented }) => !segmented)
      ? "add it to a neighbor's families"
      : 'add a PE or a route reflector to bgp.neighbors';
    findings.warn(
      ['vrfs', vrf.name],
      `has no neighbor with the family ${missing.join(' or ')}, so it finds no other PE: ${fix}`,
    );
  }
}

/** Neighbors send their unicast traffic with the labels that we advertise (RFC 5036 §2.6.1). */
export function checkTransitLabels({ ldp, forwarder, pim }: Config, findings: Findings): void {
  if (!ldp || ldp.transitLabels !== undefined) return;
  const names = ldp.interfaces === 'all' ? [] : ldp.interfaces.map(({ name }) => name);
  const served = [
    ...(forwarder?.interfaces ?? []),
    ...(pim?.interfaces ?? []).map(({ name }) => name),
  ];
  const unserved = served.includes('all')
    ? undefined
    : names.find((name) => !served.includes(name));
  if (forwarder && unserved !== undefined)
    findings.warn(
      ['ldp'],
      `advertises transit labels on ${unserved}, where the forwarder takes no packets: add it to forwarder.interfaces, or set "transit-labels: false"`,
    );
  if (forwarder) return;
  findings.warn(
    ['ldp'],
    'advertises transit labels that nothing here forwards, which black-holes the unicast traffic that neighbors send with them: set "transit-labels: false" or "forwarder: true"',
  );
}

export function checkBidirPools({ vrfs }: Config, findings: Findings): void {
  for (const [{ name }, text] of poolConflicts(vrfs)) findings.warn(['vrfs', name], text);
}

/** RFC 6513 §11.1: a CE sends its joins toward the RPA, so they reach the PE only if that is in no site. */
export function checkUnpartitionedRpas({ vrfs }: Config, findings: Findings): void {
  for (const { name, partitioning, rendezvousPoints, prefixes, multicastPrefixes, edge } of vrfs) {
    if (partitioning !== 'unpartitioned' || !edge?.routes.length) continue;
    const inSite = rendezvousPoints.find(
      ({ mode, address }) =>
        mode === 'bidir' &&
        [...prefixes, ...multicastPrefixes].some((prefix) => contains(prefix, address)),
    );
    if (inSite)
      findings.warn(
        ['vrfs', name],
        `is unpartitioned and has the RPA ${inSite.address} in its own prefixes, so receivers behind its CEs can miss the other sites' packets: choose an RPA that is in no site, or another partitioning`,
      );
  }
}
