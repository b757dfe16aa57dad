import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ip, poll } from '../support/netns';
import { MAIN, mvpnd, ROOT, Sandbox } from '../support/program';
import { describeWith, findProgram } from '../support/requirements';

const EXAMPLES = readdirSync(join(ROOT, 'examples')).flatMap(
  (file) => /^(.*)\.yaml$/.exec(file)?.[1] ?? [],
);

const pe = (address, neighbor, more = {}) => ({
  'router-id': `10.255.0.${address.at(-1)}`,
  address,
  bgp: { 'connect-retry': '200ms', 'hold-time': '3s', neighbors: [neighbor] },
  ...more,
});
const pairAt = (one, other) => ({
  defaults: { as: 65000 },
  nodes: { a: pe(one, other), b: pe(other, one) },
});
const PAIR = pairAt('10.255.0.1', '10.255.0.2');
const UP = { expect: { node: 'a', neighbors: { state: 'established' } } };
const DOWN = { expect: { node: 'a', neighbors: { state: 'established' }, count: 0 } };
const transit = (number) => ({ 'router-id': `10.255.0.${number}` });

// A lab starts a process for each node, and some tests run two labs.
jest.setTimeout(120_000);

let sandbox;

function start(command, lab, ...args) {
  const file = typeof lab === 'string' ? lab : sandbox.write('lab.yaml', lab);
  const env = { ...process.env, TMPDIR: sandbox.folder };
  return sandbox.start(['lab', command, file, '--driver', 'netns', ...args], { env });
}

function namespacesOf({ child }) {
  return ip('netns', 'list').match(new RegExp(`^mvpnd-lab-${child.pid}\\b\\S*`, 'gm')) ?? [];
}

const foldersOf = ({ child }) =>
  readdirSync(sandbox.folder).filter((name) => name.startsWith(`mvpnd-lab-${child.pid}-`));

const processesOf = (lab) =>
  namespacesOf(lab).flatMap((name) => ip('netns', 'pids', name).match(/\d+/g) ?? []);

function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

async function ends(lab, status) {
  const actual = await lab.exited;
  if (actual !== status) throw new Error(`exit status ${actual}, not ${status}:\n${lab.output}`);
  expect([...namespacesOf(lab), ...foldersOf(lab)]).toEqual([]);
}

async function startUp(lab, ...args) {
  const api = `unix:${sandbox.folder}/api.sock`;
  const running = start('up', lab, '--api', api, ...args);
  await poll(() => expect(running.output).toContain('ip netns exec'));
  expect(running.output).toContain('The lab is up');
  return Object.assign(running, { api });
}

function useSandbox() {
  beforeEach(() => (sandbox = new Sandbox()));
  afterEach(async () => {
    for (const { child } of sandbox.processes) child.kill('SIGTERM');
    await Promise.all(sandbox.processes.map(({ exited }) => exited));
    await sandbox.close();
  });
}

