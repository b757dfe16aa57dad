import { join } from 'node:path';
import { PduReader } from '../../src/ldp/wire/pdu';
import { outputOf } from '../interop/processes';
import { describeWith } from '../support/requirements';
import { decode, passes, ScriptedLsr } from './support';

/** The LDP datagrams and the TCP streams of a capture. Retransmissions may overlap. */
async function read(name) {
  const file = join(process.env.MVPND_CORPUS, 'captures', name);
  const fields = ['ip.src', 'tcp.stream', 'tcp.seq', 'tcp.payload', 'udp.payload'].flatMap(
    (field) => ['-e', field],
  );
  const filter = '(tcp.port == 646 && tcp.len > 0) || udp.port == 646';
  const text = await outputOf('tshark', [
    '-n',
    '-r',
    file,
    '-Y',
    filter,
    '-T',
    'fields',
    ...fields,
  ]);
  const parts = new Map();
  text
    .trimEnd()
    .split('\n')
    .forEach((line, index) => {
      const [from, stream, sequence, segment, datagram] = line.split('\t');
      const key = datagram ? index : `${from} ${stream}`;
      const part = parts.get(key) ?? { from, isStream: !datagram, bytes: [] };
      Buffer.from(datagram || segment, 'hex').forEach(
        (byte, offset) => (part.bytes[Number(sequence || 1) - 1 + offset] = byte),
      );
      parts.set(key, part);
    });
  return [...parts.values()].map((part) => ({ ...part, bytes: Buffer.from(part.bytes) }));
}

function pdusOf(bytes) {
  const pdus = [];
  for (let at = 0; at < bytes.length; at += pdus.at(-1).length)
    pdus.push(bytes.subarray(at, at + 4 + bytes.readUInt16BE(at + 2)));
  return pdus;
}

async function countMessages(name) {
  const counts = {};
  for (const { bytes } of await read(name)) {
    expect([...new PduReader().push(bytes)]).toHaveLength(pdusOf(bytes).length);
    for (const { message, error } of decode(bytes)) {
      expect(error).toBeUndefined();
      counts[message.type] = 1 + (counts[message.type] ?? 0);
    }
  }
  return counts;
}

describeWith(['corpus', 'tshark'], 'LDP from other implementations', () => {
  test('every message decodes', async () => {
    expect(await countMessages('tcpdump/mpls-ldp-hello.pcap')).toEqual({ hello: 1 });
    expect(await countMessages('tcpdump/ldp-common-session.pcap')).toEqual({
      notification: 1,
      hello: 9,
      initialization: 1,
      keepalive: 2,
      address: 2,
      mapping: 15,
      withdraw: 5,
      release: 5,
    });
    // Three sessions.
    expect(await countMessages('freertr/mldp.pcap')).toMatchObject({ initialization: 6 });
  });

  test("freeRtr's side of a session builds its LSPs through us, and takes them down", async () => {
    const parts = (await read('freertr/mldp.pcap')).filter(({ from }) => from === '10.0.3.3');
    const ldp = { interfaces: 'all' };
    const lab = await passes({
      defaults: { as: 65000 },
      nodes: {
        root: { 'router-id': '2.2.2.1', ldp },
        us: { 'router-id': '10.0.3.2', ldp },
        leaf: { 'router-id': '10.0.3.3' },
      },
      links: [
        ['root', 'us'],
        ['us', 'leaf'],
      ],
      steps: [{ wait: '1s' }],
    });
    const lsr = new ScriptedLsr(lab, '10.0.3.3', '10.0.3.2', 'to-us');
    lsr.hello(parts.find(({ isStream }) => !isStream).bytes).dial();
    const pdus = pdusOf(parts.find(({ isStream }) => isStream).bytes);
    const leaving = pdus.findIndex((bytes) => decode(bytes)[0].message.type === 'withdraw');
    for (const bytes of pdus.slice(0, leaving)) lsr.send(bytes);

    const entries = await lab.rows('us', 'labels', { protocol: 'mldp' });
    const toLeaf = entries.filter(({ branches }) => branches[0].interface === 'to-leaf');
    // The labels are as tshark reads them.
    expect(Object.fromEntries(toLeaf.map(({ fec, branches }) => [fec, branches[0].label]))).toEqual(
      {
        [`mldp-p2mp 2.2.2.1 lsp-id ${0x3c55f143}`]: 720739,
        'mldp-p2mp 2.2.2.1 lsp-id 1001': 256209,
        'mldp-mp2mp 2.2.2.1 lsp-id 2002': 852301,
      },
    );
    expect(await lab.rows('root', 'lsps', { role: 'root', state: 'up' })).toHaveLength(3);
    expect(lsr.received.filter(({ fec }) => fec?.[0].type === 'mp2mp-up')).toHaveLength(1);

    for (const bytes of pdus.slice(leaving)) lsr.send(bytes);
    expect([lsr.closed, lsr.take('notification')]).toEqual([false, []]);
    expect(await lab.rows(undefined, 'lsps')).toEqual([]);
  });
});
