import { RESTING_VALUES, Allocator } from '../../src/core/claims';
import { checkPackets, sendBurst } from '../../src/lab/hosts/packets';
import { parseSource } from '../../src/config/document';
import { labFrom } from '../../src/lab/lab-file';
import { runSteps } from '../../src/lab/runner';
import { runLab } from '../support/lab';
import { SILENT } from '../support/reporter';

// These two targets hash to one group of the default pool. Both VPNs use the same addresses.
const TARGETS = { red: '65000:949', blue: '65000:1780' };
const SITES = { red: [1, 2, 4], blue: [1, 3, 4] };
const SSM = '232.1.1.1';
const BIDIR = '239.1.1.1';
const HOSTS = Object.entries(SITES).flatMap(([vpn, pes]) => pes.map((pe) => `${vpn}${pe}`));
const vpnOf = (host) => host.slice(0, -1);

/** `keys` gives a VRF's own keys. All hosts join a source at pe1, and with `bidir` a group too. */
async function start(keys, { bidir = false, without = '' } = {}) {
  const vrf = (vpn, pe) => ({
    'route-targets': [TARGETS[vpn]],
    prefixes: [`10.${pe}.0.0/24`],
    interfaces: [`to-${vpn}${pe}`],
    // Red's RPA is at pe2, and blue's at pe3.
    'rendezvous-points': bidir
      ? [{ address: `10.${SITES[vpn][1]}.0.1`, groups: '239.0.0.0/8', mode: 'bidir' }]
      : [],
    ...keys(vpn, pe),
  });
  const vrfsOf = (pe) =>
    Object.keys(SITES)
      .filter((vpn) => SITES[vpn].includes(pe) && `${vpn}${pe}` !== without)
      .map((vpn) => [vpn, vrf(vpn, pe)]);
  const pes = [1, 2, 3, 4];
  const description = {
    defaults: {
      as: 65000,
      forwarder: true,
      ldp: { interfaces: 'all' },
      pim: { 'rendezvous-points': [{ address: '192.0.2.9', groups: POOLS, mode: 'bidir' }] },
    },
    nodes: {
      p: {
        'router-id': '192.0.2.9',
        bgp: { neighbors: [{ address: '192.0.2.0/29', 'route-reflector-client': true }] },
      },
      ...Object.fromEntries(
        pes.map((pe) => [
          `pe${pe}`,
          {
            'router-id': `192.0.2.${pe}`,
            bgp: { neighbors: ['192.0.2.9'] },
            vrfs: Object.fromEntries(vrfsOf(pe)),
          },
        ]),
      ),
    },
    hosts: HOSTS,
    links: [
      // Routes are slow to reach pe2, so it holds old ones while the others act on the new.
      ...pes.map((pe) => ({ between: ['p', `pe${pe}`], delay: pe === 2 ? '40ms' : '1ms' })),
      ...HOSTS.map((host) => ({
        between: [`pe${host.at(-1)}`, host],
        subnets: [`10.${host.at(-1)}.0.0/24`],
      })),
    ],
    steps: HOSTS.flatMap((node) => [
      { join: { node, source: '10.1.0.2', group: SSM } },
      ...(bidir ? [{ join: { node, group: BIDIR } }] : []),
    ]),
  };
  const lab = await runLab(description);
  const { driver } = lab;
  const run = async (...steps) => {
    const text = JSON.stringify({ ...description, steps });
    const outcome = await runSteps(labFrom(parseSource(text, 'lab.yaml')).steps, driver, SILENT);
    expect(outcome.failed).toBe(0);
  };
  const streams = [
    ['red1', SSM],
    ['blue1', SSM],
    ...(bidir ? HOSTS.map((one) => [one, BIDIR]) : []),
  ];
  const othersOf = (from) => HOSTS.filter((host) => vpnOf(host) === vpnOf(from) && host !== from);
  await run({ wait: '15s' });
  return {
    ...lab,
    run,
    vrf,
    othersOf,
    /** Returns how each stream's fate differs from one copy for each host of its VPN. */
    async faults() {
      const faults = [];
      for (const [from, group] of streams) {
        const expectation = { from, group, count: 3, receivers: othersOf(from) };
        const fault = await checkPackets(driver, expectation);
        if (fault) faults.push(`from ${from} to ${group}: ${fault}`);
      }
      return faults;
    },
    /** Takes the steps amid a second of all streams. Returns the leaks, and what red's hosts got. */
    async amidStreams(...steps) {
      const sent = [];
      for (const [from, group] of streams)
        sent.push([from, await sendBurst(driver, from, { group, count: 50, size: 64, rate: 50 })]);
      await run({ wait: '100ms' }, ...steps, { wait: '40s' });
      const leaks = [];
      for (const [from, id] of sent) {
        for (const host of HOSTS.filter((one) => vpnOf(one) !== vpnOf(from)))
          if ((await driver.hosts.get(host).tally(id)).heard > 0) leaks.push(`${from} to ${host}`);
      }
      return { leaks, atRed4: (await driver.hosts.get('red4').tally(sent[0][1])).received };
    },
  };
}

const POOLS = '239.192.0.0/14';
const inclusive = (tunnel, group) => ({ inclusive: { tunnel, 'provider-group': group } });
const selective = (tunnel, group, rule = { source: '10.1.0.2', group: SSM }) => ({
  selective: [{ ...rule, tunnel, 'provider-group': group }],
});
const PE_PIM = { 'c-multicast': 'pim', 'pe-pim': { 's-pmsi-joins': true } };
const ALL = { source: 'any', group: 'any' };

