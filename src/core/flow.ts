import { type Address, isMulticast, isUnicast, parseAddress, versionOf } from './address';
import { InputError } from './errors';
import { parsePrefix, type Prefix } from './prefix';

export const WILDCARD = '*';
export type Wildcard = typeof WILDCARD;

/** A customer's source and group. */
export interface Flow {
  readonly source: Address;
  readonly group: Address;
}

/** A source tree, or with a wildcard the group's shared tree. */
export interface Tree {
  readonly source: Address | Wildcard;
  readonly group: Address;
}

/** All bidirectional groups (RFC 7582 §2). */
export const ALL_BIDIR = '*-bidir';

/** The flows that an S-PMSI A-D route stands for (RFC 6625). */
export interface FlowSelector {
  readonly source: Address | Wildcard;
  readonly group: Address | Wildcard | typeof ALL_BIDIR;
}

export function formatFlow({ source, group }: FlowSelector): string {
  return `(${source},${group})`;
}

export function isWildcardText(text: string): boolean {
  return text === WILDCARD || text.toLowerCase() === 'any';
}

export function hasWildcard({ source, group }: FlowSelector): boolean {
  return source === WILDCARD || group === WILDCARD || group === ALL_BIDIR;
}

export function parseUnicast(text: string): Address {
  const address = parseAddress(text);
  if (isUnicast(address)) return address;
  throw new InputError(`"${text}" must be a unicast address, like 10.1.0.5`);
}

export function parseGroup(text: string): Address {
  const address = parseAddress(text);
  if (isMulticast(address)) return address;
  throw new InputError(`"${text}" is not a multicast group: use one in 224.0.0.0/4 or ff00::/8`);
}

export function parseTreeSource(text: string): Address | Wildcard {
  return isWildcardText(text) ? WILDCARD : parseUnicast(text);
}

export function createFlow<Source extends Address | Wildcard>(
  source: Source,
  group: Address,
): { source: Source; group: Address } {
  if (source === WILDCARD || versionOf(source) === versionOf(group)) return { source, group };
  throw new InputError(`source ${source} and group ${group} must both be IPv4 or both be IPv6`);
}

export function parseTree(source: string, group: string): Tree {
  return createFlow(parseTreeSource(source), parseGroup(group));
}

/** The source of a packet, or an active one. */
export function parseSender(text: string): Address {
  if (!isWildcardText(text)) return parseUnicast(text);
  throw new InputError(`"${text}" is no sender: name the source, like 10.1.0.5`);
}

export function parseFlow(source: string, group: string): Flow {
  return createFlow(parseSender(source), parseGroup(group));
}

/** Why a link-local group or range is refused (RFC 5771 §4, RFC 4291 §2.7). */
export function linkLocalRefusal(group: string): string {
  return `${group} is link-local or interface-local, and no router forwards or signals such a group`;
}

/** 232.0.0.0/8 and ff3x::/32 (RFC 4607 §1). */
export const STANDARD_SSM_RANGES: readonly Prefix[] = [
  '232.0.0.0/8',
  ...[...'0123456789abcdef'].map((scope) => `ff3${scope}::/32`),
].map(parsePrefix);

export function isStandardSsmGroup(group: Address): boolean {
  return group.startsWith('232.') || /^ff3[0-9a-f]:(:|0:)/.test(group);
}
