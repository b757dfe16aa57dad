/** PIM between the PEs (RFC 6513 §5.2, §7.4.2; draft-rosen-l3vpn-mvpn-mspmsi-03 §7, §8). */
import { traceFlow } from '../../src/lab/trace';
import { runLab } from '../support/lab';

const [BLUE, RED, VIOLET] = ['65000:1', '65000:2', '65000:3'];
const SSM = { source: '10.1.0.5', group: '232.1.1.1' };
const SSM6 = { source: '2001:db8:1::5', group: 'ff3e::1' };
const ASM = { source: '10.1.0.5', group: '239.1.1.1' };
const ANY = { ...ASM, source: '*' };
/** What is joined, and a flow that it brings. Each has its own group, so one lab serves all. */
const TREES = [
  [SSM, SSM],
  [SSM6, SSM6],
  [ANY, ASM],
];
/** Holdtimes of 53 s. Any shorter, and a periodic join could pass for a prune override. */
const BRISK = { 'pe-pim': { 'hello-interval': '15s', 'join-interval': '15s' } };
const SITE = { prefixes: ['10.1.0.0/24', '2001:db8:1::/64'] };
const ALL_FLOWS = { source: 'any', group: 'any', tunnel: 'mldp-mp2mp' };
const RP = { 'rendezvous-points': [{ address: '10.1.0.1', groups: '239.0.0.0/8' }] };
const CORE = {
  'rendezvous-points': [
    { address: '192.0.2.100', groups: '239.0.0.0/8' },
    { address: '192.0.2.100', groups: '238.0.0.0/8', mode: 'bidir' },
  ],
};
const vrf = (...keys) =>
  Object.assign({ 'route-targets': [BLUE], 'c-multicast': 'pim' }, RP, ...keys);

/** The keys of every PE, and those of pe1 alone. */
const MODES = {
  'ingress replication': [{ inclusive: 'ingress-replication' }],
  'mLDP P2MP': [{ inclusive: 'mldp-p2mp' }],
  'RSVP-TE': [{ inclusive: 'rsvp-te-p2mp' }],
  'PIM-SSM': [{ inclusive: 'pim-ssm' }],
  'PIM-SM': [{ inclusive: 'pim-sm' }],
  'BIDIR-PIM': [{ inclusive: { tunnel: 'pim-bidir', 'provider-group': '238.1.1.1/32' } }],
  'inclusive MP2MP': [{ inclusive: 'mldp-mp2mp' }],
  'one unpartitioned MP2MP': [{ partitioning: 'unpartitioned' }, { inclusive: 'mldp-mp2mp' }],
  'MS-PMSI': [{ selective: [ALL_FLOWS] }],
  'single-tunnel MS-PMSI': [{ partitioning: 'hierarchical' }, { selective: [ALL_FLOWS] }],
};

async function start(pes) {
  const clients = { address: '192.0.2.0/26', 'route-reflector-client': true };
  const nodes = { p: { 'router-id': '192.0.2.100', bgp: { neighbors: [clients] } } };
  for (const [n, vrfs] of Object.entries(pes))
    nodes[`pe${n}`] = { 'router-id': `192.0.2.${n}`, bgp: { neighbors: ['192.0.2.100'] }, vrfs };
  const links = Object.keys(pes).map((n) => ['p', `pe${n}`]);
  const uses = (tunnel) => JSON.stringify(pes).includes(`"${tunnel}-`);
  // Most of the cost of a long wait is the core's own refreshes.
  const core = uses('pim') ? { pim: CORE } : { ldp: { 'hello-hold-time': '180s' } };
  const lab = await runLab({
    defaults: { as: 65000, forwarder: true, ...core, rsvp: uses('rsvp') ? {} : undefined },
    nodes,
    links,
  });
  const wait = (seconds) => lab.clock.advance(seconds * 1000);
  const act =
    (verb) =>
    async (n, flow, name = 'blue') => {
      await lab.control(`pe${n}`)[verb]({ vrf: name, ...flow });
      wait(verb === 'join' ? 0.1 : 7);
    };
  wait(10);
  return {
    ...lab,
    wait,
    join: act('join'),
    leave: act('leave'),
    /** A name for each copy that is delivered. */
    async copies(flow, name = 'blue', from = undefined) {
      const { receivers } = await traceFlow(lab.driver, { vrf: name, ...flow }, from);
      return receivers.flatMap((one) => Array(one.copies).fill(`${one.node}/${one.vrf}`));
    },
    explain: async (n, flow, name = 'blue') =>
      (await lab.control(`pe${n}`).explain({ vrf: name, ...flow })).steps,
  };
}