describeWith(['root', 'ip', 'setpriv'], 'a lab in network namespaces', () => {
  useSandbox();

  test.each(EXAMPLES)('the example %s passes', async (name) => {
    const lab = start('test', name);
    await ends(lab, 0);
    expect(lab.output).toMatch(/^[1-9]\d* passed, 0 failed$/m);
  });

  test('nodes and links fail and come back, and a node is configured anew', async () => {
    const vpn = { 'route-targets': ['65000:1'], number: 1 };
    const blue = { ...vpn, prefixes: ['10.1.0.0/24'] };
    const nodes = { ...PAIR.nodes, b: { ...PAIR.nodes.b, vrfs: { blue: vpn } } };
    const learned = { expect: { node: 'b', routes: { prefix: '10.1.0.0/24', reachable: true } } };
    const steps = [
      ...[UP, { configure: { node: 'a', vrfs: { blue } } }, learned],
      ...[{ fail: { link: ['a', 'b'] } }, DOWN, { restore: { link: ['a', 'b'] } }, UP],
      ...[{ fail: { node: 'a' } }, { expect: { ...DOWN.expect, node: 'b' } }],
      ...[{ restore: { node: 'a' } }, UP, { expect: { node: 'a', vrfs: { name: 'blue' } } }],
    ];
    await ends(start('test', { ...PAIR, nodes, links: [['a', 'b']], steps }), 0);
  });

  test.each([
    ['127.0.0.1', '127.0.0.2'],
    ['fd00::1', 'fd00::2'],
  ])('nodes at %s and %s meet on a LAN, and across a router', async (one, other) => {
    const { defaults, nodes } = pairAt(one, other);
    const lab = { defaults, nodes: { ...nodes, p: transit(3) }, steps: [UP] };
    await ends(start('test', lab), 0);
    await ends(
      start('test', {
        ...lab,
        links: [
          ['a', 'p'],
          ['p', 'b'],
        ],
      }),
      0,
    );
  });

  test('the kernel gets every best path with its metric, and loses the one that fails', async () => {
    const nodes = { ...PAIR.nodes, p: transit(3), q: transit(4) };
    const links = [
      ['a', 'p'],
      ['p', 'b'],
      ['a', 'q'],
      ['q', 'b'],
    ];
    const lab = await startUp({ ...PAIR, nodes, links, steps: [{ fail: { link: ['a', 'p'] } }] });
    const routesTo = (node, address) =>
      JSON.parse(
        ip('-json', '-netns', `mvpnd-lab-${lab.child.pid}-${node}`, 'route', 'show', address),
      );
    expect(routesTo('a', '10.255.0.3')).toMatchObject([
      { dev: 'to-q', metric: 30, prefsrc: '10.255.0.1' },
    ]);
    lab.child.kill('SIGTERM');
    await ends(lab, 0);
    const whole = await startUp({ ...PAIR, nodes, links });
    const route = ip('-netns', `mvpnd-lab-${whole.child.pid}-a`, 'route', 'show', '10.255.0.2');
    expect(route).toMatch(/metric 20\s+nexthop via \S+ dev to-p .*\s+nexthop via \S+ dev to-q /);
  });

  test('a password file is found beside the file that names it', async () => {
    mkdirSync(join(sandbox.folder, 'site'));
    sandbox.write('key-a', 'secret');
    sandbox.write('site/key-b', 'secret');
    sandbox.write(
      'site/b.yaml',
      pe('10.255.0.2', { address: '10.255.0.1', 'password-file': 'key-b' }),
    );
    const a = pe('10.255.0.1', { address: '10.255.0.2', 'password-file': 'key-a' });
    await ends(start('test', { ...PAIR, nodes: { a, b: 'site/b.yaml' }, steps: [UP] }), 0);
  });

  test('a step that fails leaves nothing behind', async () => {
    const never = { expect: { node: 'a', vrfs: { name: 'red' }, within: '100ms' } };
    await ends(start('test', { ...PAIR, steps: [never] }), 1);
  });

  test.each(['SIGINT', 'SIGTERM', 'SIGHUP'])(
    '%s removes its namespaces, processes and files',
    async (signal) => {
      const lab = await startUp({ ...PAIR, steps: [UP] });
      const stem = `mvpnd-lab-${lab.child.pid}`;
      expect(namespacesOf(lab).sort()).toEqual([stem, `${stem}-a`, `${stem}-b`]);
      expect(lab.output).toContain(`${stem}-a, ${stem}-b`);
      expect(statSync(join(sandbox.folder, foldersOf(lab)[0], '0.yaml')).mode & 0o777).toBe(0o600);
      expect((await mvpnd(['show', 'neighbors', '--api', lab.api])).stdout).toContain(
        'established',
      );
      const processes = processesOf(lab);
      expect(processes).toHaveLength(2);
      lab.child.kill(signal);
      await ends(lab, 0);
      expect(processes.filter(isRunning)).toEqual([]);
    },
  );

  test('Ctrl-C while a test is being set up leaves nothing behind, and is no success', async () => {
    const lab = start('test', { ...PAIR, steps: [{ wait: '60s' }] });
    await poll(() => expect(namespacesOf(lab)).not.toEqual([]));
    lab.child.kill('SIGINT');
    await ends(lab, 130);
  });

  test('the nodes of a killed lab die with it, and the next lab sweeps up', async () => {
    const killed = await startUp(PAIR);
    const processes = processesOf(killed);
    expect(processes).toHaveLength(2);
    killed.child.kill('SIGKILL');
    await poll(() => expect(processes.filter(isRunning)).toEqual([]));
    expect(foldersOf(killed)).toHaveLength(1);
    // It also takes over the socket of the API.
    await startUp(PAIR);
    expect([...namespacesOf(killed), ...foldersOf(killed)]).toEqual([]);
  });

  test('without root it says so', async () => {
    const script = `process.getuid = () => 1000`;
    const args = [
      '-r',
      sandbox.write('user.js', script),
      MAIN,
      'lab',
      'test',
      'demo',
      '--driver',
      'netns',
    ];
    const lab = sandbox.spawn(process.execPath, args);
    expect(await lab.exited).toBe(2);
    expect(lab.output).toContain('--driver netns needs root');
  });
});

describeWith(['root', 'ip', 'setpriv', 'tshark'], 'the capture of a lab in namespaces', () => {
  useSandbox();

  test('a packet that crosses a router is in it once', async () => {
    const file = join(sandbox.folder, 'lab.pcap');
    const b = pe('10.255.0.2', { address: '10.255.0.1', passive: true });
    const nodes = { ...PAIR.nodes, b, p: transit(3) };
    const lab = {
      ...PAIR,
      nodes,
      links: [
        ['a', 'p'],
        ['p', 'b'],
      ],
      steps: [UP],
    };
    await ends(start('test', lab, '--pcap', file), 0);
    const fields = ['-T', 'fields', '-e', 'ip.src', '-e', 'ip.ttl'];
    const tshark = sandbox.spawn(findProgram('tshark'), [
      '-r',
      file,
      '-Y',
      'tcp.flags.syn == 1',
      ...fields,
    ]);
    await tshark.exited;
    expect(tshark.output.match(/^10\..*/gm)).toEqual(['10.255.0.1\t64', '10.255.0.2\t64']);
  });
});
