import { readdirSync, readFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { serveApi } from '../../src/api/server';
import { encodeMessage, parseMvpnRoute } from '../../src/bgp/wire';
import { TcpFramer } from '../../src/capture/frames';
import { PcapWriter } from '../../src/capture/pcap-writer';
import { parseSource } from '../../src/config/document';
import { audit } from '../../src/lab/audit/audit';
import { modelOfCapture } from '../../src/lab/audit/from-capture';
import { modelOfViews } from '../../src/lab/audit/from-views';
import { labRows, selectNodes } from '../../src/lab/driver';
import { labFrom } from '../../src/lab/lab-file';
import { MemoryDriver } from '../../src/lab/memory-driver';
import { runSteps } from '../../src/lab/runner';
import { VirtualClock } from '../../src/platform/memory/virtual-clock';
import { SILENT } from '../support/reporter';
import { mvpnd, ROOT } from '../support/program';
import { describeWith } from '../support/requirements';

const folder = mkdtempSync(join(tmpdir(), 'audit-'));
afterAll(() => rmSync(folder, { recursive: true }));

const ignore = () => undefined;
const rulesOf = ({ findings }) => [...new Set(findings.map(({ rule }) => rule))];
const auditFile = async (file) => audit(await modelOfCapture(file));

async function auditLive(driver, node?) {
  const read = async function* (view) {
    yield await labRows(driver, node, view);
  };
  return audit(await modelOfViews(read));
}

/** Runs a lab with a capture, and audits both. */
async function run(text, whileUp = async (driver) => void driver) {
  const lab = labFrom(parseSource(text, 'lab.yaml'));
  const file = join(folder, 'lab.pcap');
  const capture = new PcapWriter(file);
  const driver = new MemoryDriver(lab, new VirtualClock(), ignore, capture);
  await driver.start();
  expect((await runSteps(lab.steps, driver, SILENT)).failed).toBe(0);
  await driver.clock.sleep(10_000);
  const live = await auditLive(driver);
  await whileUp(driver);
  await driver.stop();
  capture.close();
  return { live, captured: await auditFile(file) };
}

describe('our own examples', () => {
  const examples = readdirSync(join(ROOT, 'examples'))
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => [name, readFileSync(join(ROOT, 'examples', name), 'utf8')])
    .filter(([, text]) => /\bbgp:/.test(text) && /^steps:/m.test(text));

  test.each(examples)('%s has no fault', async (_, text) => {
    const { live, captured } = await run(text, async (driver) => {
      for (const { node } of selectNodes(driver)) {
        const { findings, unchecked } = await auditLive(driver, node);
        expect(findings).toEqual([]);
        if (!text.includes('reflected-targets'))
          expect(unchecked.map(({ rule }) => rule)).not.toContain('join-rd');
      }
    });
    expect(live.findings).toEqual([]);
    expect(captured.findings).toEqual([]);
    expect(captured.unchecked).toEqual([]);
    if (/\bvrfs:/.test(text)) expect(captured.examined.mvpnRoutes).toBeGreaterThan(0);
  });
});

test("joins are not judged at a reflector that lacks their VPN's routes", async () => {
  const skipped = ({ unchecked }) =>
    unchecked.map(({ rule }) => rule).filter((rule) => rule.startsWith('join-'));
  const text = readFileSync(join(ROOT, 'examples', 'clusters.yaml'), 'utf8');
  const { live } = await run(text, async (driver) => {
    expect(skipped(await auditLive(driver, 'rr1'))).toEqual(['join-rd', 'join-target']);
    expect(skipped(await auditLive(driver, 'pe1'))).toEqual([]);
  });
  expect(skipped(live)).toEqual([]);
});

