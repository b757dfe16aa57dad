/** Link-local groups in a VRF's keys. Released files may have them, so they are dropped with a warning. */
import type * as z from 'zod';
import { isLinkLocalGroup } from '../core/address';
import { ALL_BIDIR, type FlowSelector, linkLocalRefusal, WILDCARD } from '../core/flow';
import { bitsOf, type Prefix, prefixAddress } from '../core/prefix';
import type { VrfOptions } from '../mvpn/options';
import type { Findings } from './findings';
import type { Path } from './source';
import type { vrfsSchema } from './vrfs';

function isRouted({ group }: Pick<FlowSelector, 'group'>): boolean {
  return group === WILDCARD || group === ALL_BIDIR || !isLinkLocalGroup(group);
}

/** The scope of a group is fixed by its first 24 bits in IPv4, and its first 16 in IPv6. */
function isLinkLocalRange(range: Prefix): boolean {
  const { bytes, length } = bitsOf(range);
  return length >= (bytes.length === 4 ? 24 : 16) && isLinkLocalGroup(prefixAddress(range));
}

function checkProviderGroups(path: Path, range: Prefix | undefined, findings: Findings): void {
  if (range && isLinkLocalRange(range))
    findings.warn(
      [...path, 'provider-group'],
      `carries nothing, since ${linkLocalRefusal(prefixAddress(range))}: use a group of wider scope`,
    );
}

export function withoutLinkLocalGroups(
  vrf: VrfOptions,
  raw: z.output<typeof vrfsSchema>[string],
  findings: Findings,
): VrfOptions {
  const warn = (key: string, index: number, group: string): void =>
    findings.warn([key, index], `is ignored, since ${linkLocalRefusal(group)}: remove it`);
  for (const key of ['joins', 'active-sources'] as const)
    raw[key].forEach((flow, index) => isRouted(flow) || warn(key, index, flow.group));
  checkProviderGroups(['inclusive'], vrf.inclusive.providerGroups, findings);
  raw.selective.forEach((rule, index) => {
    checkProviderGroups(['selective', index], rule['provider-group'], findings);
    const { one, range } = rule.group;
    if (range && isLinkLocalRange(range)) warn('selective', index, range);
    if (one && !isRouted({ group: one })) warn('selective', index, one);
  });
  return {
    ...vrf,
    joins: vrf.joins.filter(isRouted),
    activeSources: vrf.activeSources.filter(isRouted),
    selective: vrf.selective.filter((rule) => rule.kind !== 'fixed' || isRouted(rule.selector)),
  };
}