describe.each(Object.entries(MODES))('over %s', (mode, [all, first]) => {
  const four = (site, timers = {}) =>
    start({
      1: { blue: vrf(all, timers, first, site) },
      2: { blue: vrf(all, timers, SITE) },
      3: { blue: vrf(all, timers) },
      4: { blue: vrf(all, timers, { 'upstream-selection': 'unicast-best' }) },
    });

  test('SSM, IPv6 and shared trees flow while any PE has joined, with no C-multicast route', async () => {
    const lab = await four({}, BRISK);
    for (const [tree, flow] of TREES) {
      await lab.join(3, tree);
      await lab.join(4, tree);
      expect(await lab.copies(flow)).toEqual(['pe3/blue', 'pe4/blue']);
      expect(await lab.rows('pe2', 'flows', { group: flow.group })).toMatchObject([
        { joinedBy: ['pim'], state: 'up' },
      ]);
      for (const n of [2, 3]) {
        const steps = await lab.explain(n, tree);
        expect(steps.filter(({ ok }) => !ok)).toEqual([]);
        expect(steps.find(({ step }) => step === 'join').text).toMatch(/^(sent|received) PIM Join/);
      }
    }
    for (const routeType of ['6', '7'])
      expect(await lab.rows('p', 'routes', { routeType })).toEqual([]);
    const leaveAll = async (node) => {
      for (const [tree] of TREES) await lab.control(node).leave({ vrf: 'blue', ...tree });
    };
    lab.wait(63);
    await leaveAll('pe4');
    for (let step = 0; step < 14; step++) {
      lab.wait(0.5);
      for (const [, flow] of TREES) expect(await lab.copies(flow)).toEqual(['pe3/blue']);
    }
    await leaveAll('pe3');
    lab.wait(7);
    expect(await lab.rows('pe2', 'flows')).toEqual([]);
  });

  test('two upstream PEs give each receiver one copy, with an Assert only where senders share a label or a tree', async () => {
    const lab = await four({ ...SITE, 'local-preference': 200 });
    await lab.join(4, SSM);
    await lab.join(3, SSM);
    const hidden = /replication|unpartitioned|PIM-SM|BIDIR/.test(mode);
    for (const seconds of [5, 185]) {
      lab.wait(seconds);
      expect(await lab.copies(SSM)).toEqual(['pe3/blue', 'pe4/blue']);
      expect(await lab.rows('pe4', 'flows')).toMatchObject([
        { upstreamPe: hidden ? '192.0.2.2' : '192.0.2.1' },
      ]);
    }
    await lab.driver.setUp({ node: 'pe2' }, false);
    lab.wait(200);
    expect(await lab.copies(SSM)).toEqual(['pe3/blue', 'pe4/blue']);
  });
});

test('idle PEs send one Hello every 30 seconds', async () => {
  const blue = vrf({ inclusive: 'pim-ssm', families: ['ipv4'] });
  const lab = await start({ 1: { blue }, 2: { blue } });
  let frames = 0;
  lab.driver.network.frames.frames$.subscribe(
    ({ frame }) => (frames += Number(frame.readUInt16BE(12) === 0x0800 && frame[23] === 47)),
  );
  lab.wait(300);
  // Ten from each PE, over two links.
  expect(frames).toBe(40);
});

test('on an inclusive tunnel all PEs are neighbors, for IPv6 too', async () => {
  const lab = await start({
    1: { blue: vrf() },
    2: { blue: vrf(), red: vrf({ 'route-targets': [RED] }) },
    3: { blue: vrf() },
  });
  const rows = await lab.rows('pe2', 'pe-neighbors');
  expect(rows.map((row) => `${row.vrf} ${row.family} ${row.address}`).sort()).toEqual([
    'blue ipv4 192.0.2.1',
    'blue ipv4 192.0.2.3',
    'blue ipv6 192.0.2.1',
    'blue ipv6 192.0.2.3',
  ]);
});

test.each(['MS-PMSI', 'single-tunnel MS-PMSI'])(
  'over %s a PE is on a tunnel only while it has joined',
  async (mode) => {
    const [all, first] = MODES[mode];
    const lab = await start({ 1: { blue: vrf(all, first, SITE) }, 2: { blue: vrf(all) } });
    const leaves = () => lab.rows('pe2', 'tunnels', { role: 'leaf' });
    expect(await leaves()).toEqual([]);
    await lab.join(2, SSM);
    expect(await leaves()).toHaveLength(1);
    expect(await lab.rows('pe1', 'pe-neighbors')).toMatchObject([
      { address: '192.0.2.2', adjacency: 'join' },
    ]);
    await lab.leave(2, SSM);
    expect(await leaves()).toEqual([]);
  },
);

