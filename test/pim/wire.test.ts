import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { DecodeError } from '../../src/core/errors';
import { readIp } from '../../src/core/ip';
import {
  ChecksumError,
  decodePim,
  decodeSpmsiJoins,
  encodePim,
  encodeSpmsiJoins,
  pimPacket,
  singleGroup,
} from '../../src/pim/wire';
import { pimChecksum } from '../../src/pim/wire/decode';
import { describeWith } from '../support/requirements';
import { ALL, bytes, V4, V6 } from './samples';

test('a Join(S,G) has the layout of RFC 7761 §4.9.5', () => {
  const groups = [
    { group: singleGroup('232.1.1.1'), joins: [{ address: '10.1.0.5' }], prunes: [] },
  ];
  const packet = pimPacket(
    { type: 'join-prune', upstream: '10.0.0.2', holdtime: 210, groups },
    V4.from,
  );
  expect(packet).toMatchObject({ destination: '224.0.0.13', ttl: 1, protocol: 103 });
  expect(packet.payload).toEqual(
    bytes('2300d7e0 01000a000002 000100d2 01000020e8010101 00010000 010004200a010005'),
  );
});

test('every message is read back, and refused once a bit has flipped', () => {
  for (const { message, packet } of ALL) {
    expect(decodePim(packet)).toEqual(message);
    const payload = Buffer.from(packet.payload);
    payload[5] ^= 1;
    expect(() => decodePim({ ...packet, payload })).toThrow(ChecksumError);
  }
});

test('a damaged message with a sound checksum is decoded or refused, and nothing else', () => {
  const damage = fc.tuple(fc.constantFrom(...ALL), fc.nat(), fc.nat(255), fc.nat(8));
  const property = fc.property(damage, ([{ packet }, at, value, cut]) => {
    const payload = Buffer.from(packet.payload.subarray(0, packet.payload.length - cut));
    payload[at % payload.length] = value;
    payload.writeUInt16BE(pimChecksum(packet, payload.fill(0, 2, 4)), 2);
    try {
      return 'type' in decodePim({ ...packet, payload });
    } catch (error) {
      return error instanceof DecodeError;
    }
  });
  fc.assert(property, { seed: 7761, numRuns: 2000 });
});

describe('S-PMSI Joins', () => {
  const lsp = { type: 'p2mp', root: '192.0.2.1', opaque: '01000400000007' };
  const FEC = '06 0001 04 c0000201 0007 01000400000007';
  const [S6, G6] = ['20010db8000100000000000000000005', 'ff0e0000000000000000000000000001'];
  const flow4 = { source: V4.source, group: V4.group };
  const flow6 = { source: V6.source, group: V6.group };

  test.each([
    ['ipv4', { ...flow4, tunnel: '232.9.9.9' }, '01 0010 00 0a010005 ef010101 e8090909'],
    ['ipv4', { ...flow4, source: '*', tunnel: lsp }, `02 0020 00 00000000 ef010101 ${FEC} 000000`],
    ['ipv6', { ...flow6, tunnel: lsp }, `03 0038 00 ${S6} ${G6} ${FEC} 000000`],
    ['ipv6', { ...flow6, tunnel: '232.9.9.9' }, `04 0028 00 ${S6} ${G6} e8090909`],
    [
      'ipv4',
      { source: '*', group: '*', tunnel: '232.9.9.9' },
      '01 0010 00 00000000 00000000 e8090909',
    ],
  ])('%s %j has the layout of its specification', (version, one, hex) => {
    expect(encodeSpmsiJoins([one], version)).toEqual([bytes(hex)]);
    expect(decodeSpmsiJoins(bytes(hex + hex), version)).toEqual([one, one]);
  });

  test('a datagram holds many of one type', () => {
    const joins = Array.from({ length: 101 }, (_, n) => ({
      ...flow4,
      tunnel: n === 50 ? lsp : '232.9.9.9',
    }));
    expect(encodeSpmsiJoins(joins, 'ipv4').map((one) => [one[0], one.length])).toEqual([
      [1, 81 * 16],
      [2, 32],
      [1, 19 * 16],
    ]);
  });

  test.each([
    ['01 0010 00 0a010005 ef010101 e8090909 01', 'cut short'],
    ['01 0000 00', "can't have 0 bytes"],
    ['01 0010 00 0a010005 ef010101 0a090909', 'not multicast'],
    ['01 0010 00 0a010005 ef010101 e8090909 09 0004 00', 'mixes types'],
  ])('%s is refused', (hex, cause) => {
    expect(() => decodeSpmsiJoins(bytes(hex), 'ipv4')).toThrow(cause);
  });
});

describeWith(['corpus'], 'the PIM messages of the corpus', () => {
  function packetsOf(name) {
    const file = readFileSync(join(process.env.MVPND_CORPUS, 'captures', name));
    const u32 = (at) => (file[0] === 0xa1 ? file.readUInt32BE(at) : file.readUInt32LE(at));
    const packets = [];
    for (let at = 24; at < file.length; at += 16 + u32(at + 8)) {
      const frame = file.subarray(at + 16, at + 16 + u32(at + 8));
      if ([0x0800, 0x86dd].includes(frame.readUInt16BE(12)))
        packets.push(readIp(frame.subarray(14), true));
    }
    return packets.filter(({ protocol }) => protocol === 103);
  }

  /** The counts are tshark's. It too finds three of the assortment's checksums wrong. */
  test.each([
    ['tcpdump/PIM-DM_pruning', 33, []],
    ['tcpdump/PIM-SM_join_prune', 43, []],
    ['tcpdump/PIM_register_register-stop', 2, []],
    ['tcpdump/PIMv2_bootstrap', 8, []],
    ['tcpdump/PIMv2_hellos', 6, []],
    ['freertr/pim-igmp-mld', 53, []],
    // Frames 110 and 228 are Grafts that end after their header.
    ['tcpdump/pim-packet-assortment', 245, [110, 151, 196, 206, 228]],
  ])('%s decodes', (name, count, faulty) => {
    const packets = packetsOf(`${name}.pcap`);
    expect(packets).toHaveLength(count);
    packets.forEach((packet, at) => {
      if (faulty.includes(at + 1)) return expect(() => decodePim(packet)).toThrow(DecodeError);
      const message = decodePim(packet);
      expect(decodePim({ ...packet, payload: encodePim(message, packet) })).toEqual(message);
    });
  });

  test("we write a Cisco router's Join(*,G) byte for byte", () => {
    const packet = packetsOf('tcpdump/PIM-SM_join_prune.pcap').find(
      ({ payload }) => payload[0] === 0x23,
    );
    const joins = [{ address: '1.1.1.1', wildcard: true, rpt: true }];
    const groups = [{ group: singleGroup('239.123.123.123'), joins, prunes: [] }];
    expect(
      encodePim({ type: 'join-prune', upstream: '10.0.0.13', holdtime: 210, groups }, packet),
    ).toEqual(packet.payload);
  });
});
