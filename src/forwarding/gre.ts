/** GRE (RFC 2784), as RFC 6513 §12.1.1 and §12.2.1 use it. */
import { ByteReader, ByteWriter } from '../core/bytes';
import { internetChecksum } from '../core/checksum';
import { DecodeError } from '../core/errors';
import { ETHERTYPE, ethertypeOf } from '../core/ethernet';
import type { Flow } from '../core/flow';
import { PROTOCOL, writeIp } from '../core/ip';
import { type Label, type Labelled, readLabels, writeLabels } from '../core/label';

const [CHECKSUM, KEY, SEQUENCE] = [0x8000, 0x2000, 0x1000];
/** RFC 2784 §2.3: the bits of RFC 1701's routing, and the version, must be zero. */
const UNKNOWN_FLAGS = 0x4c07;
const OUTER_TTL = 255;

export function encapsulate(outer: Flow, labels: readonly Label[], packet: Buffer): Buffer {
  const writer = new ByteWriter(packet.length + 16).u16(0);
  if (labels.length === 0) writer.u16(ethertypeOf(packet)).bytes(packet);
  else writer.u16(ETHERTYPE.mpls).bytes(writeLabels({ labels, ttl: OUTER_TTL, payload: packet }));
  return writeIp(
    {
      source: outer.source,
      destination: outer.group,
      protocol: PROTOCOL.gre,
      ttl: OUTER_TTL,
      payload: writer.finish(),
    },
    0,
  );
}

export function decapsulate(bytes: Buffer): Pick<Labelled, 'labels' | 'payload'> {
  const reader = new ByteReader(bytes);
  const [flags, type] = [reader.u16(), reader.u16()];
  if (flags & UNKNOWN_FLAGS) throw new DecodeError('the GRE version or a flag is unknown');
  if (flags & CHECKSUM && internetChecksum(bytes) !== 0)
    throw new DecodeError('the GRE checksum is wrong');
  for (const flag of [CHECKSUM, KEY, SEQUENCE]) if (flags & flag) reader.skip(4);
  const payload = bytes.subarray(reader.offset);
  if (type === ETHERTYPE.mpls || type === ETHERTYPE.upstreamMpls) return readLabels(payload);
  if (type === ETHERTYPE.ipv4 || type === ETHERTYPE.ipv6) return { labels: [], payload };
  throw new DecodeError('GRE carries neither IP nor MPLS');
}
