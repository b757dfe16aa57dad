/** The `igmp-snooping` key of a VPLS instance. */
import type * as z from 'zod';
import { isLinkLocalGroup, versionOf } from '../core/address';
import {
  createFlow,
  parseGroup,
  parseTreeSource,
  parseUnicast,
  type Tree,
  WILDCARD,
} from '../core/flow';
import { formatBandwidth } from '../core/numbers';
import { type Prefix, prefixSize } from '../core/prefix';
import { reservedBy } from '../vpls/igmp/admission';
import {
  type Bundle,
  type IgmpSnoopingOptions,
  PORT_ROLES,
  type SnoopedPortOptions,
} from '../vpls/igmp/options';
import type { BridgeOptions } from '../vpls/options';
import { pseudowireName } from '../vpls/ports';
import { choice, flag, list, named, scalar, section, shorthand } from './fields';
import type { Findings } from './findings';
import { buildMembership, membershipKeys } from './membership';
import { bandwidth, groupRange, overlap, stateLimit } from './routing-fields';

const portSchema = section({
  role: choice(PORT_ROLES).default('auto'),
  'fast-leave': flag.default(false),
  members: list(
    shorthand(
      'group',
      section({
        source: scalar(parseTreeSource, '10.1.0.5').optional(),
        group: scalar(parseGroup, '239.1.1.1'),
      }),
    ),
  ),
  limit: stateLimit.optional(),
  bandwidth: bandwidth.optional(),
});

const bundleSchema = section({
  bandwidth: bandwidth.optional(),
  channels: list(section({ groups: groupRange, bandwidth, mandatory: flag.default(false) })),
});

const snoopingSchema = section({
  enabled: flag.default(true),
  ...membershipKeys,
  proxy: flag.default(false),
  querier: flag.default(true),
  limit: stateLimit.default(100_000),
  ports: named(portSchema, 'eth1'),
  bundles: named(bundleSchema, 'basic'),
  'other-groups': choice(['admit', 'refuse']).default('admit'),
});

export const igmpSnoopingKeys = {
  'igmp-snooping': shorthand('enabled', snoopingSchema).optional(),
};

type Raw = z.output<typeof snoopingSchema>;

function checkReserve(reserved: number, available: number, findings: Findings): void {
  if (reserved > available)
    findings.error(
      ['bandwidth'],
      `is less than the mandatory channels take: raise it to ${formatBandwidth(reserved)}`,
    );
}

function buildBundles(raw: Raw['bundles'], findings: Findings): Bundle[] {
  const seen: Prefix[] = [];
  return Object.entries(raw).map(([name, { bandwidth = Infinity, channels }]) => {
    let reserved = 0;
    channels.forEach(({ groups, bandwidth: each, mandatory }, index) => {
      const other = seen.find((one) => overlap(one, groups));
      if (other)
        findings.error([name, 'channels', index], `overlaps ${other}: list each group once`);
      seen.push(groups);
      if (mandatory) reserved += each * prefixSize(groups);
    });
    checkReserve(reserved, bandwidth, findings.at(name));
    return { name, bandwidth, reserved, channels };
  });
}

/** A pseudowire need not be among the configured ones, since BGP may yet discover it. */
function portName(written: string, bridge: BridgeOptions, findings: Findings): string {
  if (bridge.circuits.includes(written)) return written;
  const peer = /^pw-([\da-f]*[.:][\da-f.:]+)$/i.exec(written)?.[1];
  if (peer) return findings.attempt([], () => pseudowireName(parseUnicast(peer))) ?? written;
  findings.error(
    [],
    `is not a port of ${bridge.name}: name a circuit, or a pseudowire like pw-192.0.2.2`,
  );
  return written;
}

function buildPort(
  raw: Raw['ports'][string],
  versions: IgmpSnoopingOptions['versions'],
  findings: Findings,
): SnoopedPortOptions {
  const members = raw.members.flatMap(({ source, group }, index): Tree[] => {
    if (isLinkLocalGroup(group) || !versions[versionOf(group)])
      findings.error(['members', index], 'is a group that is flooded anyway: remove it');
    const tree = findings.attempt(['members', index], () => createFlow(source ?? WILDCARD, group));
    return tree ? [tree] : [];
  });
  const { role, 'fast-leave': fastLeave, limit = Infinity, bandwidth } = raw;
  if (role === 'router' && bandwidth !== undefined)
    findings.error(
      ['bandwidth'],
      "can't be kept on a router port, which gets every group: remove one",
    );
  return { role, fastLeave, members, limit, bandwidth };
}

/** PIM snooping tells nothing of hosts, so it brings IGMP snooping with it unless that is turned off. */
export function buildIgmpSnooping(
  { 'igmp-snooping': written }: z.output<z.ZodObject<typeof igmpSnoopingKeys>>,
  bridge: BridgeOptions,
  snoopsPim: boolean,
  instanceFindings: Findings,
): IgmpSnoopingOptions | undefined {
  const raw = written ?? (snoopsPim ? snoopingSchema.parse({}) : undefined);
  if (snoopsPim && !raw?.enabled)
    instanceFindings.warn(
      ['igmp-snooping'],
      'is off beside pim-snooping, so hosts on this VPLS get no multicast: remove it if there are any',
    );
  if (!raw?.enabled) return undefined;
  const findings = instanceFindings.at('igmp-snooping');
  const versions = buildMembership(raw, findings);
  const bundles = buildBundles(raw.bundles, findings.at('bundles'));

  const ports = new Map<string, SnoopedPortOptions>();
  for (const [written, port] of Object.entries(raw.ports)) {
    const at = findings.at('ports', written);
    const name = portName(written, bridge, at);
    if (ports.has(name)) at.error([], `is already set as ${name}: keep one of the two`);
    checkReserve(reservedBy(bundles), port.bandwidth ?? Infinity, at);
    if (port.bandwidth !== undefined && bridge.unknownGroups === 'flood')
      at.warn(['bandwidth'], 'does not hold back flooded groups: set unknown-groups to routers');
    ports.set(name, buildPort(port, versions, at));
  }
  if (bundles.length > 0 && [...ports.values()].every((port) => port.bandwidth === undefined))
    findings.warn(['bundles'], 'have no effect: give a port a bandwidth');
  const { proxy, querier, limit } = raw;
  return {
    versions,
    isImplied: written === undefined,
    proxy,
    querier,
    limit,
    ports,
    bundles,
    admitsOtherGroups: raw['other-groups'] === 'admit',
  };
}