describe('a lab with faults', () => {
  const pair = (neighbor, vrf, ldp?) =>
    JSON.stringify({
      defaults: { as: 65000 },
      nodes: {
        pe1: {
          'router-id': '192.0.2.1',
          ldp,
          bgp: { neighbors: [{ address: '192.0.2.2', ...neighbor }] },
          vrfs: { blue: { 'route-targets': ['65000:1'], prefixes: ['10.1.0.0/24'], ...vrf } },
        },
        p: { 'router-id': '192.0.2.11' },
        pe2: {
          'router-id': '192.0.2.2',
          ldp,
          bgp: { neighbors: ['192.0.2.1'] },
          vrfs: { blue: { 'route-targets': ['65000:1'] } },
        },
      },
      links: [
        ['pe1', 'p'],
        ['p', 'pe2'],
      ],
    });

  test("the vendors' encodings are named, with their settings", async () => {
    const quirks = { 'padded-wildcards': true, 'pre-standard-route-import': true };
    const selective = [{ source: '*', group: '*', tunnel: 'ingress-replication' }];
    const { live, captured } = await run(pair(quirks, { selective }), async (driver) => {
      const rows = await labRows(driver, 'pe2', 'routes');
      const having = (field) => rows.filter((row) => row[field] !== false);
      expect(having('paddedWildcard')).toMatchObject([
        { family: 'ipv4-mvpn', routeType: 3, paddedWildcard: true },
        { family: 'ipv6-mvpn', routeType: 3, paddedWildcard: true },
      ]);
      expect(having('preStandardRouteImport')).toMatchObject([
        { prefix: '10.1.0.0/24', preStandardRouteImport: true },
      ]);
    });
    expect(rulesOf(live)).toEqual(['pre-standard-route-import', 'padded-wildcard']);
    expect(live.unchecked.map(({ rule }) => rule)).toEqual([
      'malformed-message',
      'split-rsvp-session',
    ]);
    expect(rulesOf(captured)).toEqual(['pre-standard-route-import', 'padded-wildcard']);
    expect(captured.findings[0].fix).toContain('mvpn-vrf-import-subtype-new');
    expect(captured.findings[1].fix).toContain('omit-wildcard-address');
  });

  test('the command finds a tunnel that a core without LDP leaves unsignalled', async () => {
    const text = pair({}, { inclusive: { tunnel: 'mldp-p2mp' } }, { interfaces: 'all' });
    await run(text, async (driver) => {
      const target = { ready: true, select: (node) => selectNodes(driver, node) };
      const server = await serveApi(target, { address: '127.0.0.1', port: 0 }, ignore);
      const result = await mvpnd(['audit', '--json', '--api', `127.0.0.1:${server.endpoint.port}`]);
      await server.close();
      expect(rulesOf(JSON.parse(result.stdout))).toEqual(['unsignalled-tunnel']);
      expect(result.status).toBe(1);
    });
  });
});