test('a source that comes from another PE is pruned off the shared tree', async () => {
  const all = { selective: [ALL_FLOWS], 'prune-delay': '1000s' };
  const lab = await start({
    1: { blue: vrf(all, SITE) },
    2: { blue: vrf(all, { prefixes: ['10.2.0.0/24'] }) },
    3: { blue: vrf(all) },
  });
  const flow = { ...ASM, source: '10.2.0.5' };
  await lab.join(3, ANY);
  await lab.join(3, flow);
  lab.wait(4);
  expect(await lab.rows('pe1', 'flows', { source: flow.source })).toMatchObject([
    { state: 'pruned' },
  ]);
  expect(await lab.copies(flow, 'blue', 'pe2')).toEqual(['pe3/blue']);
  await lab.leave(3, flow);
  expect(await lab.rows('pe1', 'pe-joins')).toMatchObject([{ source: '*', state: 'join' }]);
});

describe.each([
  ['mLDP P2MP', { tunnel: 'mldp-p2mp' }],
  ['MS-PMSI', { tunnel: 'mldp-p2mp' }],
  ['inclusive MP2MP', { tunnel: 'mldp-mp2mp' }],
  ['PIM-SSM', { tunnel: 'pim-ssm' }],
  ['BIDIR-PIM', { tunnel: 'pim-bidir', 'provider-group': '238.2.0.0/16' }],
])('S-PMSI Joins over %s', (mode, tunnel) => {
  const [all] = MODES[mode];
  const source = (...rules) =>
    vrf(all, SITE, {
      'pe-pim': { 's-pmsi-joins': true },
      selective: [...(all.selective ?? []), ...rules],
    });
  const rule = (group) => ({ source: 'any', group, ...tunnel });

  test('bind (S,G), IPv6 and (*,G), also for a PE that joins later', async () => {
    const lab = await start({
      1: { blue: source(...['232.0.0.0/8', 'ff3e::/16', ASM.group].map(rule)) },
      2: { blue: vrf(all) },
      3: { blue: vrf(all) },
    });
    for (const [tree] of TREES) await lab.join(2, tree);
    lab.wait(10);
    for (const [tree] of TREES) await lab.join(3, tree);
    for (const seconds of [1, 185]) {
      lab.wait(seconds);
      for (const [, flow] of TREES) {
        expect(await lab.copies(flow)).toEqual(['pe2/blue', 'pe3/blue']);
        for (const node of ['pe1', 'pe3'])
          expect(await lab.rows(node, 'flows', { group: flow.group })).toMatchObject([
            { adRoute: expect.stringMatching(/^S-PMSI Join/), state: 'up' },
          ]);
      }
    }
    for (const [tree, { group }] of TREES) {
      expect(await lab.rows('p', 'routes', { group })).toEqual([]);
      expect((await lab.explain(1, tree)).filter(({ ok }) => !ok)).toEqual([]);
    }
  });

  test('a flow that moves back is not lost, and its binding times out', async () => {
    const lab = await start({ 1: { blue: source(rule('232.0.0.0/8')) }, 2: { blue: vrf(all) } });
    await lab.join(2, SSM);
    lab.wait(10);
    const { speaker } = lab.driver.slots.get('pe1').running$.value;
    const [blue] = speaker.config.vrfs;
    await speaker.reload({
      ...speaker.config,
      vrfs: [{ ...blue, selective: blue.selective.slice(0, -1) }],
    });
    lab.wait(1);
    expect(await lab.copies(SSM)).toEqual(['pe2/blue']);
    expect(await lab.rows('pe2', 's-pmsi-joins')).toHaveLength(1);
    lab.wait(180);
    expect(await lab.rows('pe2', 's-pmsi-joins')).toEqual([]);
  });
});

