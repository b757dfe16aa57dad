/** The `extranet` key of a VRF: which of its sources other VPNs may receive, and how. */
import type * as z from 'zod';
import { versionOf } from '../core/address';
import { WILDCARD } from '../core/flow';
import { contains, type Prefix, prefixAddress } from '../core/prefix';
import { suggest } from '../core/text';
import { needsMembers } from '../mvpn/extranet';
import type { SelectiveRule, TunnelOptions, VrfOptions } from '../mvpn/options';
import { list, section, text } from './fields';
import type { Findings } from './findings';
import { overlap, routeTargets, unicastPrefix } from './routing-fields';

export const extranetSchema = list(
  section({ prefixes: list(unicastPrefix), 'route-targets': routeTargets, vrf: text.optional() }),
);

type Raw = z.output<typeof extranetSchema>;

/** The red method: those that go on our own tunnels, under further targets. */
export function buildExtranet(
  raw: Raw,
  own: readonly Prefix[],
  findings: Findings,
): VrfOptions['extranet'] {
  return raw.flatMap(({ prefixes, 'route-targets': targets, vrf }, index) => {
    if (prefixes.length === 0)
      findings.error([index], 'has no prefixes: name the sources to export');
    if ((targets.length === 0) === (vrf === undefined)) {
      findings.error(
        [index],
        "needs one of route-targets (our tunnels carry it) and vrf (that VRF's tunnels do)",
      );
    }
    prefixes.forEach((prefix, position) => {
      if (own.some((outer) => contains(outer, prefix))) return;
      findings.error(
        [index, 'prefixes', position],
        `"${prefix}" is in no prefix of this VRF: add one that holds it`,
      );
    });
    return vrf === undefined ? prefixes.map((prefix) => ({ prefix, targets })) : [];
  });
}

const NO_LIMIT = Number.MAX_SAFE_INTEGER;

export function bindsEverything(rule: SelectiveRule): boolean {
  return (
    rule.kind === 'fixed' && rule.selector.source === WILDCARD && rule.selector.group === WILDCARD
  );
}

type Tunnels = Pick<VrfOptions, 'inclusive' | 'selective' | 'partitioning'>;

/** The tunnel that exported flows take, if the VRF's default one can't reach another VPN. */
function extranetTunnel({
  inclusive,
  selective,
  partitioning,
}: Tunnels): TunnelOptions | undefined {
  if (selective.some((rule) => bindsEverything(rule) && rule.tunnel.type !== 'none'))
    return undefined;
  // It sends on another PE's tunnel, whose route does not have our extranet's targets.
  if (inclusive.type === 'none' && partitioning !== 'flat')
    return { type: 'ingress-replication', providerGroups: undefined };
  return needsMembers(inclusive.type) ? { ...inclusive, shared: undefined } : undefined;
}

/** Where the inclusive tunnel can't reach another VPN, each exported flow gets a tunnel of its type. */
export function extranetRules(extranet: VrfOptions['extranet'], tunnels: Tunnels): SelectiveRule[] {
  const tunnel = extranetTunnel(tunnels);
  if (!tunnel) return [];
  return extranet.map(({ prefix }) => ({
    kind: 'per-flow',
    sources: prefix,
    groups: undefined,
    limit: NO_LIMIT,
    tunnel,
    tracking: 'leaves',
    routeTargets: undefined,
  }));
}

/**
 * The rules of `extranetRules` miss a shared tree, and a flow that an earlier rule takes and leaves
 * without a tunnel. Those need a (*,*) route (RFC 7900 §7.2.2).
 */
