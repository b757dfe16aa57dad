/** `trace` says whether a flow arrives, and `explain`, `flows` and `audit` must say the same. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PcapWriter } from '../../src/capture/pcap-writer';
import { parseSource } from '../../src/config/document';
import { audit } from '../../src/lab/audit/audit';
import { modelOfCapture } from '../../src/lab/audit/from-capture';
import { modelOfViews } from '../../src/lab/audit/from-views';
import { labRows } from '../../src/lab/driver';
import { explainInLab } from '../../src/lab/explain';
import { labFrom } from '../../src/lab/lab-file';
import { MemoryDriver } from '../../src/lab/memory-driver';
import { traceFlow } from '../../src/lab/trace';
import { VirtualClock } from '../../src/platform/memory/virtual-clock';
import { runLab } from '../support/lab';

const FLOW = { vrf: 'blue', source: '10.1.0.5', group: '232.1.1.1' };
const IR = 'ingress-replication';
const PLAIN = ['ipv4-vpn', 'ipv4-mvpn'];
const BOTH = { 'route-targets': ['65000:1'] };
const ONE_WAY = { 'import-targets': ['65000:1'], 'export-targets': ['65000:6'] };
const at = (n) => `192.0.2.${n}`;
const said = ({ steps }) => steps.map(({ text }) => text).join('\n');
const folder = mkdtempSync(join(tmpdir(), 'losses-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** pe1 has the source, and the others join. */
function network(vrfs, { reflected = false, constrained = true } = {}) {
  const families = constrained ? [...PLAIN, 'rt-constraint'] : PLAIN;
  const numbers = vrfs.map((_, index) => index + 1);
  const peers = (list, more = {}) => ({
    neighbors: list.map((n) => ({ address: at(n), families, ...more })),
  });
  const pes = numbers.map((n) => [
    `pe${n}`,
    {
      'router-id': at(n),
      bgp: peers(reflected ? [9] : numbers.filter((other) => other !== n)),
      vrfs: {
        blue: {
          families: ['ipv4'],
          ...(n === 1 ? { prefixes: ['10.1.0.0/24'] } : { joins: [{ ...FLOW, vrf: undefined }] }),
          ...vrfs[n - 1],
        },
      },
    },
  ]);
  const bgp = reflected ? peers(numbers, { 'route-reflector-client': true }) : undefined;
  return {
    defaults: {
      as: 65000,
      ldp: { interfaces: 'all' },
      rsvp: { interfaces: 'all' },
      pim: { interfaces: 'all' },
    },
    nodes: { ...Object.fromEntries(pes), p: { 'router-id': at(9), bgp } },
    links: numbers.map((n) => ['p', `pe${n}`]),
    steps: [{ wait: '40s' }],
  };
}

async function start(description) {
  const lab = await runLab(description);
  const { driver } = lab;
  const { receivers } = await traceFlow(driver, FLOW);
  return {
    ...lab,
    reached: receivers.filter(({ copies }) => copies > 0).map(({ node }) => node),
    alone: (node) => lab.control(node).explain(FLOW),
    inLab: (node) => explainInLab(driver, node, FLOW),
    async findings(node?) {
      const read = async function* (view) {
        yield await labRows(driver, node, view);
      };
      return audit(await modelOfViews(read)).findings;
    },
  };
}

async function capturedFindings(description, length = 70_000) {
  const file = join(folder, 'lab.pcap');
  const capture = new PcapWriter(file);
  const lab = labFrom(parseSource(JSON.stringify(description), 'lab.yaml'));
  const driver = new MemoryDriver(lab, new VirtualClock(), () => undefined, capture);
  await driver.start();
  await driver.clock.sleep(length);
  await driver.stop();
  capture.close();
  return audit(await modelOfCapture(file)).findings;
}

const finding = (rule, words) =>
  expect.objectContaining({ rule, text: expect.stringContaining(words) });

const SHAPES = [false, true].flatMap((reflected) =>
  [false, true].map((constrained) => ({ reflected, constrained })),
);

