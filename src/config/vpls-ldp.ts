/** The keys of an instance whose pseudowires LDP signals. */
import type * as z from 'zod';
import { versionOf } from '../core/address';
import { obtain, unique } from '../core/collections';
import { InputError } from '../core/errors';
import { MAX_U32 } from '../core/numbers';
import { parseRouteTarget, type RouteTarget, targetBytes } from '../core/vpn-identifiers';
import type { LdpOptions } from '../ldp/options';
import { PW_TYPES } from '../ldp/wire/pseudowire';
import type { VplsLdpOptions } from '../vpls/ldp/options';
import type { BridgeOptions, VplsOptions } from '../vpls/options';
import { integer, scalar } from './fields';
import type { Findings } from './findings';

/** The sub-type of the extended community that is a VPLS-id (RFC 6074 §6). */
const L2VPN_IDENTIFIER = 0x0a;
const ETHERNET = { controlWord: false, pwType: PW_TYPES.ethernet } as const;
const NULL_AII = { type: 1, value: '' } as const;

function parseVplsId(text: string): RouteTarget {
  const id = parseRouteTarget(text);
  const bytes = targetBytes(id);
  if (bytes.length === 8 && bytes[0] <= 1) return id;
  throw new InputError(`"${text}" must start with an AS up to 65535 or with an IPv4 address`);
}

export const vplsLdpKeys = {
  'pw-id': integer(1, MAX_U32).optional(),
  'vpls-id': scalar(parseVplsId, '65000:100').optional(),
};

function generalized(id: RouteTarget): VplsLdpOptions {
  const community = targetBytes(id);
  community[1] = L2VPN_IDENTIFIER;
  const ids = [{ type: 1, value: community.toString('hex') }, NULL_AII, NULL_AII];
  return { name: `vpls-id ${id}`, fec: { type: 'generalized-pwid', ...ETHERNET, ids } };
}

export function buildVplsLdp(
  { 'pw-id': id, 'vpls-id': vplsId }: z.output<z.ZodObject<typeof vplsLdpKeys>>,
  bridge: BridgeOptions,
  findings: Findings,
): VplsLdpOptions | undefined {
  if (id !== undefined && vplsId) findings.error(['vpls-id'], "can't go with pw-id: keep one");
  bridge.pseudowires.forEach(({ peer, labels }, index) => {
    if (labels) return;
    const at = ['pseudowires', index];
    if (id === undefined && !vplsId)
      findings.error(at, 'has no labels: set in-label and out-label, or pw-id or vpls-id for LDP');
    else if (versionOf(peer) !== 'ipv4')
      findings.error(at, 'is IPv6, and LDP sessions run over IPv4: use an IPv4 address');
  });
  if (vplsId) return generalized(vplsId);
  if (id === undefined) return undefined;
  return { name: `pw-id ${id}`, fec: { type: 'pwid', ...ETHERNET, groupId: 0, id } };
}

/** Only LDP on our own links builds the LSPs that pseudowires ride. */
function checkTransport(
  ldp: LdpOptions | undefined,
  { name, pseudowires, bgp }: VplsOptions,
  findings: Findings,
): void {
  const hasLsps = ldp !== undefined && (ldp.interfaces === 'all' || ldp.interfaces.length > 0);
  const outcome = 'so frames go as MPLS in UDP, which other vendors may not take';
  if (!hasLsps && (pseudowires.length > 0 || bgp))
    return findings.warn(
      [name],
      `has no LSPs for its pseudowires, ${outcome}: run ldp on the core's interfaces`,
    );
  pseudowires.forEach(({ peer }, index) => {
    if (versionOf(peer) === 'ipv6')
      findings.warn(
        [name, 'pseudowires', index],
        `is IPv6, to which LDP builds no LSP, ${outcome}: use an IPv4 address`,
      );
  });
}

/** Returns `ldp` with the peers of the signalled pseudowires among its targets. */
export function targetPseudowirePeers(
  ldp: LdpOptions | undefined,
  instances: readonly VplsOptions[],
  findings: Findings,
): LdpOptions | undefined {
  for (const instance of instances) checkTransport(ldp, instance, findings);
  const owners = new Map<string, string>();
  const peers = instances.flatMap(({ name, ldp: signalling, pseudowires }) => {
    if (!signalling) return [];
    if (!ldp) findings.error([name], `has ${signalling.name}, which needs LDP: add "ldp:"`);
    const owner = obtain(owners, signalling.name, () => name);
    if (owner !== name)
      findings.error([name], `has ${signalling.name}, as ${owner} does: give each its own`);
    return pseudowires.flatMap(({ peer, labels }, index) => {
      if (peer === ldp?.transportAddress)
        findings.error([name, 'pseudowires', index], "is our own address: name the peer's");
      return labels ? [] : peer;
    });
  });
  return ldp && { ...ldp, targeted: unique([...ldp.targeted, ...peers]) };
}
