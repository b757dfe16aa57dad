/** The keys of a VRF for PIM between the PEs. */
import type * as z from 'zod';
import type { IpVersion } from '../core/address';
import { MultiMap, unique } from '../core/collections';
import type { VrfOptions } from '../mvpn/options';
import { datagramLack, isDefaultPmsi } from '../mvpn/pe-pim/datagram-rules';
import type { PePimOptions } from '../mvpn/pe-pim/options';
import { DEFAULT_LINK_OPTIONS } from '../pim/link/options';
import { choice, flag, section } from './fields';
import type { Findings } from './findings';
import { pimPeriod, stateLimit } from './routing-fields';

export const pePimKeys = {
  'c-multicast': choice(['bgp', 'pim']).default('bgp'),
  'pe-pim': section({
    's-pmsi-joins': flag.optional(),
    'hello-interval': pimPeriod.optional(),
    'join-interval': pimPeriod.optional(),
    'max-states': stateLimit.optional(),
  }).optional(),
};

type Vrf = Omit<VrfOptions, 'edge' | 'pePim'>;

function checkVrf(vrf: Vrf, provider: IpVersion, findings: Findings): void {
  const { inclusive, selective, partitioning, rendezvousPoints } = vrf;
  if (vrf.failover.standbyJoins)
    findings.error(
      ['failover'],
      'has standby joins, which only BGP can send: remove them, or "c-multicast: pim"',
    );
  if (partitioning === 'unpartitioned' && rendezvousPoints.some(({ mode }) => mode === 'bidir'))
    findings.error(
      ['partitioning'],
      'leaves a PIM join for a bidirectional group no upstream PE: use flat or hierarchical',
    );
  if (provider === 'ipv6' && vrf.versions.includes('ipv4'))
    findings.warn(
      ['c-multicast'],
      "can't send IPv4 joins from this PE's IPv6 address: use bgp, or set families to ipv6",
    );
  const isTwoWay =
    inclusive.type === 'mldp-mp2mp' ||
    selective.some((rule) => isDefaultPmsi(vrf, rule) && rule.tunnel.type === 'mldp-mp2mp');
  // Draft-rosen-l3vpn-mvpn-mspmsi §8.2.1
  if (vrf.extranet.length > 0 && !isTwoWay)
    findings.warn(
      ['extranet'],
      'gets no PIM joins from another VPN without a default tunnel of mldp-mp2mp: add one, or export with extranet.vrf',
    );
  const hasDefault =
    inclusive.type !== 'none' ||
    partitioning !== 'flat' ||
    selective.some((rule) => isDefaultPmsi(vrf, rule));
  if (!hasDefault && vrf.prefixes.length + vrf.multicastPrefixes.length > 0) {
    findings.warn(
      ['c-multicast'],
      'has no tunnel on which joins can reach this VRF: set inclusive, or bind source any and group any to mldp-mp2mp',
    );
  }
}

export function buildPePim(
  raw: z.output<z.ZodObject<typeof pePimKeys>>,
  vrf: Vrf,
  provider: IpVersion,
  findings: Findings,
): PePimOptions | undefined {
  const keys = raw['pe-pim'];
  if (raw['c-multicast'] === 'bgp') {
    if (keys) findings.error(['pe-pim'], 'needs "c-multicast: pim": add that, or remove this');
    return undefined;
  }
  checkVrf(vrf, provider, findings);
  const spmsiJoins = keys?.['s-pmsi-joins'] ?? false;
  for (const lack of spmsiJoins
    ? unique(
        vrf.selective
          .filter((rule) => !isDefaultPmsi(vrf, rule))
          .map((rule) => datagramLack(vrf, rule)),
      )
    : []) {
    if (lack !== undefined)
      findings.warn(
        ['pe-pim', 's-pmsi-joins'],
        `can't carry ${lack}: such selective rules keep their S-PMSI A-D routes`,
      );
  }
  return {
    spmsiJoins,
    helloInterval: keys?.['hello-interval'] ?? DEFAULT_LINK_OPTIONS.helloInterval,
    joinInterval: keys?.['join-interval'] ?? DEFAULT_LINK_OPTIONS.joinInterval,
    maxStates: keys?.['max-states'] ?? DEFAULT_LINK_OPTIONS.maxStates,
  };
}

/** An S-PMSI Join names no VRF, so those of two VRFs of one VPN would overwrite each other. */
export function withoutAmbiguousJoins(
  vrfs: readonly VrfOptions[],
  findings: Findings,
): VrfOptions[] {
  const announcing = vrfs.filter(
    (vrf) => vrf.pePim?.spmsiJoins && vrf.selective.some((rule) => !isDefaultPmsi(vrf, rule)),
  );
  const byTarget = new MultiMap<string, VrfOptions>();
  for (const vrf of announcing) for (const target of vrf.exportTargets) byTarget.add(target, vrf);
  return vrfs.map((vrf) => {
    const sharing = vrf.exportTargets
      .map((target) => byTarget.get(target))
      .find((all) => all.size > 1 && all.has(vrf));
    const other = [...(sharing ?? [])].find((one) => one !== vrf);
    if (!other || !vrf.pePim) return vrf;
    findings.warn(
      [vrf.name, 'pe-pim', 's-pmsi-joins'],
      `can't be told from those of VRF ${other.name}: the selective rules of both keep their S-PMSI A-D routes`,
    );
    return { ...vrf, pePim: { ...vrf.pePim, spmsiJoins: false } };
  });
}