describe.each(SHAPES)('reflected: $reflected, RT constraint: $constrained', (shape) => {
  test.each([IR, 'rsvp-te-p2mp'])('%s misses a PE whose target is not imported', async (type) => {
    const lab = await start(network([{ ...BOTH, inclusive: type }, ONE_WAY, BOTH], shape));
    expect(lab.reached).toEqual(['pe3']);
    for (const node of ['pe1', 'pe2']) {
      const explanation = await lab.inLab(node);
      expect(explanation.blockedAt).toBe('tunnel');
      expect(said(explanation)).toContain('65000:6');
    }
    expect((await lab.inLab('pe3')).ok).toBe(true);
    expect(said(await lab.alone('pe2'))).toContain('65000:6');
    expect(await lab.findings()).toEqual([finding('unimported-target', '65000:6')]);
    if (!shape.constrained) return;
    expect(await lab.rows('pe2', 'flows')).toMatchObject([
      { state: 'not-imported', note: expect.stringContaining('65000:6') },
    ]);
    expect(await lab.findings('pe2')).toEqual([finding('unimported-target', '65000:6')]);
  });

  test('the sender alone names the PE that it misses', async () => {
    // A reflector passes on one join, that of the lowest router ID.
    const lab = await start(network([BOTH, ONE_WAY, BOTH], shape));
    const target = shape.constrained ? 'import target 65000:1' : 'target 65000:6';
    const note = expect.stringMatching(new RegExp(`192.0.2.2 has joined.*${target}`));
    expect(await lab.rows('pe1', 'flows')).toMatchObject([{ state: 'partial', note }]);
    expect((await lab.alone('pe1')).steps.at(-1)).toEqual({
      step: 'tunnel',
      ok: false,
      text: note,
    });
    expect(await lab.findings('pe1')).toEqual([finding('unreached-leaf', target)]);
  });

  test.each([
    ['an mLDP tree', { inclusive: 'mldp-p2mp' }, ONE_WAY],
    ['a PIM tree', { inclusive: { tunnel: 'pim-ssm', 'provider-group': '232.9.0.1' } }, ONE_WAY],
    ['a selective tunnel', { selective: [{ source: 'any', group: 'any', tunnel: IR }] }, ONE_WAY],
    ['a hub that imports its spokes', { 'import-targets': ['65000:6'] }, ONE_WAY],
  ])('%s raises no alarm', async (_, sender, receiver) => {
    const lab = await start(network([{ ...BOTH, ...sender }, receiver], shape));
    expect(lab.reached).toEqual(['pe2']);
    for (const node of ['pe1', 'pe2']) expect((await lab.inLab(node)).ok).toBe(true);
    expect(await lab.rows(undefined, 'flows')).toMatchObject([{ state: 'up' }, { state: 'up' }]);
    for (const node of [undefined, 'pe1', 'pe2', 'p']) expect(await lab.findings(node)).toEqual([]);
  });

  test('a receiver that does not import the route to the source is told its target', async () => {
    const lab = await start(network([ONE_WAY, BOTH], shape));
    expect(lab.reached).toEqual([]);
    for (const node of ['pe1', 'pe2']) expect(said(await lab.inLab(node))).toContain('65000:6');
    expect(said(await lab.alone(shape.constrained ? 'pe1' : 'pe2'))).toContain('65000:6');
    expect(await lab.findings()).toEqual([finding('unimported-target', '65000:6')]);
  });

  test('an S-PMSI A-D route that is not imported takes the flow away', async () => {
    const selective = [{ ...FLOW, vrf: undefined, tunnel: IR, 'route-targets': ['65000:9'] }];
    const lab = await start(network([{ ...BOTH, selective }, BOTH], shape));
    expect(lab.reached).toEqual([]);
    expect((await lab.inLab('pe2')).blockedAt).toBe('ad-route');
    for (const node of ['pe1', 'pe2']) expect(said(await lab.inLab(node))).toContain('65000:9');
    expect((await lab.alone('pe2')).ok).toBe(shape.constrained);
    expect(await lab.findings()).toContainEqual(finding('unimported-target', '65000:9'));
  });

  test('a PIM join on a tree that the sender has not imported is not heard', async () => {
    const pim = { inclusive: 'mldp-p2mp', 'c-multicast': 'pim' };
    const lab = await start(
      network(
        [
          { ...BOTH, ...pim },
          { ...ONE_WAY, ...pim },
        ],
        shape,
      ),
    );
    expect(lab.reached).toEqual([]);
    for (const node of ['pe1', 'pe2']) {
      expect((await lab.inLab(node)).blockedAt).toBe('join');
      expect(said(await lab.inLab(node))).toContain('65000:6');
    }
  });
});

test('a capture shows the target that the sender does not ask for', async () => {
  const other = { 'route-targets': ['65000:6'], joins: [] };
  expect(await capturedFindings(network([BOTH, ONE_WAY, other]))).toEqual([
    finding('unimported-target', 'does not import 65000:6'),
  ]);
  expect(await capturedFindings(network([BOTH, ONE_WAY]))).toEqual([
    finding('unimported-target', 'gets no I-PMSI A-D route from 192.0.2.2'),
  ]);
});

