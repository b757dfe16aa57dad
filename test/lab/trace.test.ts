import { renderTrace } from '../../src/cli/render-trace';
import { traceFlow } from '../../src/lab/trace';
import { LOOP, Walk } from '../../src/lab/trace/walk';
import { star } from '../mvpn/star';
import { runLab } from '../support/lab';

const FLOW = { vrf: 'blue', source: '10.1.0.5', group: '232.1.1.1' };
const blue = (more = {}) => ({
  blue: { number: 1, 'route-targets': ['65000:1'], inclusive: 'mldp-p2mp', ...more },
});
const SOURCE = { prefixes: ['10.1.0.0/24'] };
const JOINED = { joins: [{ source: FLOW.source, group: FLOW.group }] };
const PES = { 1: blue(SOURCE), 2: blue(JOINED), 3: blue() };

test('the tree is drawn with the labels that the nodes have given out', async () => {
  const lab = await star(PES);
  const label = async (node) => (await lab.rows(node, 'lsps', { root: '192.0.2.1' }))[0].label;
  expect(renderTrace(await traceFlow(lab.driver, FLOW)).split('\n')).toEqual([
    '(10.1.0.5,232.1.1.1) in blue',
    'pe1  from its site',
    `└─ p  [${await label('p')}] on to-pe1`,
    `   ├─ pe2  [${await label('pe2')}] on to-p  delivers in blue`,
    `   └─ pe3  [${await label('pe3')}] on to-p  discards: no VRF takes the flow from this tunnel`,
    'each receiver gets one copy',
  ]);
});

test.each([
  [{ receivers: ['pe2', 'pe3'] }, 'pe3/blue gets it 0 times'],
  [{ receivers: [] }, 'pe2/blue gets it 1 time'],
  [{ through: ['pe3'] }, 'it goes through p'],
  [{ discards: [] }, 'it is discarded by pe3'],
  [{ group: '232.9.9.9' }, 'nobody has joined it'],
])('expecting %j fails', async (wanted, fault) => {
  const steps = [{ wait: '5s' }, { expect: { trace: { ...FLOW, ...wanted }, within: '100ms' } }];
  await expect(star(PES, steps)).rejects.toThrow(fault);
});

test('a receiver that two PEs replicate to under one label gets two copies, and the trace says so', async () => {
  const inclusive = 'ingress-replication';
  const lab = await star({
    1: blue({ ...SOURCE, inclusive, 'local-preference': 200 }),
    2: blue({ ...SOURCE, inclusive }),
    3: blue({ ...JOINED, inclusive }),
    4: blue({ ...JOINED, inclusive, 'upstream-selection': 'unicast-best' }),
  });
  const trace = await traceFlow(lab.driver, FLOW);
  expect(trace.ok).toBe(false);
  expect(renderTrace(trace)).toContain('pe3 gets 2 copies in blue');
});

test('a source that is attached nowhere is an error that names the fix', async () => {
  const lab = await star(PES);
  await expect(traceFlow(lab.driver, { ...FLOW, source: '10.9.9.9' })).rejects.toThrow(
    /name the node where it enters/,
  );
});

test('VPNs are told apart by their targets, whatever their VRFs are called', async () => {
  const vrf = (target, more) => ({ ...blue(more).blue, 'route-targets': [target] });
  const lab = await star({
    1: blue(SOURCE),
    2: { azure: vrf('65000:1', JOINED) },
    3: { blue: vrf('65000:2', JOINED) },
  });
  expect(await traceFlow(lab.driver, FLOW)).toMatchObject({
    ok: true,
    receivers: [{ node: 'pe2', vrf: 'azure' }],
  });
  await lab.settle(lab.driver.setUp({ link: ['p', 'pe2'] }, false));
  expect(await traceFlow(lab.driver, FLOW)).toMatchObject({
    ok: false,
    receivers: [{ node: 'pe2', copies: 0 }],
  });
  await expect(traceFlow(lab.driver, { ...FLOW, vrf: 'bleu' }, 'pe1')).rejects.toThrow(
    '"bleu" is not a VRF of pe1',
  );
});

test('a PE with only an aggregate over the source is not where the packet enters', async () => {
  const lab = await star({ ...PES, 3: blue({ prefixes: ['10.0.0.0/8'] }) });
  expect((await traceFlow(lab.driver, FLOW)).trees.map((tree) => tree.node)).toEqual(['pe1']);
});

test('a walk that meets no place twice is taken for a loop after 100,000 hops', () => {
  const topology = { portsOf: () => [], ownerOf: () => 'leaf', path: () => [] };
  const planes = new Map([['leaf', { fromCore: () => [{ kind: 'deliver', vrf: 'blue' }] }]]);
  const walk = new Walk(planes, topology, FLOW, { takeOver: () => [] });
  // The walk up to here would take seconds.
  walk.hops = 99_998;
  const copies = [16, 17, 18].map((label) => ({ kind: 'send', to: '192.0.2.2', labels: [label] }));
  const { next } = walk.visit({ node: 'root', interface: null, labels: [] }, copies, []);
  expect(next.map(({ discarded }) => discarded)).toEqual([[], [], [LOOP]]);
  expect([walk.hasLoop, walk.delivered]).toEqual([true, ['leaf/blue', 'leaf/blue']]);
});

test('a link-local group is not forwarded, even in a bidirectional range that holds it', async () => {
  const points = { 'rendezvous-points': [{ address: '10.2.0.1', mode: 'bidir', senders: true }] };
  const lab = await star({
    1: blue({ ...SOURCE, ...points, inclusive: 'mldp-mp2mp' }),
    2: blue({ prefixes: ['10.2.0.0/24'], ...points, inclusive: 'mldp-mp2mp' }),
  });
  const treeOf = async (group) => (await traceFlow(lab.driver, { ...FLOW, group })).trees[0];
  expect((await treeOf('224.0.1.5')).next).toHaveLength(1);
  expect(await treeOf('224.0.0.5')).toMatchObject({
    next: [],
    discarded: [expect.stringContaining('224.0.0.5')],
  });
});

test('a forwarder sends no MPLS in UDP to a PE of the other IP version', async () => {
  const pe = (n, address, more) => ({
    'router-id': `192.0.2.${n}`,
    address,
    bgp: { neighbors: [`192.0.2.${3 - n}`] },
    vrfs: blue({ ...more, inclusive: 'ingress-replication' }),
  });
  const { driver } = await runLab({
    defaults: { as: 65000, forwarder: true },
    nodes: { pe1: pe(1, '192.0.2.1', SOURCE), pe2: pe(2, '2001:db8::2', JOINED) },
    links: [['pe1', 'pe2']],
    steps: [{ wait: '5s' }],
  });
  expect(await traceFlow(driver, FLOW)).toMatchObject({
    ok: false,
    trees: [{ next: [], discarded: ['MPLS in UDP: 2001:db8::2 is IPv6, and our address is IPv4'] }],
  });
});
