/** The reader of a command's output has left before the first line. */
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { MAIN, Sandbox } from '../support/program';

jest.setTimeout(60_000);

const sandbox = new Sandbox();
afterAll(() => sandbox.close());

function unread(...args) {
  const { child, exited } = sandbox.start(args);
  child.stdout.destroy();
  child.stderr.destroy();
  return exited;
}

const lab = (state) =>
  sandbox.write(`${state}.yaml`, {
    defaults: { as: 65000 },
    nodes: {
      a: {
        'router-id': '192.0.2.1',
        bgp: { neighbors: [{ address: '192.0.2.2', 'padded-wildcards': true }] },
        vrfs: {
          blue: { 'route-targets': ['65000:1'], selective: [{ tunnel: 'ingress-replication' }] },
        },
      },
      b: {
        'router-id': '192.0.2.2',
        bgp: { neighbors: ['192.0.2.1'] },
        vrfs: { blue: { 'route-targets': ['65000:1'] } },
      },
    },
    steps: [
      { say: 'first' },
      { wait: '5s' },
      { show: 'neighbors' },
      { expect: { neighbors: { state } } },
    ],
  });

test('a failure stays one, and its reports are written', async () => {
  const [junit, pcap] = ['report.xml', 'lab.pcap'].map((name) => join(sandbox.folder, name));
  expect(await unread('lab', 'test', lab('idle'), '--junit', junit, '--pcap', pcap)).toBe(1);
  expect(readFileSync(junit, 'utf8')).toContain('<failure');
  expect(await unread('audit', pcap)).toBe(1);
  expect(await unread('decode', pcap)).toBe(0);
  expect(await unread('check', join(sandbox.folder, 'missing.yaml'))).toBe(2);
});

test('a success stays one', async () => {
  expect(await unread('lab', 'test', lab('established'))).toBe(0);
  expect(await unread('--help')).toBe(0);
});

test('a lab that stays up ends', async () => {
  expect(await unread('lab', 'up', lab('established'), '--api', '127.0.0.1:0')).toBe(0);
});

(existsSync('/dev/full') ? test : test.skip)('output that is lost is a failure', () => {
  const full = openSync('/dev/full', 'w');
  const { status, stderr } = spawnSync(process.execPath, [MAIN, 'schema'], {
    stdio: ['ignore', full, 'pipe'],
  });
  closeSync(full);
  expect([status, String(stderr)]).toEqual([1, expect.stringContaining("can't write the output")]);
});