function withDefaultRule(vrf: VrfOptions): VrfOptions {
  const { extranet, selective, rendezvousPoints, anySource } = vrf;
  const tunnel = extranetTunnel(vrf);
  if (extranet.length === 0 || !tunnel) return vrf;
  const exportsSharedTree =
    anySource === 'shared-trees' &&
    rendezvousPoints.some(
      ({ address, mode }) =>
        mode === 'sparse' && extranet.some(({ prefix }) => contains(prefix, address)),
    );
  const mayLeaveOut = (rule: SelectiveRule): boolean =>
    rule.tunnel.type === 'none'
      ? !bindsEverything(rule)
      : rule.kind === 'per-flow' &&
        rule.limit < NO_LIMIT &&
        extranet.some(({ prefix }) => overlap(prefix, rule.sources ?? prefix));
  if (!exportsSharedTree && !selective.some(mayLeaveOut)) return vrf;
  const rule: SelectiveRule = {
    kind: 'fixed',
    selector: { source: WILDCARD, group: WILDCARD },
    tunnel,
    tracking: selective.find(bindsEverything)?.tracking === 'per-flow' ? 'per-flow' : 'leaves',
    routeTargets: undefined,
  };
  return { ...vrf, selective: [...selective.filter((other) => !bindsEverything(other)), rule] };
}

/** The blue method: gives each VRF the prefixes that others lend it. */
export function lendPrefixes(
  vrfs: readonly VrfOptions[],
  lent: ReadonlyMap<string, Raw>,
  findings: Findings,
): VrfOptions[] {
  const borrowed = new Map(
    vrfs.map(({ name }) => [name, new Array<VrfOptions['borrowed'][number]>()]),
  );
  for (const [from, raw] of lent) {
    raw.forEach(({ prefixes, vrf: name }, index) => {
      if (name === undefined) return;
      const at = findings.at(from, 'extranet', index);
      const others = vrfs.filter((vrf) => vrf.name !== from);
      const borrower = others.find((vrf) => vrf.name === name);
      const list = borrowed.get(name);
      if (!borrower || !list)
        return at.error(
          ['vrf'],
          `"${name}" is not another VRF of this PE: ${suggest(
            name,
            others.map((vrf) => vrf.name),
          )}`,
        );
      const lender = vrfs.find((vrf) => vrf.name === from);
      const hasSparseGroups = borrower.rendezvousPoints.some(({ mode }) => mode === 'sparse');
      if (
        hasSparseGroups &&
        lender?.rendezvousPoints.length &&
        lender.anySource !== borrower.anySource
      )
        at.warn(
          ['vrf'],
          `"${name}" has another any-source, so its (*,G) receivers miss these sources: give both the same`,
        );
      for (const prefix of prefixes) {
        const taken = [
          ...borrower.prefixes,
          ...borrower.multicastPrefixes,
          ...list.map((one) => one.prefix),
        ];
        if (taken.includes(prefix))
          at.error(
            ['prefixes'],
            `"${prefix}" is already a prefix of VRF ${name}: export a longer one`,
          );
        if (!borrower.versions.includes(versionOf(prefixAddress(prefix))))
          at.error(['prefixes'], `"${prefix}" is of a family that VRF ${name} lacks`);
        const onward = lent
          .get(name)
          ?.flatMap((item) => item.prefixes)
          .find((other) => overlap(other, prefix));
        if (onward !== undefined)
          at.error(
            ['prefixes'],
            `"${prefix}" would pass on to a third VPN, because VRF ${name} exports ${onward}: make the two disjoint`,
          );
        list.push({ prefix, from });
      }
    });
  }
  const lentBy = (lender: string): VrfOptions['lent'] =>
    (lent.get(lender) ?? []).flatMap(({ prefixes, vrf: name }) => {
      const targets =
        name === undefined ? undefined : vrfs.find((vrf) => vrf.name === name)?.exportTargets;
      return name !== undefined && targets
        ? prefixes.map((prefix) => ({ prefix, targets, to: name }))
        : [];
    });
  return vrfs.map((vrf) =>
    withDefaultRule({ ...vrf, borrowed: borrowed.get(vrf.name) ?? [], lent: lentBy(vrf.name) }),
  );
}