test.each([false, true])(
  'so does one that ends with the join (reflected: %s)',
  async (reflected) => {
    const findings = (receiver) => capturedFindings(network([BOTH, receiver], { reflected }), 1000);
    expect(await findings(ONE_WAY)).toEqual([finding('unimported-target', '192.0.2.2')]);
    expect(await findings(BOTH)).toEqual([]);
  },
);

test('both ends say why a reflector has no routes of its only PE', async () => {
  const notes = async (lab, node) =>
    (await lab.rows(node, 'routes')).flatMap(({ note }) => note ?? []);
  const lone = await runLab(network([BOTH], { reflected: true }));
  expect(await notes(lone, 'p')).toEqual([
    expect.stringContaining('only 192.0.2.1 imports 65000:1'),
  ]);
  expect(await notes(lone, 'pe1')).toContainEqual(expect.stringContaining('with 65000:1'));
  expect(await notes(await runLab(network([BOTH, BOTH], { reflected: true })), undefined)).toEqual(
    [],
  );
});

describe('receivers across a segmented border', () => {
  /** pe3 prefers pe1, whose router ID is the lower, and pe4 the highest address. */
  function border(selective, selection = 'unicast-best') {
    const router = (n, as, neighbors, rest) => ({
      'router-id': at(n),
      as,
      bgp: { neighbors },
      ...rest,
    });
    const sender = (rules) => ({
      vrfs: { blue: { ...BOTH, prefixes: ['10.1.0.0/24'], selective: rules } },
    });
    const receiver = (more) => ({
      vrfs: { blue: { ...BOTH, joins: [{ ...FLOW, vrf: undefined }], ...more } },
    });
    const asbr = (n, as, clients, peer) =>
      router(
        n,
        as,
        [
          ...clients.map((c) => ({ address: at(c), 'route-reflector-client': true })),
          { ...peer, segmented: true },
        ],
        { asbr: { blue: BOTH } },
      );
    return {
      nodes: {
        pe1: router(1, 65001, [at(5)], sender(selective[0])),
        pe2: router(2, 65001, [at(5)], sender(selective[1])),
        a1: asbr(5, 65001, [1, 2], { address: at(6), as: 65002 }),
        a2: asbr(6, 65002, [3, 4], { address: at(5), as: 65001 }),
        pe3: router(3, 65002, [at(6)], receiver({ 'upstream-selection': selection })),
        pe4: router(4, 65002, [at(6)], receiver({})),
      },
      steps: [{ wait: '20s' }],
    };
  }
  const perFlow = [{ source: 'any', group: '232.1.0.0/16', tunnel: IR }];
  const wildcard = [{ source: 'any', group: 'any', tunnel: IR }];

  test.each([
    ['per-flow tunnels', [perFlow, perFlow]],
    ['wildcard tunnels', [wildcard, wildcard]],
    ['a selective tunnel at the PE that gets no join', [[], wildcard]],
  ])('that choose different PEs with %s are told so', async (_, selective) => {
    const lab = await start(border(selective));
    expect(lab.reached).toEqual(['pe3']);
    expect((await lab.inLab('pe3')).ok).toBe(true);
    for (const node of ['pe4', 'pe2']) {
      expect((await lab.inLab(node)).blockedAt).toBe('join');
      expect(said(await lab.inLab(node))).toContain('different upstream PEs');
    }
    expect(await lab.findings()).toEqual([finding('split-upstream', '192.0.2.2 gets none')]);
    expect(await lab.findings('a2')).toEqual([
      finding('split-upstream', '192.0.2.1 and 192.0.2.2'),
    ]);
  });

  test('get a caution from a speaker alone, and a finding from a capture', async () => {
    const description = border([perFlow, perFlow]);
    const lab = await start(description);
    expect(said(await lab.alone('pe4'))).toContain('may have chosen 192.0.2.1');
    for (const length of [1000, 70_000])
      expect(await capturedFindings(description, length)).toEqual([
        finding('split-upstream', 'different'),
      ]);
  });

  test.each([
    ['inclusive tunnels', border([[], []])],
    ['one choice', border([perFlow, perFlow], 'highest-address')],
  ])('with %s both get the flow, and nothing is reported', async (_, description) => {
    const lab = await start(description);
    expect(lab.reached).toEqual(['pe3', 'pe4']);
    for (const node of ['pe3', 'pe4']) expect((await lab.inLab(node)).ok).toBe(true);
    for (const node of [undefined, 'a2']) expect(await lab.findings(node)).toEqual([]);
  });
});
