/** What a bridge reads in a customer's frame. */
import { DecodeError } from '../core/errors';
import { ETHERNET_HEADER, ETHERTYPE, TAG_BYTES } from '../core/ethernet';
import { type IpPacket, readIp } from '../core/ip';

const VLAN_ID_MASK = 0xfff;

export function isBroadcast(frame: Buffer): boolean {
  return frame.readUIntBE(0, 6) === 0xffff_ffff_ffff;
}

/**
 * The IP packet of an untagged frame. Snooped state knows no VLANs, so their frames stay unread and
 * are flooded. A tag with VLAN 0 gives only a priority (IEEE 802.1Q), and counts as none.
 */
export function packetIn(frame: Buffer): IpPacket | 'malformed' | undefined {
  const hasPriorityTag =
    frame.readUInt16BE(12) === ETHERTYPE.vlan &&
    frame.length >= ETHERNET_HEADER + TAG_BYTES &&
    (frame.readUInt16BE(ETHERNET_HEADER) & VLAN_ID_MASK) === 0;
  const start = ETHERNET_HEADER + (hasPriorityTag ? TAG_BYTES : 0);
  const type = frame.readUInt16BE(start - 2);
  if (type !== ETHERTYPE.ipv4 && type !== ETHERTYPE.ipv6) return undefined;
  try {
    return readIp(frame.subarray(start));
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    return 'malformed';
  }
}
