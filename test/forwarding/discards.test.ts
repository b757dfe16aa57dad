import { udpPacket, writeIp } from '../../src/core/ip';
import { Counters } from '../../src/forwarding/counters';
import { VirtualClock } from '../../src/platform/memory/virtual-clock';
import { runLab } from '../support/lab';
import { hex } from '../support/scripted-peer';

const [source, group] = ['10.1.0.2', '232.1.1.1'];
const FLOW = { vrf: 'blue', source, group };
const JOIN = { join: { node: 'h2', source, group } };
const ARRIVES = { expect: { packets: { from: 'h1', group, receivers: ['h2'] }, within: '10s' } };
const TUNNELS = {
  udp: [{}, {}],
  mldp: [{ ldp: {} }, { inclusive: 'mldp-p2mp' }],
  gre: [{ pim: { interfaces: 'all' } }, { inclusive: 'pim-ssm' }],
};

/** h1 - pe1 - p - pe2 - h2, once h2's join has settled. */
function line({ tunnel = 'udp', core = {}, p = {}, blue1 = {}, blue2 = {}, steps = [] } = {}) {
  const [protocols, inclusive] = TUNNELS[tunnel];
  const pe = (n, more) => ({
    'router-id': `192.0.2.${n}`,
    bgp: { neighbors: [`192.0.2.${3 - n}`] },
    vrfs: {
      blue: { 'route-targets': ['65000:1'], interfaces: [`to-h${n}`], ...inclusive, ...more },
    },
  });
  return runLab({
    defaults: { as: 65000, forwarder: true, ...protocols },
    nodes: {
      pe1: pe(1, { prefixes: ['10.1.0.0/24'], ...blue1 }),
      p: { 'router-id': '192.0.2.9', ...p },
      pe2: pe(2, blue2),
    },
    hosts: ['h1', 'h2'],
    links: [
      ['pe1', 'p'],
      { between: ['p', 'pe2'], ...core },
      { between: ['pe1', 'h1'], subnets: ['10.1.0.0/24'] },
      { between: ['pe2', 'h2'], subnets: ['10.2.0.0/24'] },
    ],
    steps: [JOIN, { wait: '30s' }, ...steps],
  });
}

const discards = async (lab, node) =>
  (await lab.rows(node, 'discards')).map(({ reason, packets }) => `${packets} ${reason}`);
const forwarderOf = (lab, node) => lab.control(node).speaker.forwarder;

/** Sends a frame from h1, and returns whether h2's link carries a UDP packet afterwards. */
async function crosses(lab, header, from = source) {
  const { frames } = lab.driver.network;
  const datagram = { sourcePort: 9, destinationPort: 9, payload: Buffer.alloc(8) };
  const packet = writeIp(udpPacket(from, group, 9, datagram));
  let arrived = false;
  frames.open('h2', 'to-pe2', (frame) => (arrived ||= frame[23] === 17));
  frames
    .open('h1', 'to-pe1', () => undefined)
    .send(Buffer.concat([hex(`01005e010101 020000000002 ${header}`), packet]));
  await lab.clock.sleep(100);
  return arrived;
}

test.each([
  ['8100 0064 0800', ['1 a frame on to-h1 has a VLAN tag']],
  ['88a8 0064 0800', ['1 a frame on to-h1 has a VLAN tag']],
  ['8100 a000 8100 0064 0800', ['1 a frame on to-h1 has a VLAN tag']],
  ['8100 a000 0800', []],
])('a packet behind %s leaves the discards %j', async (header, reasons) => {
  const lab = await line();
  expect(await crosses(lab, header)).toBe(reasons.length === 0);
  expect(await discards(lab, 'pe1')).toEqual(reasons);
});

test('a packet from a link-local source is counted', async () => {
  const lab = await line();
  expect(await crosses(lab, '0800', '169.254.0.1')).toBe(false);
  expect(await discards(lab, 'pe1')).toEqual(["1 a packet's source is not routable"]);
});

test.each(Object.keys(TUNNELS))('a sound network on %s discards nothing', async (tunnel) => {
  const lab = await line({ tunnel, steps: [ARRIVES] });
  expect(await lab.rows(undefined, 'discards')).toEqual([]);
});

// The customer's packet has 1400 bytes. A label adds 4, and GRE over IPv4 24.
test.each([
  ['mldp', 1404],
  ['gre', 1424],
])('%s over the MTU is counted, and the log asks once for %i', async (tunnel, needed) => {
  const steps = [{ send: { node: 'h1', group, size: 1372, count: 3 } }, { wait: '1s' }];
  const tight = await line({ tunnel, core: { mtu: needed - 1 }, steps });
  expect(await discards(tight, 'p')).toEqual(['3 a frame is lost on to-pe2: it is over the MTU']);
  expect(tight.logs.filter(({ level }) => level === 'warn')).toMatchObject([
    { node: 'p', interface: 'to-pe2', mtu: needed - 1, needed },
  ]);
  const roomy = await line({ tunnel, core: { mtu: needed }, steps });
  expect(await roomy.rows('pe2', 'counters', { vrf: 'blue' })).toMatchObject([{ delivered: 3 }]);
});

