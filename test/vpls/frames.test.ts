import { configFrom } from '../../src/config/config';
import { parseSource } from '../../src/config/document';
import { udpPacket, writeIp } from '../../src/core/ip';
import { membershipPacket } from '../../src/membership/wire/encode';
import { bridged, frame, mac, mesh, pe } from './bridge-lab';

const G = '239.1.1.1';
const GROUP_MAC = '01:00:5e:01:01:01';
const drops = async (lab, node) =>
  Object.fromEntries(
    (await lab.rows(node, 'discards')).map(({ reason, packets }) => [reason, packets]),
  );
/** `tags` is what stands before the EtherType. */
const ipFrame = (from, tags, packet) =>
  frame(from, GROUP_MAC, `${tags} 0800 ${writeIp(packet).toString('hex')}`);
const report = (from, tags = '') =>
  ipFrame(from, tags, membershipPacket(`10.0.0.${from}`, { type: 'join', version: 2, group: G }));
const data = (tags = '') =>
  ipFrame(
    1,
    tags,
    udpPacket('10.0.0.1', G, 9, { sourcePort: 1, destinationPort: 9, payload: Buffer.alloc(8) }),
  );

describe('the limits of draft-serbest-l2vpn-vpls-mcast-02 §4', () => {
  /** How many of ten frames, sent 100 ms apart, arrive. */
  const passing = (lab, host, bytes) =>
    Array.from({ length: 10 }, () => lab.send(host, bytes)).filter((hosts) => hosts.length > 0)
      .length;

  test.each([
    ['broadcast-limit', frame(1), frame(2), frame(1, mac(99))],
    ['unknown-unicast-limit', frame(1, mac(99)), frame(2, mac(99)), frame(1)],
  ])(
    '%s holds one port to its rate, and counts the rest',
    async (key, limited, ofOtherPort, otherKind) => {
      const circuits = ['to-h1', 'to-h2', 'to-h3'];
      const lab = await bridged({ 1: { tv: { circuits, [key]: 3 } } });
      // A second's worth at once, and 2.7 more in the 900 ms up to the last.
      expect(passing(lab, 'h1', limited)).toBe(5);
      expect(await drops(lab, 'pe1')).toEqual({ [`tv: to-h1 is over its ${key}`]: 5 });
      expect(lab.logs.filter(({ message }) => message.includes(key))).toMatchObject([
        { port: 'to-h1' },
      ]);
      expect(passing(lab, 'h2', ofOtherPort)).toBe(5);
      for (const bytes of [otherKind, frame(1, mac(2)), frame(1, '01:80:c2:00:00:00'), data()])
        expect(passing(lab, 'h1', bytes)).toBe(10);
      expect(lab.send('h1', limited)).toEqual(['h2', 'h3']);
    },
  );
});

test('a frame that goes nowhere is counted with its reason', async () => {
  const lab = await bridged({ 1: { tv: { circuits: ['to-h1', 'to-h2'], 'igmp-snooping': true } } });
  lab.send('h1', frame(7));
  lab.send('h1', frame(1, mac(7)));
  lab.send('h1', data());
  await lab.setLink(['pe1', 'h2'], false);
  lab.send('h1', frame(1));
  lab.send('h1', frame(1, mac(99)));
  expect(await drops(lab, 'pe1')).toEqual({
    "tv: a frame's destination is on the side that it came from": 1,
    'tv: no other port wants the flow': 1,
    'tv: a frame has no other port to be flooded to': 2,
  });
});

describe('with snooping', () => {
  const snooping = () => bridged(mesh({ 'pw-id': 1, 'igmp-snooping': true, 'pim-snooping': true }));

  test.each(['8100 0064', '88a8 00c8 8100 0064'])(
    'frames tagged %s are flooded unchanged, and share no state with untagged ones',
    async (tags) => {
      const lab = await snooping();
      expect(lab.send('h2', report(2, tags))).toEqual(['h1', 'h3']);
      expect(lab.send('h1', data())).toEqual([]);
      lab.send('h3', report(3));
      expect(lab.send('h1', data())).toEqual(['h3']);
      expect(lab.send('h1', data(tags))).toEqual(['h2', 'h3']);
    },
  );

  test('a tag with only a priority counts as none, and stays on the frame', async () => {
    const lab = await snooping();
    lab.send('h2', report(2, '8100 c000'));
    expect(lab.send('h1', data())).toEqual(['h2']);
    expect(lab.send('h1', data('8100 a000'))).toEqual(['h2']);
  });
});

test('the log, the view and explain say when a pseudowire falls back to MPLS in UDP', async () => {
  const state = async (...steps) => {
    const lab = await bridged(mesh({ 'pw-id': 1 }, [1, 2]), steps);
    expect([lab.send('h1', frame(1)), lab.send('h1', frame(1))]).toEqual([['h2'], ['h2']]);
    const {
      steps: [ports],
    } = await lab.control('pe1').explain({ vrf: 'tv', source: '10.0.0.1', group: G });
    const warnings = lab.logs.filter(({ message }) => message.includes('MPLS in UDP'));
    return [
      (await lab.port('pe1', 2)).transport,
      warnings.map(({ peer }) => peer),
      ports.text.includes('MPLS in UDP'),
    ];
  };
  expect(await state()).toEqual(['lsp', [], false]);
  expect(await state({ configure: { node: 'p', ldp: null } }, { wait: '20s' })).toEqual([
    'udp',
    [pe(2)],
    true,
  ]);
});

describe('check', () => {
  const wire = (peer) => ({ pseudowires: [{ peer, 'in-label': 100, 'out-label': 200 }] });
  const warningsOf = (tv, more) =>
    configFrom(
      parseSource(
        JSON.stringify({ 'router-id': pe(1), as: 65000, vpls: { tv }, ...more }),
        'pe.yaml',
      ),
    ).warnings;
  const ldp = { interfaces: 'all' };

  test.each([
    [wire(pe(2)), {}, /tv has no LSPs .* MPLS in UDP/],
    [{ 'pw-id': 1, pseudowires: [pe(2)] }, { ldp: { interfaces: [] } }, /MPLS in UDP/],
    [{ bgp: { 'route-targets': ['65000:1'], 've-id': 1 } }, {}, /MPLS in UDP/],
    [wire('2001:db8::2'), { ldp }, /is IPv6.* MPLS in UDP/],
    [
      { bgp: { 'route-targets': ['65000:1'], 've-id': 1 } },
      { ldp, address: '2001:db8::1' },
      /IPv6 address.* MPLS in UDP/,
    ],
    [{ 'pim-snooping': true, 'igmp-snooping': false }, {}, /hosts on this VPLS get no multicast/],
    [{ 'igmp-snooping': true, 'unknown-groups': 'drop' }, {}, /a PIM router gets no flow/],
  ])('warns of %j with %j', (tv, more, warning) => {
    expect(warningsOf(tv, more)).toContainEqual(expect.stringMatching(warning));
  });

  test('has nothing against a pseudowire with LDP, or an instance without any', () => {
    expect([...warningsOf(wire(pe(2)), { ldp }), ...warningsOf({ circuits: ['eth1'] })]).toEqual(
      [],
    );
  });
});
