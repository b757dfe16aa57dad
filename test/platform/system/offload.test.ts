import fc from 'fast-check';
import { DecodeError } from '../../../src/core/errors';
import { readIp, transportChecksum, writeIp } from '../../../src/core/ip';
import { wireFrames } from '../../../src/platform/system/linux/offload';
import { hex } from '../../support/scripted-peer';

const MACS = '020000000001 020000000002';
// The offload header: flags, kind of segmentation, a hint, segment size, checksum start and offset.
const framesOf = (offload, ...parts) => wireFrames(Buffer.concat([hex(offload), ...parts]));
const ipv4 = (protocol, payload) =>
  writeIp({ source: '10.0.0.1', destination: '10.0.0.2', protocol, ttl: 9, payload }, 0);
// CWR, ACK, PSH and FIN, two bytes before the sequence number wraps.
const TCP = ipv4(6, hex('0009 0009 fffffffe 00000000 5099 ffff 0000 0000 0102030405'));
const isSound = (packet) => transportChecksum(packet, packet.payload) === 0;

test('a checksum is finished from the sum of the pseudo-header', () => {
  // 0xf321 + 9 + 9 + 8 is 0xf33b, whose complement is 0x0cc4.
  const ip = `${MACS} 0800 4500001c 00000000 0211c5c9 0a010005 e8010101`;
  expect(framesOf('01 00 0000 0000 2200 0600', hex(`${ip} 00090009 0008f321`))).toEqual([
    hex(`${ip} 00090009 00080cc4`),
  ]);
});

test("SCTP's is a CRC32c", () => {
  // RFC 3720 §B.4 has that of 32 zeros.
  const [frame] = framesOf(
    '01 00 0000 0000 2200 0800',
    hex(`${MACS} 0800`),
    ipv4(132, Buffer.alloc(32)),
  );
  expect(frame.subarray(42, 46)).toEqual(hex('aa36918a'));
});

test.each([
  ['that the sender left to hardware', '01 81 0000 0200 2200 1000'],
  ['that a receiver has joined and checked', '02 81 0000 0200 0000 0000'],
])('TCP %s has CWR in its first segment, and PSH and FIN in its last', (_, offload) => {
  const frames = framesOf(offload, hex(`${MACS} 0800`), TCP);
  const packets = frames.map((frame) => readIp(frame.subarray(14)));
  expect(frames.map((frame) => frame.readUInt16BE(18))).toEqual([0, 1, 2]);
  expect(packets.map(isSound)).toEqual([true, true, true]);
  expect(
    packets.map(({ payload }) => [
      payload.readUInt32BE(4),
      payload[13],
      payload.toString('hex', 20),
    ]),
  ).toEqual([
    [0xfffffffe, 0x90, '0102'],
    [0, 0x10, '0304'],
    [2, 0x19, '05'],
  ]);
});

test.each([
  ['a label', hex(`${MACS} 8847 00064109`), TCP, '26', (frame) => frame.subarray(18)],
  [
    'GRE',
    hex(`${MACS} 0800`),
    ipv4(47, Buffer.concat([hex('0000 0800'), TCP])),
    '3a',
    (frame) => readIp(frame.subarray(14)).payload.subarray(4),
  ],
])('TCP under %s is cut up too', (_, header, body, start, inside) => {
  const frames = framesOf(`01 01 0000 0300 ${start}00 1000`, header, body);
  const packets = frames.map((frame) => readIp(inside(frame)));
  expect(packets.map((one) => [one.payload.toString('hex', 20), isSound(one)])).toEqual([
    ['010203', true],
    ['0405', true],
  ]);
});

test('a damaged frame or header causes no other error than a DecodeError', () => {
  const sound = Buffer.concat([hex(`01 01 0000 0200 2200 1000 ${MACS} 0800`), TCP]);
  const edits = fc.array(fc.tuple(fc.nat(sound.length - 1), fc.nat(255)), { maxLength: 3 });
  const survives = (changes, cut) => {
    const message = Buffer.from(sound);
    for (const [at, byte] of changes) message[at] = byte;
    try {
      wireFrames(message.subarray(0, sound.length - cut));
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
    }
  };
  fc.assert(fc.property(edits, fc.nat(sound.length - 10), survives), { seed: 1, numRuns: 3000 });
});
