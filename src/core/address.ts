import { Address4, Address6 } from 'ip-address';
import type { ByteReader, ByteWriter } from './bytes';
import { memoized } from './collections';
import { DecodeError, InputError } from './errors';

/** An IP address in its one canonical spelling, so that `===` compares addresses. */
export type Address = string & { readonly brand: 'Address' };

export type IpVersion = 'ipv4' | 'ipv6';
export const IP_VERSIONS: readonly IpVersion[] = ['ipv4', 'ipv6'];

/** Six full groups and an IPv4 address. The library is slow to refuse long text. */
const LONGEST_IPV6 = 45;

export function parseAddress(text: string): Address {
  if (/^(0|[1-9]\d*)(\.(0|[1-9]\d*)){3}$/.test(text) && Address4.isValid(text)) {
    return text as Address;
  }
  if (
    text.length <= LONGEST_IPV6 &&
    /^[0-9a-f.]*:[0-9a-f:.]+$/i.test(text) &&
    Address6.isValid(text)
  ) {
    const hex = new Address6(text).canonicalForm().replaceAll(':', '');
    return addressFromBytes(Buffer.from(hex, 'hex'));
  }
  throw new InputError(`"${text}" is not an IP address, like 192.0.2.1 or 2001:db8::1`);
}

const RECENT_BITS = 12;
const recentValues = new Int32Array(1 << RECENT_BITS);
const recentTexts = new Array<Address | undefined>(1 << RECENT_BITS).fill(undefined);

/** The same few addresses arrive again and again. Sharing their text saves making and hashing it. */
function ipv4Text(value: number): Address {
  const slot = Math.imul(value, 0x9e3779b1) >>> (32 - RECENT_BITS);
  const recent = recentTexts[slot];
  if (recent !== undefined && recentValues[slot] === value) return recent;
  recentValues[slot] = value;
  const octets = [value >>> 24, (value >>> 16) & 255, (value >>> 8) & 255, value & 255];
  return (recentTexts[slot] = octets.join('.') as Address);
}

export function addressFromBytes(
  bytes: Uint8Array,
  at: number = 0,
  length: number = bytes.length,
): Address {
  if (length === 4) {
    return ipv4Text(
      (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3],
    );
  }
  if (length !== 16) throw new DecodeError(`an address has 4 or 16 bytes, not ${length}`);
  const groups: string[] = [];
  let zerosEnd = 0;
  let zerosLength = 1;
  for (let index = 0, run = 0; index < 8; index++) {
    const group = (bytes[at + index * 2] << 8) | bytes[at + index * 2 + 1];
    groups.push(group.toString(16));
    run = group === 0 ? run + 1 : 0;
    if (run > zerosLength) [zerosEnd, zerosLength] = [index + 1, run];
  }
  if (zerosEnd === 0) return groups.join(':') as Address;
  const head = groups.slice(0, zerosEnd - zerosLength).join(':');
  return `${head}::${groups.slice(zerosEnd).join(':')}` as Address;
}

export function readAddress(reader: ByteReader, length: number): Address {
  return addressFromBytes(reader.buffer, reader.skip(length), length);
}

const IPV6_GROUP = /^[0-9a-f]{1,4}$/i;

/** The brand does not bind users of the library who write JavaScript. */
function notAnAddress(text: string): RangeError {
  return new RangeError(`"${text}" is not an address from parseAddress`);
}

/** An IPv4 address as an unsigned integer. */
export function ipv4Number(address: Address): number {
  let value = 0;
  let octets = 0;
  for (let at = 0; at <= address.length; at++, octets++) {
    const start = at;
    let octet = 0;
    for (let digit; (digit = address.charCodeAt(at) - 48) >= 0 && digit <= 9; at++)
      octet = octet * 10 + digit;
    const isPlain = at > start && (address[start] !== '0' || at === start + 1);
    if (!isPlain || octet > 255 || (at < address.length && address[at] !== '.'))
      throw notAnAddress(address);
    value = value * 256 + octet;
  }
  if (octets !== 4) throw notAnAddress(address);
  return value;
}

