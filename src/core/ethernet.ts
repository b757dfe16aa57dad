/** Ethernet frames and addresses. */
import { type Address, addressBytes, addressFromBytes } from './address';

/** Six bytes, like `02:00:00:00:00:01`. */
export type Mac = string & { readonly brand: 'Mac' };

export const ETHERTYPE = {
  ipv4: 0x0800,
  arp: 0x0806,
  vlan: 0x8100,
  ipv6: 0x86dd,
  mpls: 0x8847,
  upstreamMpls: 0x8848,
  serviceVlan: 0x88a8,
} as const;
export const ETHERNET_HEADER = 14;
export const TAG_BYTES = 4;

/** An 802.1Q or 802.1ad tag starts with this type. */
export function isTag(type: number): boolean {
  return type === ETHERTYPE.vlan || type === ETHERTYPE.serviceVlan;
}

/** A copy with one more tag, before any others. `control` is the priority and the VLAN. */
export function withTag(frame: Buffer, type: number, control: number): Buffer {
  const tagged = Buffer.allocUnsafe(frame.length + TAG_BYTES);
  frame.copy(tagged, 0, 0, 12);
  tagged.writeUInt16BE(type, 12);
  tagged.writeUInt16BE(control, 14);
  frame.copy(tagged, 16, 12);
  return tagged;
}

/**
 * The length of the header, whose last two bytes are the type. A tag of VLAN 0 carries only a
 * priority and its frame counts as untagged, so it is part of the header. Any other tag is the type.
 */
export function headerLength(frame: Buffer): number {
  let length = ETHERNET_HEADER;
  while (
    length + TAG_BYTES <= frame.length &&
    isTag(frame.readUInt16BE(length - 2)) &&
    (frame.readUInt16BE(length) & 0xfff) === 0
  )
    length += TAG_BYTES;
  return length;
}

export function macFromBytes(bytes: Buffer, at: number = 0): Mac {
  return bytes.toString('hex', at, at + 6).replace(/..(?!$)/g, '$&:') as Mac;
}

export function macBytes(mac: Mac): Buffer {
  return Buffer.from(mac.replaceAll(':', ''), 'hex');
}

export function isGroupFrame(frame: Buffer): boolean {
  return (frame[0] & 1) === 1;
}

/** RFC 1112 §6.4, RFC 2464 §7 */
export function groupMac(group: Address): Buffer {
  const bytes = addressBytes(group);
  return Buffer.from(
    bytes.length === 4
      ? [1, 0, 0x5e, bytes[1] & 0x7f, bytes[2], bytes[3]]
      : [0x33, 0x33, ...bytes.subarray(12)],
  );
}

/** The modified EUI-64 of RFC 4291 appendix A. */
export function linkLocalOf(mac: Buffer): Address {
  return addressFromBytes(
    Buffer.from([
      0xfe,
      0x80,
      0,
      0,
      0,
      0,
      0,
      0,
      mac[0] ^ 2,
      mac[1],
      mac[2],
      0xff,
      0xfe,
      mac[3],
      mac[4],
      mac[5],
    ]),
  );
}

export function ethertypeOf(packet: Buffer): number {
  return packet[0] >> 4 === 6 ? ETHERTYPE.ipv6 : ETHERTYPE.ipv4;
}

export function ethernetFrame(to: Buffer, from: Buffer, type: number, payload: Buffer): Buffer {
  const frame = Buffer.allocUnsafe(ETHERNET_HEADER + payload.length);
  frame.set(to, 0);
  frame.set(from, 6);
  frame.writeUInt16BE(type, 12);
  frame.set(payload, ETHERNET_HEADER);
  return frame;
}