test.each([
  [{ to: '2001:db8::2' }, 'MPLS in UDP: 2001:db8::2 is IPv6, and our address is IPv4'],
  [{ to: '192.0.2.77' }, 'MPLS in UDP: there is no route to 192.0.2.77'],
  [{ to: '198.18.0.3', interface: 'to-p' }, 'the neighbor 198.18.0.3 on to-p is unresolved'],
  [
    { to: '198.18.0.2', interface: 'eth9' },
    'the outgoing interface eth9 is not in forwarder.interfaces',
  ],
])('copies on the branch %j are counted', async (branch, reason) => {
  const lab = await line();
  const port = { via: 'tunnel', tunnel: 'any', branches: [{ ...branch, label: 99 }] };
  // More than may wait for a neighbor.
  for (let n = 0; n < 70; n++) forwarderOf(lab, 'pe1').sendFrameOnTunnel(port, Buffer.alloc(60));
  await lab.clock.sleep(4000);
  expect(await discards(lab, 'pe1')).toEqual([`70 ${reason}`]);
});

test('a copy for a link that is down is counted', async () => {
  const lab = await line({ steps: [{ fail: { link: ['pe1', 'p'] } }] });
  const branches = [{ to: '198.18.0.2', interface: 'to-p', label: 99 }];
  forwarderOf(lab, 'pe1').sendFrameOnTunnel(
    { via: 'tunnel', tunnel: 'any', branches },
    Buffer.alloc(60),
  );
  expect(await discards(lab, 'pe1')).toEqual(['1 the outgoing interface to-p is down']);
});

test('a route entry with no outgoing interface counts its packets', async () => {
  const lab = await line();
  const entry = { kind: 'route', ...FLOW, incoming: ['to-h1'], outgoing: [] };
  forwarderOf(lab, 'pe1').plane.apply({ action: 'set', entry });
  await crosses(lab, '0800');
  expect(await discards(lab, 'pe1')).toEqual([`1 (${source},${group}) has no outgoing interface`]);
});

test('a VRF without interfaces counts what it is handed', async () => {
  const lab = await line({ blue2: { interfaces: [], joins: [{ source, group }] } });
  await crosses(lab, '0800');
  expect(await discards(lab, 'pe2')).toEqual(['1 blue has no interface in use']);
});

test('many flows do not crowd out other reasons', () => {
  const counters = new Counters(new VirtualClock());
  for (let n = 0; n < 300; n++) counters.discard(`there is no route for (10.0.0.1,ff3e::${n})`);
  counters.discard('the outgoing interface eth0 is down', 2);
  expect([...counters.discards].slice(256)).toEqual([
    ['there is no route for another flow', 44],
    ['the outgoing interface eth0 is down', 2],
  ]);
});

describe('a failed expectation says where the packets died', () => {
  const PROBES = { expect: { trace: { ...FLOW, packets: 3 }, within: '1s' } };
  const deaf = { tunnel: 'mldp', p: { forwarder: { interfaces: ['to-pe1'] } } };

  test.each([
    [
      { ...deaf, steps: [ARRIVES] },
      /h2 got 0 of 5.*p discarded 5: the outgoing interface to-pe2 is not in.*pe1\/blue took in 5/,
    ],
    [
      { ...deaf, steps: [PROBES] },
      /pe2\/blue got 0 of 3.*p discarded 3: the outgoing interface to-pe2/,
    ],
    [
      { tunnel: 'mldp', p: { forwarder: false }, steps: [ARRIVES] },
      /no node has discarded any.*p runs no forwarder/,
    ],
    [
      { blue1: { interfaces: [] }, steps: [ARRIVES] },
      /pe1 discarded 5: multicast came in on to-h1, which is in no VRF/,
    ],
    [{ steps: [{ fail: { link: ['pe1', 'h1'] } }, ARRIVES] }, /the link pe1 - h1 is down/],
    [{ steps: [{ fail: 'p' }, ARRIVES] }, /pe1 discarded 5: .*p has failed/],
  ])('case %#', async (options, text) => {
    await expect(line(options)).rejects.toThrow(text);
  });

  test('but not what became of another group', async () => {
    const other = { send: { node: 'h1', group: '232.2.2.2', count: 2000 } };
    const { message } = await line({ ...deaf, steps: [other, ARRIVES] }).catch((error) => error);
    expect(message.match(/\w+ discarded/g)).toEqual(['p discarded']);
  });

  test('in a VPLS too', async () => {
    const pe = (n, out) => ({
      'router-id': `192.0.2.${n}`,
      vpls: {
        v: {
          circuits: [`to-h${n}`],
          pseudowires: [{ peer: `192.0.2.${3 - n}`, 'in-label': 100, 'out-label': out }],
        },
      },
    });
    const circuit = (n) => ({
      between: [`pe${n}`, `h${n}`],
      subnets: ['10.1.0.0/24'],
      addresses: { [`pe${n}`]: 'none', [`h${n}`]: n + 1 },
    });
    const lab = {
      defaults: { as: 65000 },
      nodes: { pe1: pe(1, 101), pe2: pe(2, 100) },
      hosts: ['h1', 'h2'],
      links: [['pe1', 'pe2'], circuit(1), circuit(2)],
      steps: [JOIN, ARRIVES],
    };
    await expect(runLab(lab)).rejects.toThrow(
      /pe2 discarded 5: label 101 is unknown.*pe1\/v took in 5/,
    );
  });
});
