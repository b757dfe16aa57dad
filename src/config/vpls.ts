/** The `vpls` key: instances by name. */
import type * as z from 'zod';
import { unique } from '../core/collections';
import { FIRST_ORDINARY_LABEL, MAX_LABEL, toLabel } from '../core/label';
import type { VrfOptions } from '../mvpn/options';
import {
  type BridgeOptions,
  type PseudowireOptions,
  UNKNOWN_GROUP_POLICIES,
  type VplsOptions,
} from '../vpls/options';
import {
  choice,
  flag,
  integer,
  interfaceName,
  list,
  NAME_PATTERN,
  NAME_RULE,
  named,
  seconds,
  section,
  shorthand,
  unicastAddress,
} from './fields';
import type { Findings } from './findings';
import { buildIgmpSnooping, igmpSnoopingKeys } from './igmp-snooping';
import { buildPimSnooping, pimSnoopingKeys } from './pim-snooping';
import { buildVplsBgp, vplsBgpKeys } from './vpls-bgp';
import { buildVplsLdp, vplsLdpKeys } from './vpls-ldp';
import type { SpeakerAddresses } from './vrfs';

/** Those above belong to VRFs and to signalling. */
const staticLabel = integer(FIRST_ORDINARY_LABEL, 99_999);

const frameRate = integer(0, 10_000_000);

const instanceSchema = section({
  circuits: list(interfaceName),
  pseudowires: list(
    shorthand(
      'peer',
      section({
        peer: unicastAddress,
        spoke: flag.default(false),
        'in-label': staticLabel.optional(),
        'out-label': integer(FIRST_ORDINARY_LABEL, MAX_LABEL).optional(),
      }),
    ),
  ),
  'control-word': flag.default(false),
  mtu: integer(576, 9216).default(1500),
  'mac-limit': integer(1, 1_000_000).default(8192),
  'mac-age': seconds(1, 86_400).default(300),
  'broadcast-limit': frameRate.optional(),
  'unknown-unicast-limit': frameRate.optional(),
  'unknown-groups': choice(UNKNOWN_GROUP_POLICIES).default('routers'),
  ...vplsLdpKeys,
  ...vplsBgpKeys,
  ...igmpSnoopingKeys,
  ...pimSnoopingKeys,
});

export const vplsSchema = named(instanceSchema, 'tv');

type RawInstance = z.output<typeof instanceSchema>;

function buildPseudowires(
  raw: RawInstance['pseudowires'],
  taken: Set<number>,
  findings: Findings,
): PseudowireOptions[] {
  findings.checkDistinct(raw.map(({ peer }) => peer));
  return raw.map(({ peer, spoke, 'in-label': incoming, 'out-label': outgoing }, index) => {
    if ((incoming === undefined) !== (outgoing === undefined)) {
      findings.error([index], 'needs both in-label and out-label to be static, or neither for LDP');
    }
    if (incoming === undefined || outgoing === undefined) return { peer, spoke, labels: undefined };
    if (taken.has(incoming))
      findings.error([index, 'in-label'], `${incoming} is another pseudowire's: choose another`);
    taken.add(incoming);
    return { peer, spoke, labels: { incoming: toLabel(incoming), outgoing: toLabel(outgoing) } };
  });
}

export function buildVpls(
  all: z.output<typeof vplsSchema>,
  speaker: SpeakerAddresses,
  vrfs: readonly VrfOptions[],
  findings: Findings,
): VplsOptions[] {
  const labels = new Set<number>();
  return Object.entries(all).map(([name, raw]) => {
    const at = findings.at(name);
    if (!NAME_PATTERN.test(name)) at.error([], NAME_RULE);
    if (vrfs.some((vrf) => vrf.name === name))
      at.error([], 'is also the name of a VRF: choose another');
    const bridge: BridgeOptions = {
      name,
      circuits: unique(raw.circuits),
      pseudowires: buildPseudowires(raw.pseudowires, labels, at.at('pseudowires')),
      controlWord: raw['control-word'],
      mtu: raw.mtu,
      macLimit: raw['mac-limit'],
      macAge: raw['mac-age'] * 1000,
      broadcastLimit: raw['broadcast-limit'] ?? Infinity,
      unknownUnicastLimit: raw['unknown-unicast-limit'] ?? Infinity,
      unknownGroups: raw['unknown-groups'],
    };
    bridge.pseudowires.forEach(({ peer }, index) => {
      if (peer === speaker.address)
        at.error(['pseudowires', index], "is our own address: name the peer's");
    });
    const pim = buildPimSnooping(raw, at);
    const igmp = buildIgmpSnooping(raw, bridge, pim !== undefined, at);
    if (igmp && !pim && bridge.unknownGroups === 'drop')
      at.warn(
        ['unknown-groups'],
        'is drop, so a PIM router gets no flow that only it has joined: add pim-snooping, or use routers',
      );
    return {
      ...bridge,
      ldp: buildVplsLdp(raw, bridge, at),
      bgp: buildVplsBgp(raw, bridge, speaker, at),
      igmp,
      pim,
    };
  });
}