const COLLISIONS = [
  ['one PIM-SM group', inclusive('pim-sm', '239.9.9.9/32')],
  ['a pool of two PIM-SM groups', inclusive('pim-sm', '239.9.9.8/31')],
  ['one PIM-SSM group', inclusive('pim-ssm', '232.9.9.9/32')],
  ['the default BIDIR-PIM group', inclusive('pim-bidir'), { bidir: true }],
  [
    'one BIDIR-PIM group, unpartitioned',
    {
      ...inclusive('pim-bidir'),
      partitioning: 'unpartitioned',
      'rendezvous-points': [{ address: '10.9.0.1', groups: '239.0.0.0/8', mode: 'bidir' }],
    },
    { bidir: true },
  ],
  ['one BIDIR-PIM group, with PIM between PEs', { ...inclusive('pim-bidir'), ...PE_PIM }],
  ['one selective group', selective('pim-ssm', '232.9.9.9/32')],
  ['one group of an MS-PMSI', selective('pim-bidir', '239.192.9.9/32', ALL), { bidir: true }],
  [
    'one group in S-PMSI Joins',
    { ...inclusive('pim-ssm'), ...PE_PIM, ...selective('pim-ssm', '232.9.9.9/32') },
  ],
];

describe.each(COLLISIONS)('two VPNs that want %s', (_, keys, options = {}) => {
  test('stay apart when one is added and at a restart, and the first loses nothing', async () => {
    const lab = await start(() => keys, { ...options, without: 'blue1' });
    const added = { configure: { node: 'pe1', vrfs: { blue: lab.vrf('blue', 1) } } };
    expect(await lab.amidStreams(added)).toEqual({ leaks: [], atRed4: 50 });
    expect(await lab.faults()).toEqual([]);
    expect((await lab.amidStreams({ fail: 'pe1' }, { restore: 'pe1' })).leaks).toEqual([]);
    expect(await lab.faults()).toEqual([]);
  });
});

test.each([
  ['an inclusive group', (n) => inclusive('pim-ssm', `232.9.9.${n}/32`)],
  ['a selective group', (n) => ({ inclusive: 'none', ...selective('pim-sm', `239.9.9.${n}/32`) })],
  [
    'a group in S-PMSI Joins',
    (n) => ({ ...inclusive('pim-ssm'), ...PE_PIM, ...selective('pim-ssm', `232.9.9.${n}/32`) }),
  ],
  [
    'a number, with mLDP in S-PMSI Joins',
    (n) => ({ number: n, inclusive: 'mldp-p2mp', ...PE_PIM, ...selective('mldp-p2mp') }),
  ],
  ['an LSP ID', (n) => ({ inclusive: { tunnel: 'mldp-p2mp', 'lsp-id': n } })],
  ['a number, with mLDP', (n) => ({ number: n, inclusive: 'mldp-p2mp' })],
  ['a number, with ingress replication', (n) => ({ number: n })],
])('two VPNs that swap %s in a reload leak nothing', async (_, keys) => {
  const lab = await start((vpn, pe) => ({
    rd: `192.0.2.${pe}:${vpn === 'red' ? 1 : 2}`,
    ...keys(vpn === 'red' ? 1 : 2),
  }));
  const vrfs = { red: keys(2), blue: keys(1) };
  for (const node of ['pe1', 'pe4'])
    expect((await lab.amidStreams({ configure: { node, vrfs } })).leaks).toEqual([]);
  expect(await lab.faults()).toEqual([]);
});

test("a member's packets to a group are not taken for a VPN in which it only visits that group", async () => {
  // Only the PEs of the RPAs advertise red's tunnel. Blue has the same group everywhere.
  const tunnel = inclusive('pim-bidir', '239.192.9.9/32');
  const own = (pe) => (pe === 2 ? tunnel : { inclusive: 'mldp-p2mp' });
  const lab = await start((vpn, pe) => (vpn === 'blue' ? tunnel : own(pe)), { bidir: true });
  expect(await lab.faults()).toEqual([]);
});

test('a PE that would visit one group for two VPNs sends for neither, and says why', async () => {
  const tunnel = inclusive('pim-bidir', '239.192.9.9/32');
  const own = (pe) => (pe === 2 || pe === 3 ? tunnel : { inclusive: 'mldp-p2mp' });
  const lab = await start((_, pe) => own(pe), { bidir: true });
  expect((await lab.amidStreams()).leaks).toEqual([]);
  const { steps } = await lab.control('pe1').explain({ vrf: 'red', source: 'any', group: BIDIR });
  expect(steps.at(-1)).toMatchObject({
    ok: false,
    text: expect.stringContaining('another VPN of this PE sends to its provider group 239.192.9.9'),
  });
});

test('members that advertise no tunnel send their PIM joins on the BIDIR-PIM one of the source', async () => {
  const rule = (vpn) => selective('pim-bidir', `239.192.9.${vpn === 'red' ? 1 : 2}/32`, ALL);
  const lab = await start((vpn, pe) => ({
    'c-multicast': 'pim',
    inclusive: 'none',
    ...(pe === 1 && rule(vpn)),
  }));
  expect(await lab.faults()).toEqual([]);
});

test('one LSP that two VRFs name, one by its root and one without, is shared under labels', async () => {
  const lsp = { tunnel: 'mldp-mp2mp', 'lsp-id': 7 };
  const lab = await start((vpn, pe) => ({
    inclusive: vpn === 'red' ? lsp : { ...lsp, root: `192.0.2.${pe}` },
  }));
  expect(await lab.faults()).toEqual([]);
});

test('a freed identifier goes back to its own key, and to another only when none is left', () => {
  const allocator = new Allocator(RESTING_VALUES);
  const acquire = (key) => allocator.acquire(key, 2, (attempt) => attempt);
  acquire('red').release();
  expect(acquire('blue').value).toBe(1);
  const again = acquire('red');
  expect(again.value).toBe(0);
  again.release();
  expect(acquire('green').value).toBe(0);
});