describe.each([
  ['red', 'MS-PMSI'],
  ['red', 'inclusive MP2MP'],
  ['blue', 'MS-PMSI'],
  ['blue', 'mLDP P2MP'],
  ['blue', 'ingress replication'],
])('the %s extranet method over %s', (method, mode) => {
  const [all] = MODES[mode];
  const PRIVATE = { source: '10.1.0.200' };
  function extranet(sender = {}) {
    const red = vrf(all, { 'route-targets': [RED] });
    const blue = vrf(all, method === 'red' ? { 'import-targets': [VIOLET] } : {});
    const exported = {
      prefixes: ['10.1.0.0/25'],
      ...(method === 'red' ? { 'route-targets': [VIOLET] } : { vrf: 'blue' }),
    };
    return start({
      1: { red: { ...red, ...SITE, ...sender, extranet: [exported] }, blue },
      2: { blue, red },
      3: { blue },
    });
  }

  test("an exported source reaches both VPNs, and one VRF's leave spares the other", async () => {
    const lab = await extranet();
    for (const name of ['blue', 'red']) await lab.join(2, SSM, name);
    expect(await lab.copies(SSM, 'red', 'pe1')).toEqual(['pe2/blue', 'pe2/red']);
    await lab.leave(2, SSM, 'red');
    expect(await lab.copies(SSM, 'red', 'pe1')).toEqual(['pe2/blue']);
  });

  test('an S-PMSI Join moves an exported flow without losing either VPN (draft §8.4)', async () => {
    const rule = { source: 'any', group: '232.0.0.0/8', tunnel: 'mldp-p2mp' };
    const lab = await extranet({
      'pe-pim': { 's-pmsi-joins': true },
      selective: [...(all.selective ?? []), rule],
    });
    await lab.join(2, SSM, 'red');
    await lab.join(3, SSM);
    lab.wait(5);
    expect(await lab.rows('pe2', 's-pmsi-joins', { vrf: 'red' })).toHaveLength(1);
    expect(await lab.copies(SSM, 'red', 'pe1')).toEqual(['pe2/red', 'pe3/blue']);
  });

  test('a private source is neither joined nor let through on the shared tree', async () => {
    const lab = await extranet();
    await lab.join(3, { ...SSM, ...PRIVATE });
    expect(await lab.rows('pe3', 'pe-joins')).toEqual([]);
    await lab.join(3, ANY);
    await lab.join(2, ANY, 'red');
    expect(await lab.copies(ASM, 'red', 'pe1')).toEqual(['pe2/red', 'pe3/blue']);
    expect(await lab.copies({ ...ASM, ...PRIVATE }, 'red', 'pe1')).toEqual(['pe2/red']);
  });
});

test.each([
  ['192.0.2.1 has sent no PIM Hello', { 'c-multicast': 'bgp' }, {}],
  ['we have no inclusive one', { inclusive: 'mldp-p2mp' }, { inclusive: 'none' }],
])('explain says "%s"', async (text, upstream, own) => {
  const lab = await start({ 1: { blue: vrf(SITE, upstream) }, 2: { blue: vrf(own) } });
  await lab.join(2, SSM);
  expect((await lab.explain(2, SSM)).at(-1)).toMatchObject({
    step: 'join',
    ok: false,
    text: expect.stringContaining(text),
  });
});

test('joins beyond max-states are counted and logged', async () => {
  const lab = await start({
    1: { blue: vrf(SITE, { 'pe-pim': { 'max-states': 1 } }) },
    2: { blue: vrf() },
  });
  for (const group of ['232.1.1.1', '232.1.1.2']) await lab.join(2, { ...SSM, group });
  expect(await lab.rows('pe1', 'flows')).toHaveLength(1);
  expect(await lab.rows('pe1', 'discards')).toContainEqual({
    node: 'pe1',
    reason: 'from a PE: pim-state-limit',
    packets: 1,
  });
  expect(lab.logs).toContainEqual(expect.objectContaining({ message: 'PIM limit reached' }));
});

test.each([
  [{ 'c-multicast': 'bgp', 'pe-pim': { 'max-states': 1 } }, 'needs "c-multicast: pim"'],
  [{ failover: { 'standby-joins': true } }, 'only BGP can send'],
])('%j is refused', async (keys, text) => {
  await expect(start({ 1: { blue: vrf(keys) } })).rejects.toThrow(text);
});

test('a flow whose join no tunnel can take is not up', async () => {
  const keys = { selective: [{ ...ALL_FLOWS, tunnel: 'mldp-p2mp' }] };
  const lab = await start({ 1: { blue: vrf(keys, SITE) }, 2: { blue: vrf(keys) } });
  await lab.join(2, SSM);
  expect(await lab.rows('pe2', 'flows')).toMatchObject([{ state: 'no-tunnel', joins: [] }]);
});
