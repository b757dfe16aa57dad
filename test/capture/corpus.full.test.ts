import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { decodeFile } from '../../src/capture/decode';
import { jsonLine } from '../../src/cli/decode-json';
import { textOf } from '../../src/cli/decode-text';
import { Sandbox } from '../support/program';
import { describeWith } from '../support/requirements';

const FIELDS = {
  bgp: 'bgp.type',
  ldp: 'ldp.msg.type',
  rsvp: 'rsvp.msg',
  pim: 'pim.type',
  igmp: 'igmp.type',
  mld: 'icmpv6.type',
  msdp: 'msdp.type',
  bmp: 'bmp.type',
};
const MLD_TYPES = ['130', '131', '132', '143'];

/**
 * freeRtr resends old bytes and new ones in one segment. tshark calls that out of order and
 * reads none of it, so it misses this many messages.
 */
const MISSED_BY_TSHARK = {
  'freertr/bgp-mvpn-ipv6.pcap': 1,
  'freertr/bgp-mvpn.pcap': 1,
  'freertr/mldp.pcap': 4,
  'freertr/msdp.pcap': 3,
};

const MALFORMED = {
  // An mLDP root of the IPv6 family with four bytes.
  'freertr/bgp-mvpn-ipv6.pcap': [35, 39],
  // The capture ends inside an UPDATE. tshark passes over it in silence.
  'netgauze/301-BGP-CISCO-pretag.pcap': [5],
  // MP_REACH_NLRI comes twice, flagged as well-known.
  'tcpdump/bgp-addpath.pcap': [1],
  // Two Grafts without a body, and three wrong checksums.
  'tcpdump/pim-packet-assortment.pcap': [110, 151, 196, 206, 228],
  // A wrong checksum.
  'tcpdump/rsvp_cap.pcap': [1],
};

const run = (program, args) =>
  execFileSync(program, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] })
    .replace(/\n$/, '')
    .split('\n');

describeWith(['corpus', 'tshark', 'mergecap', 'capinfos'], 'decoding the corpus', () => {
  const sandbox = new Sandbox();
  const folder = join(process.env.MVPND_CORPUS, 'captures');
  const names = readdirSync(folder, { recursive: true })
    .filter((name) => /\.pcap(ng)?$/.test(name))
    .sort();
  const framesByName = new Map();

  beforeAll(() => {
    const [files, merged] = [
      names.map((name) => join(folder, name)),
      join(sandbox.folder, 'all.pcapng'),
    ];
    run('mergecap', ['-a', '-w', merged, ...files]);
    const fields = [
      'frame.protocols',
      'tcp.analysis.out_of_order',
      'tcp.analysis.fast_retransmission',
      ...Object.values(FIELDS),
    ].flatMap((field) => ['-e', field]);
    const rows = run('tshark', [
      '-n',
      '-r',
      merged,
      '-d',
      'tcp.port==1790,bmp',
      '-T',
      'fields',
      ...fields,
    ]);
    run('capinfos', ['-Tcr', ...files]).forEach((line, index) =>
      framesByName.set(names[index], rows.splice(0, Number(line.split('\t')[1]))),
    );
  }, 60_000);
  afterAll(() => sandbox.close());

  test.each(names)('%s has the messages that tshark finds, frame by frame', async (name) => {
    const theirs = [];
    const resent = new Set();
    framesByName.get(name).forEach((row, index) => {
      const [layers, outOfOrder, fastRetransmission, ...columns] = row.split('\t');
      if (outOfOrder) resent.add(index + 1);
      // tshark reads a fast retransmission again, and so counts its message twice.
      if (fastRetransmission) return;
      // PIM version 1 travels as IGMP, and tshark gives it the type field of neither.
      if (layers.includes('igmp:pim')) return void theirs.push(`${index + 1} igmp`);
      Object.keys(FIELDS).forEach((protocol, column) => {
        for (const type of columns[column].split(',').filter(Boolean))
          if (protocol !== 'mld' || MLD_TYPES.includes(type))
            theirs.push(`${index + 1} ${protocol}`);
      });
    });

    const all = [];
    for await (const batch of decodeFile(join(folder, name))) all.push(...batch);
    const isMissed = ({ frame }) =>
      resent.has(frame) && !theirs.some((one) => one.startsWith(`${frame} `));
    const ours = all
      .filter((decoded) => !isMissed(decoded) && !decoded.error?.endsWith('nothing follows'))
      .flatMap(({ frame, protocol, message }) =>
        [protocol, ...(message?.bgp ?? []).map(() => 'bgp')].map((one) => `${frame} ${one}`),
      );

    expect(ours.sort()).toEqual(theirs.sort());
    expect(all.filter(isMissed)).toHaveLength(MISSED_BY_TSHARK[name] ?? 0);
    expect(all.filter(({ error }) => error).map(({ frame }) => frame)).toEqual(
      MALFORMED[name] ?? [],
    );
    for (const decoded of all) {
      expect(JSON.parse(jsonLine(decoded)).protocol).toBe(decoded.protocol);
      expect(textOf(decoded) + jsonLine(decoded)).not.toMatch(/undefined|\[object|"Buffer"/);
    }
  });
});
