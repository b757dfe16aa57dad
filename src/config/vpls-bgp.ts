/** The `bgp` key of a VPLS instance. */
import type * as z from 'zod';
import { isMulticast, versionOf } from '../core/address';
import { obtain, sameData, unique } from '../core/collections';
import { isWildcardText } from '../core/flow';
import { parsePrefix, type Prefix, prefixAddress } from '../core/prefix';
import { parseRd } from '../core/vpn-identifiers';
import {
  TREE_TYPES,
  type TreeOptions,
  type TreeRule,
  type VplsBgpOptions,
} from '../vpls/bgp/options';
import type { BridgeOptions, VplsOptions } from '../vpls/options';
import { buildConstraints, constraintKeys } from './constraints';
import {
  choice,
  duration,
  integer,
  list,
  NAME_PATTERN,
  NAME_RULE,
  scalar,
  section,
  shorthand,
  text,
} from './fields';
import type { Findings } from './findings';
import { parseGroupRange, routeTargets } from './routing-fields';
import { hashedNumber, type SpeakerAddresses } from './vrfs';

const treeKeys = { tunnel: choice(TREE_TYPES), shared: text.optional(), ...constraintKeys };

function range(parse: (text: string) => Prefix): z.ZodType<Prefix | undefined> {
  return scalar((value) => (isWildcardText(value) ? undefined : parse(value)), 'any').optional();
}

const ruleSchema = section({
  source: range(parsePrefix),
  group: range(parseGroupRange),
  limit: integer(1, 100_000).default(1000),
  ...treeKeys,
});

export const vplsBgpKeys = {
  bgp: section({
    'route-targets': routeTargets,
    rd: scalar(parseRd, '65000:1').optional(),
    've-id': integer(1, 0xffff).optional(),
    'block-size': integer(1, 256).default(8),
    inclusive: shorthand('tunnel', section(treeKeys)).optional(),
    selective: list(ruleSchema),
    'switch-over-delay': duration.default(3000),
  }).optional(),
};

function buildTree(raw: z.output<z.ZodObject<typeof treeKeys>>, findings: Findings): TreeOptions {
  if (raw.shared !== undefined && !NAME_PATTERN.test(raw.shared))
    findings.error(['shared'], NAME_RULE);
  return { type: raw.tunnel, shared: raw.shared, constraints: buildConstraints(raw, findings) };
}

function buildRule(raw: z.output<typeof ruleSchema>, findings: Findings): TreeRule {
  const { source: sources, group: groups, limit } = raw;
  if (sources && isMulticast(prefixAddress(sources)))
    findings.error(['source'], 'must be unicast, like 10.1.0.0/24');
  if (sources && groups && versionOf(prefixAddress(sources)) !== versionOf(prefixAddress(groups)))
    findings.error(['group'], 'must be of the same IP version as the source');
  return { sources, groups, limit, tree: buildTree(raw, findings) };
}

export function buildVplsBgp(
  { bgp: raw }: z.output<z.ZodObject<typeof vplsBgpKeys>>,
  bridge: BridgeOptions,
  speaker: SpeakerAddresses,
  findings: Findings,
): VplsBgpOptions | undefined {
  if (!raw) return undefined;
  const at = findings.at('bgp');
  if (raw['route-targets'].length === 0)
    at.error([], 'needs route-targets, like [65000:1], the same on every PE');
  if (raw['ve-id'] === undefined && bridge.pseudowires.length === 0)
    at.error([], 'needs a ve-id that no other PE has, or else the instance needs pseudowires');
  if (versionOf(speaker.address) === 'ipv6')
    at.warn(
      [],
      'advertises our IPv6 address, to which LDP builds no LSP, so frames come as MPLS in UDP, which other vendors may not send: use an IPv4 address',
    );
  return {
    rd: raw.rd ?? parseRd(`${speaker.routerId}:${hashedNumber(bridge.name)}`),
    routeTargets: unique(raw['route-targets']),
    veId: raw['ve-id'],
    blockSize: raw['block-size'],
    inclusive: raw.inclusive && buildTree(raw.inclusive, at.at('inclusive')),
    selective: raw.selective.map((rule, index) => buildRule(rule, at.at('selective', index))),
    switchOverDelay: raw['switch-over-delay'],
  };
}

/** An RD names one instance of a PE, and a shared name one tree. */
export function checkVplsBgp(all: readonly VplsOptions[], findings: Findings): void {
  const owners = new Map<string, string>();
  const shared = new Map<string, TreeOptions>();
  for (const { name, bgp } of all) {
    if (!bgp) continue;
    const owner = obtain(owners, bgp.rd, () => name);
    if (owner !== name)
      findings.error(
        [name, 'bgp', 'rd'],
        `"${bgp.rd}" is also that of VPLS ${owner}: give each its own`,
      );
    for (const tree of [bgp.inclusive, ...bgp.selective.map((rule) => rule.tree)]) {
      if (
        tree?.shared === undefined ||
        sameData(
          obtain(shared, tree.shared, () => tree),
          tree,
        )
      )
        continue;
      findings.error(
        [name, 'bgp'],
        `describes the shared tree "${tree.shared}" in a second way: give all the same keys`,
      );
    }
  }
}
