import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadLab } from '../../src/cli/lab-load';
import { runSteps } from '../../src/lab/runner';
import { SystemDriver } from '../../src/lab/system-driver';
import { until } from '../cli/speakers';
import { freePort, mvpnd, Sandbox } from '../support/program';

jest.setTimeout(90_000);

const sandbox = new Sandbox();
afterAll(() => sandbox.close());

const DEVICE = '127.7.0.1';
let port;

const vrf = (target, rest) => ({
  'route-targets': target,
  families: 'ipv4',
  prefixes: '10.1.0.0/24',
  inclusive: { tunnel: 'ingress-replication' },
  selective: [{ source: 'any', group: '232.1.1.1/32', tunnel: 'ingress-replication' }],
  joins: [{ source: '10.2.0.5', group: '232.2.2.2' }],
  ...rest,
});

// One process is every device: how it behaves depends on the range and the VPN that a lab uses.
beforeAll(async () => {
  port = await freePort(DEVICE);
  const client = { 'route-reflector-client': true };
  const file = sandbox.write('device.yaml', {
    'router-id': DEVICE,
    as: 65000,
    api: { listen: 'none' },
    bgp: {
      listen: `${DEVICE}:${port}`,
      neighbors: [
        { address: '127.7.1.0/24', ...client },
        { address: '127.7.2.0/24' },
        { address: '127.7.3.0/24', ...client, families: ['ipv4-vpn'] },
      ],
    },
    vrfs: {
      good: vrf('65000:101'),
      'no-selective': vrf('65000:102', { selective: [] }),
      'no-joins': vrf('65000:103', { joins: [] }),
    },
  });
  const device = sandbox.start(['run', file]);
  await until(() => device.output.includes('started'));
});

/** The heading that the lab fails under, if it does. */
async function failure(name, values) {
  const pairs = Object.entries({ port, ...values }).map((pair) => pair.join('='));
  const { lab } = loadLab(`conformance/${name}`, pairs);
  const driver = new SystemDriver(lab, () => undefined);
  let heading;
  const ignore = () => undefined;
  try {
    await driver.start();
    const { failed } = await runSteps(lab.steps, driver, {
      said: (text) => (heading = text),
      did: ignore,
      passed: ignore,
      failed: ignore,
    });
    return failed > 0 ? heading : undefined;
  } finally {
    await driver.stop();
  }
}

test('a reflector in another process passes, and the results are written as JUnit XML', async () => {
  const report = join(sandbox.folder, 'report.xml');
  const values = [`reflector=${DEVICE}`, `port=${port}`, 'local=127.7.1.1', 'within=10s'];
  const args = ['lab', 'test', 'conformance/reflector', '--junit', report];
  const result = await mvpnd([...args, ...values.flatMap((value) => ['--set', value])]);
  expect(result).toEqual({ status: 0, stderr: '', stdout: expect.stringContaining(' 0 failed') });
  const [, passed] = /(\d+) passed/.exec(result.stdout);
  expect(readFileSync(report, 'utf8')).toContain(
    `tests="${passed}" failures="0" errors="0" skipped="0"`,
  );
});

test('a PE in another process passes', async () => {
  expect(
    await failure('pe', { pe: DEVICE, local: '127.7.2.10', target: '65000:101' }),
  ).toBeUndefined();
});

test('the load lab brings up every flow', async () => {
  expect(
    await failure('load', { reflector: DEVICE, local: '127.7.1.100', pes: 10 }),
  ).toBeUndefined();
});

test('devices that misbehave fail under the rule that they break', async () => {
  const within = '3s';
  const headings = await Promise.all([
    failure('reflector', { reflector: DEVICE, local: '127.7.2.1', within }),
    failure('reflector', { reflector: DEVICE, local: '127.7.3.1', within }),
    failure('pe', { pe: DEVICE, local: '127.7.2.11', target: '65000:102', within }),
    failure('pe', { pe: DEVICE, local: '127.7.2.12', target: '65000:103', within }),
  ]);
  expect(headings).toEqual([
    expect.stringContaining('An I-PMSI A-D route keeps'),
    expect.stringContaining('Sessions carry MCAST-VPN'),
    expect.stringContaining('moves the flow to an S-PMSI'),
    expect.stringContaining('It joins a source'),
  ]);
});

test.each(['reflector', 'pe', 'load'])(
  'conformance/%s has no address of its own to dial',
  (name) => {
    expect(() => loadLab(`conformance/${name}`)).toThrow(
      /needs --set (pe|reflector)=VALUE --set local=VALUE/,
    );
  },
);