/** Each packet of a flow has the same addresses, and their text is slow to take apart. */
const ipv6Bytes = memoized((address: Address): Uint8Array => {
  const bytes = new Uint8Array(16);
  const halves = address.split('::').map((half) => (half ? half.split(':') : []));
  const [head, tail = []] = halves;
  const groups = [...head, ...tail];
  const fits = halves.length === 1 ? groups.length === 8 : halves.length === 2 && groups.length < 8;
  if (!fits) throw notAnAddress(address);
  groups.forEach((group, position) => {
    if (!IPV6_GROUP.test(group)) throw notAnAddress(address);
    const index = position < head.length ? position : position + 8 - head.length - tail.length;
    const value = parseInt(group, 16);
    bytes[index * 2] = value >> 8;
    bytes[index * 2 + 1] = value;
  });
  return bytes;
});

export function addressBytes(address: Address): Uint8Array {
  if (versionOf(address) === 'ipv4') {
    const value = ipv4Number(address);
    const bytes = new Uint8Array(4);
    for (let index = 0; index < 4; index++) bytes[index] = value >>> (24 - index * 8);
    return bytes;
  }
  return ipv6Bytes(address).slice();
}

export function writeAddress(writer: ByteWriter, address: Address): ByteWriter {
  return versionOf(address) === 'ipv4'
    ? writer.u32(ipv4Number(address))
    : writer.bytes(addressBytes(address));
}

export function versionOf(address: Address): IpVersion {
  // The first dot of an IPv4 address is one of these, and our IPv6 spelling has none.
  return address[3] === '.' || address[2] === '.' || address[1] === '.' || !address.includes(':')
    ? 'ipv4'
    : 'ipv6';
}

/** Numeric order, with all of IPv4 before IPv6. */
export function compareAddresses(left: Address, right: Address): number {
  if (left === right) return 0;
  if (versionOf(left) === 'ipv4' && versionOf(right) === 'ipv4')
    return ipv4Number(left) - ipv4Number(right);
  const leftBytes = addressBytes(left);
  const rightBytes = addressBytes(right);
  if (leftBytes.length !== rightBytes.length) return leftBytes.length - rightBytes.length;
  const index = leftBytes.findIndex((byte, at) => byte !== rightBytes[at]);
  return leftBytes[index] - rightBytes[index];
}

export function isMulticast(address: Address): boolean {
  const bytes = addressBytes(address);
  return bytes.length === 4 ? bytes[0] >> 4 === 0xe : bytes[0] === 0xff;
}

export function isUnspecified(address: Address): boolean {
  return address === '0.0.0.0' || address === '::';
}

export function isUnicast(address: Address): boolean {
  return !isMulticast(address) && !isUnspecified(address) && address !== '255.255.255.255';
}

export function isLoopback(address: Address): boolean {
  return address.startsWith('127.') || address === '::1';
}

/** Turns `::ffff:a.b.c.d` into `a.b.c.d`, and leaves any other address as it is. */
export function unmapIpv4(address: Address): Address {
  const mapped = /^::ffff:[0-9a-f]+:[0-9a-f]+$/.test(address);
  return mapped ? addressFromBytes(addressBytes(address), 12, 4) : address;
}

/** The spelling for use beside a colon: IPv6 stands in brackets. */
export function bracketed(address: Address): string {
  return versionOf(address) === 'ipv6' ? `[${address}]` : address;
}

export function parseBracketed(text: string): Address {
  return parseAddress(text.replace(/^\[(.*)\]$/, '$1'));
}

/** 224.0.0.0/24, and IPv6 groups of link scope or less. Routers never forward them. */
export function isLinkLocalGroup(group: Address): boolean {
  return /^(224\.0\.0\.|ff[0-9a-f][012]:)/.test(group);
}

/** No router forwards from an unspecified, loopback, link-local or group address (RFC 1812 §5.3.7, RFC 3927 §2.7). */
export function isRoutableSource(source: Address): boolean {
  return isUnicast(source) && !/^(0\.|127\.|169\.254\.|fe[89ab][0-9a-f]:|::1$)/.test(source);
}

export function unspecifiedAddress(version: IpVersion): Address {
  return parseAddress(version === 'ipv4' ? '0.0.0.0' : '::');
}
