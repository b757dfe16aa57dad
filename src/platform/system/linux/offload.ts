/**
 * Does what a sender has left to its hardware, which a veth does not have: it finishes checksums,
 * and cuts a large TCP or UDP frame (GSO, or GRO at a receiver) into those that a wire would carry.
 */
import { internetChecksum } from '../../../core/checksum';
import { DecodeError } from '../../../core/errors';
import { ETHERNET_HEADER, ETHERTYPE, isTag, TAG_BYTES } from '../../../core/ethernet';
import { type IpPacket, PROTOCOL, readIp, transportChecksum } from '../../../core/ip';

/** A `virtio_net_hdr`, which comes before each frame of a socket with PACKET_VNET_HDR. */
export const OFFLOAD_HEADER = 10;

const NEEDS_CHECKSUM = 1;
const GSO_ECN = 0x80;
const SEGMENTED: ReadonlyMap<number, number> = new Map([
  [1, PROTOCOL.tcp],
  [4, PROTOCOL.tcp],
  [5, PROTOCOL.udp],
]);
const CHECKSUM_AT = { udp: 6, sctp: 8, tcp: 16 } as const;
const [FIN, PUSH, CWR] = [0x01, 0x08, 0x80];
const GRE_CHECKSUM = 0x80;
const [IPV4_HEADER, IPV6_HEADER, UDP_HEADER, TCP_HEADER] = [20, 40, 8, 20];

/** An IP packet in a frame: where it starts, and where its payload does. */
interface Layer {
  readonly packet: IpPacket;
  readonly at: number;
  readonly payloadAt: number;
}

const CRC32C = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  return crc;
});

function crc32c(bytes: Buffer): number {
  let crc = ~0;
  for (const byte of bytes) crc = CRC32C[(crc ^ byte) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** The field holds the sum of the pseudo-header. Only its place tells SCTP's CRC from the others. */
function finishChecksum(segment: Buffer, at: number): void {
  if (at + (at === CHECKSUM_AT.sctp ? 4 : 2) > segment.length)
    throw new DecodeError('its checksum lies past its end');
  if (at === CHECKSUM_AT.sctp) segment.writeUInt32LE(crc32c(segment.fill(0, at, at + 4)), at);
  else segment.writeUInt16BE(internetChecksum(segment) || 0xffff, at);
}

function layerAt(frame: Buffer, at: number): Layer {
  const packet = readIp(frame.subarray(at), true);
  return { packet, at, payloadAt: packet.payload.byteOffset - frame.byteOffset };
}

function outerLayer(frame: Buffer): Layer | undefined {
  let at = ETHERNET_HEADER;
  while (at + TAG_BYTES <= frame.length && isTag(frame.readUInt16BE(at - 2))) at += TAG_BYTES;
  const type = frame.readUInt16BE(at - 2);
  return type === ETHERTYPE.ipv4 || type === ETHERTYPE.ipv6 ? layerAt(frame, at) : undefined;
}

/** Linux does not say where a tunnel's inner header is: it is the one whose length fits the frame. */
function innerLayer(frame: Buffer, payloadAt: number): Layer {
  for (let at = payloadAt - IPV4_HEADER; at >= ETHERNET_HEADER; at -= 4) {
    const fits =
      frame[at] >> 4 === 6
        ? frame.readUInt16BE(at + 4) === frame.length - at - IPV6_HEADER
        : frame[at] === 0x40 + (payloadAt - at) / 4 &&
          frame.readUInt16BE(at + 2) === frame.length - at;
    if (fits) return layerAt(frame, at);
  }
  throw new DecodeError('its inner IP header is not found');
}

function setChecksum(segment: Buffer, at: number, packet: IpPacket): void {
  segment.writeUInt16BE(0, at);
  const sum = transportChecksum(packet, segment);
  segment.writeUInt16BE(packet.protocol === PROTOCOL.udp ? sum || 0xffff : sum, at);
}

/** Fits one layer's lengths and checksums to the segment with this number. */
function mend(
  frame: Buffer,
  { packet, at, payloadAt }: Layer,
  number: number,
  isTunnel: boolean,
): void {
  const [ip, payload] = [frame.subarray(at), frame.subarray(payloadAt)];
  if (ip[0] >> 4 === 6) ip.writeUInt16BE(ip.length - IPV6_HEADER, 4);
  else {
    ip.writeUInt16BE(ip.length, 2);
    ip.writeUInt16BE((ip.readUInt16BE(4) + number) & 0xffff, 4);
    ip.writeUInt16BE(internetChecksum(ip.fill(0, 10, 12).subarray(0, payloadAt - at)), 10);
  }
  if (packet.protocol === PROTOCOL.tcp) setChecksum(payload, CHECKSUM_AT.tcp, packet);
  else if (packet.protocol === PROTOCOL.udp) {
    payload.writeUInt16BE(payload.length, 4);
    if (!isTunnel || payload.readUInt16BE(CHECKSUM_AT.udp) !== 0)
      setChecksum(payload, CHECKSUM_AT.udp, packet);
  } else if (packet.protocol === PROTOCOL.gre && payload[0] & GRE_CHECKSUM)
    payload.writeUInt16BE(internetChecksum(payload.fill(0, 4, 6)), 4);
}

function segmentsOf(header: Buffer, frame: Buffer, start: number | undefined): Buffer[] {
  const size = header.readUInt16LE(4);
  const outer = outerLayer(frame);
  const isNested = start !== undefined && start !== outer?.payloadAt;
  const inner = isNested ? innerLayer(frame, start) : outer;
  if (size === 0 || !inner || inner.packet.protocol !== SEGMENTED.get(header[1] & ~GSO_ECN))
    throw new DecodeError('it is neither TCP nor UDP');
  const { payloadAt, packet } = inner;
  const isTcp = packet.protocol === PROTOCOL.tcp;
  const dataAt =
    payloadAt + (isTcp ? Math.max(TCP_HEADER, (frame[payloadAt + 12] >> 4) * 4) : UDP_HEADER);
  if (dataAt >= frame.length) throw new DecodeError('it has no data');
  const segments: Buffer[] = [];
  for (let at = dataAt; at < frame.length; at += size) {
    const segment = Buffer.concat([frame.subarray(0, dataAt), frame.subarray(at, at + size)]);
    if (isTcp) {
      segment.writeUInt32BE((frame.readUInt32BE(payloadAt + 4) + at - dataAt) >>> 0, payloadAt + 4);
      if (at + size < frame.length) segment[payloadAt + 13] &= ~(FIN | PUSH);
      // RFC 3168 §6.1.2: only the first new packet says that the window was reduced.
      if (at > dataAt && header[1] & GSO_ECN) segment[payloadAt + 13] &= ~CWR;
    }
    mend(segment, inner, segments.length, false);
    if (isNested && outer) mend(segment, outer, segments.length, true);
    segments.push(segment);
  }
  return segments;
}

/** `message` is the header and its frame. The results are copies. Throws a DecodeError. */
export function wireFrames(message: Buffer): Buffer[] {
  const frame = message.subarray(OFFLOAD_HEADER);
  const start = message[0] & NEEDS_CHECKSUM ? message.readUInt16LE(6) : undefined;
  if (start !== undefined && start >= frame.length)
    throw new DecodeError('its checksum lies past its end');
  if (message[1] !== 0 && frame.length > ETHERNET_HEADER) return segmentsOf(message, frame, start);
  const copy = Buffer.from(frame);
  if (start !== undefined) finishChecksum(copy.subarray(start), message.readUInt16LE(8));
  return [copy];
}
