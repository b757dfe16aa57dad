import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TcpFramer } from '../../src/capture/frames';
import { PcapWriter } from '../../src/capture/pcap-writer';
import { outputOf } from '../interop/processes';
import { edgeLab, msdpListener } from '../mvpn/edge-support';
import { describeWith } from '../support/requirements';

/** All that a lab sends while hosts of every version come and go, and a source is announced by MSDP. */
async function capture(file) {
  const lab = await edgeLab({
    all: {
      'any-source': 'source-trees',
      'rendezvous-points': ['10.9.0.1'],
      'site-addresses': ['10.9.0.1'],
    },
    pe1: { msdp: { 'local-address': '10.1.0.1', peers: ['10.1.0.3'] } },
    pe2: { interfaces: [{ name: 'lan0', igmp: 2, mld: 1 }] },
    pe3: { interfaces: [{ name: 'to-h3', igmp: 1 }] },
  });
  const { network, hosts } = lab.driver;
  const pcap = new PcapWriter(file);
  const framer = new TcpFramer();
  network.frames.frames$.subscribe(({ time, frame }) => pcap.write(time, frame));
  network.segments$.subscribe((segment) =>
    framer.framesOf(segment).forEach((frame) => pcap.write(segment.time, frame)),
  );
  await msdpListener(lab, 'r1', '10.1.0.3');
  for (const action of ['join', 'leave']) {
    for (const name of ['h1', 'h2', 'h3']) {
      await hosts.get(name)[action]({ source: '10.7.0.1', group: '239.1.1.1' });
      await hosts.get(name)[action]({ source: '2001:db8:7::1', group: 'ff0e::1' });
    }
    await hosts.get('h1').send({ id: 1, group: '239.2.2.2', count: 2, size: 64, rate: 100 });
    lab.clock.advance(40_000);
  }
  pcap.close();
}

describeWith(['tshark'], 'tshark', () => {
  test('accepts our IGMP, MLD and MSDP, and reads the values that we mean', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'mvpnd-'));
    const file = join(folder, 'edge.pcap');
    try {
      await capture(file);
      const fields = [
        ...[
          '_ws.expert.message',
          'igmp.checksum.status',
          'icmpv6.checksum.status',
          'igmp.version',
          'igmp.type',
          'igmp.max_resp',
          'igmp.qqic',
          'igmp.record_type',
          'igmp.saddr',
        ],
        ...[
          'icmpv6.type',
          'icmpv6.mld.maximum_response_code',
          'icmpv6.mld.source_address',
          'icmpv6.mldr.mar.record_type',
          'msdp.type',
          'msdp.sa.rp_addr',
          'msdp.sa.src_addr',
          'msdp.sa.group_addr',
        ],
      ];
      const text = await outputOf('tshark', [
        '-n',
        '-r',
        file,
        '-Y',
        'igmp || icmpv6 || msdp',
        '-T',
        'fields',
        ...fields.flatMap((field) => ['-e', field]),
      ]);
      const rows = text
        .split('\n')
        .filter(Boolean)
        .map((line) => line.split('\t'));
      expect(
        rows.filter(([complaint, igmp, mld]) => complaint || !/^1?$/.test(igmp + mld)),
      ).toEqual([]);
      expect(
        [...new Set(rows.map((row) => row.slice(3).filter(Boolean).join(' ')))].sort(),
      ).toEqual(
        [
          ...['1 0x11', '1 0x12', '2 0x11 100', '2 0x11 10', '2 0x16 0', '2 0x17 0'],
          ...[
            '3 0x11 100 125',
            '3 0x11 10 125 10.7.0.1',
            '3 0x22 1 10.7.0.1',
            '3 0x22 5 10.7.0.1',
            '3 0x22 6 10.7.0.1',
          ],
          ...[
            '130',
            '131',
            '132',
            '130 10000',
            '130 1000 2001:db8:7::1',
            '143 1',
            '143 5',
            '143 6',
          ],
          ...['4', '1 10.9.0.1 10.1.0.2 239.2.2.2'],
        ].sort(),
      );
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
});