describe('a PE that errs', () => {
  const [A, B] = ['192.0.2.1', '192.0.2.2'];
  const FLOW = '32:10.1.0.5:32:232.1.1.1';
  const routeTargets = ['65000:1'];
  const send = (from, family, route, attributes) => [
    from,
    {
      type: 'update',
      announce: { family, routes: [route], nextHop: from },
      attributes: { origin: 'igp', asPath: [], localPreference: 100, ...attributes },
    },
  ];
  const mvpn = (from, route, attributes = {}) =>
    send(from, 'ipv4-mvpn', parseMvpnRoute(route), { routeTargets, ...attributes });
  const vpn = (attributes) =>
    send(
      A,
      'ipv4-vpn',
      { rd: '1:1', prefix: '10.1.0.0/24', label: 16 },
      { routeTargets, ...attributes },
    );
  const spmsi = (tunnel, leafInformationRequired = true) =>
    mvpn(A, `3:1:1:${FLOW}:${A}`, { pmsiTunnel: { leafInformationRequired, label: 0, tunnel } });
  const membership = (prefixLength, routeTarget) =>
    send(A, 'rt-constraint', { prefixLength, originAs: 65000, routeTarget }, {});
  const open = (from) => {
    const capabilities = [5, 128, 132].map((safi) => ({ name: 'multiprotocol', afi: 1, safi }));
    return [from, { type: 'open', as: 65000, holdTime: 90, routerId: from, capabilities }];
  };
  const sound = {
    openA: open(A),
    openB: open(B),
    membership: membership(80, `${A}:0`),
    vpn: vpn({ vrfRouteImport: `${A}:7`, sourceAs: 65000 }),
    member: mvpn(A, `1:1:1:${A}`),
    join: mvpn(B, `7:1:1:65000:${FLOW}`, { routeTargets: [`${A}:7`] }),
    spmsi: spmsi({ type: 'mldp-p2mp', root: A, opaque: '01000400000001' }),
    leaf: mvpn(B, `4:3:1:1:${FLOW}:${A}:${B}`, { routeTargets: [`${A}:0`] }),
  };

  async function auditWith(changes, seconds = 10) {
    const messages = Object.values({ ...sound, ...changes }).filter(Boolean);
    const file = join(folder, 'made.pcap');
    const capture = new PcapWriter(file);
    const framer = new TcpFramer();
    const write = (time, [from, message]) => {
      const ends = [
        { address: A, port: 179 },
        { address: B, port: 50000 },
      ];
      const [source, destination] = from === A ? ends : ends.reverse();
      const payload = Buffer.isBuffer(message) ? message : encodeMessage(message);
      const segment = { time, from: source, to: destination, kind: 'data', payload };
      for (const frame of framer.framesOf(segment)) capture.write(time, frame);
    };
    for (const message of messages) write(0, message);
    write(seconds * 1000, [A, { type: 'keepalive' }]);
    capture.close();
    return auditFile(file);
  }

  test.each([
    ['does all well', {}, []],
    [
      'omits VRF Route Import',
      { vpn: vpn({ sourceAs: 65000 }) },
      ['no-route-import', 'join-target'],
    ],
    ['omits Source AS', { vpn: vpn({ vrfRouteImport: `${A}:7` }) }, ['no-source-as']],
    ['has no MVPN', { vpn: vpn({}), member: null, join: null, spmsi: null, leaf: null }, []],
    [
      'joins with its own RD',
      { join: mvpn(B, `7:1:2:65000:${FLOW}`, { routeTargets: [`${A}:7`] }) },
      ['join-rd'],
    ],
    [
      'joins a source without a route',
      { join: mvpn(B, '7:1:1:65000:32:10.9.0.5:32:232.1.1.1') },
      ['join-rd'],
    ],
    ['joins with the export target', { join: mvpn(B, `7:1:1:65000:${FLOW}`) }, ['join-target']],
    ['announces an SSM source', { active: mvpn(A, `5:1:1:${FLOW}`) }, ['source-active-for-ssm']],
    ['announces an ASM source', { active: mvpn(A, '5:1:1:32:10.1.0.5:32:239.1.1.1') }, []],
    [
      'asks for Leaf A-D routes but no joins',
      { membership: membership(96, `${A}:0`) },
      ['missing-membership'],
    ],
    [
      'asks for joins but no Leaf A-D routes',
      { membership: membership(96, `${A}:7`) },
      ['missing-membership'],
    ],
    ['asks for everything', { membership: membership(0, undefined) }, []],
    ['joins but is no leaf', { leaf: null }, ['unanswered-leaf-request']],
    ['neither joins nor is a leaf', { leaf: null, join: null }, []],
    [
      'names an MP2MP LSP of another',
      { spmsi: spmsi({ type: 'mldp-mp2mp', root: B, opaque: '01000400000001' }) },
      ['bidirectional-root'],
    ],
    [
      'names its own MP2MP LSP',
      { spmsi: spmsi({ type: 'mldp-mp2mp', root: A, opaque: '01000400000001' }) },
      [],
    ],
  ])('one that %s', async (_, changes, rules) => {
    const report = await auditWith(changes);
    expect(rulesOf(report)).toEqual(rules);
    expect(report.unchecked).toEqual([]);
  });

  test('a message that is unreadable is a finding', async () => {
    const badOrigin = Buffer.from(`${'ff'.repeat(16)}001b020000000440010109`, 'hex');
    const { findings } = await auditWith({ bad: [A, badOrigin] });
    expect(findings).toMatchObject([{ rule: 'malformed-message', frame: 9, from: A }]);
  });

  test('an answer is not missing before it is due', async () => {
    expect(rulesOf(await auditWith({ leaf: null }, 1))).toEqual([]);
  });

  test('nothing is missing from a capture that starts late, and the report says so', async () => {
    const report = await auditWith({ openA: null, openB: null, leaf: null });
    expect(report.findings).toEqual([]);
    expect(report.unchecked.map(({ rule }) => rule)).toContain('unanswered-leaf-request');
  });
});

describeWith(['corpus'], "freeRtr's captures", () => {
  const path = (name) => join(process.env.MVPND_CORPUS, 'captures', 'freertr', name);

  test.each([
    [
      'bgp-mvpn.pcap',
      ['no-route-import', 'no-source-as', 'join-rd', 'join-target', 'source-active-for-ssm'],
    ],
    [
      'bgp-mvpn-ipv6.pcap',
      [
        'malformed-message',
        'no-route-import',
        'no-source-as',
        'join-rd',
        'join-target',
        'source-active-for-ssm',
      ],
    ],
    ['rsvp-p2mp.pcap', ['split-rsvp-session']],
    ['mldp.pcap', ['malformed-message']],
  ])('%s shows its faults', async (name, rules) => {
    expect(rulesOf(await auditFile(path(name)))).toEqual(rules);
  });

  test('the command names the frame, the route and the section', async () => {
    const { status, stdout } = await mvpnd(['audit', path('bgp-mvpn.pcap')]);
    expect(stdout).toMatch(
      /join-rd: 7:65000:3:\d+:32:3.3.3.1:32:232.2.2.2 \(frame 45, from 2.2.2.2\)/,
    );
    expect(stdout).toContain(
      'Its RD is 65000:3, but the routes to 3.3.3.1 have 65000:1. (RFC 6514 §11.1.3)',
    );
    expect(status).toBe(1);
  });
});
