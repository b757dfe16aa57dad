import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { freePort, mvpnd, ROOT, Sandbox } from '../support/program';
import { startPair, startSpeaker, until } from './speakers';

jest.setTimeout(90_000);

let sandbox;
beforeEach(() => (sandbox = new Sandbox()));
afterEach(() => sandbox.close());

const example = (name) => parse(readFileSync(join(ROOT, 'examples', `${name}.yaml`), 'utf8'));

describe('examples/tcp', () => {
  test.each(['pe1', 'pe2', 'pe3'])("gives %s the demo's VRFs", (name) => {
    // Without root there is no LDP, so its tunnels are replicated.
    const vrfs = JSON.stringify(example('demo').nodes[name].vrfs).replaceAll(
      'mldp-p2mp',
      'ingress-replication',
    );
    expect(example(`tcp/${name}`).vrfs).toEqual(JSON.parse(vrfs));
  });

  test('as four processes moves a flow from the inclusive tunnel to a selective one', async () => {
    const port = await freePort('127.0.0.100');
    const start = (name) => {
      const text = JSON.stringify(example(`tcp/${name}`)).replaceAll('1179', port);
      return startSpeaker(sandbox, name, JSON.parse(text));
    };
    await start('rr');
    const [pe1, pe2, pe3] = [await start('pe1'), await start('pe2'), await start('pe3')];
    const succeeds = async (speaker, line) =>
      expect(await speaker.cli(...line.split(' '))).toMatchObject({ status: 0, stderr: '' });
    await succeeds(pe1, 'wait vrfs members=[192.0.2.2,192.0.2.3]');
    // The event stream holds the passing state, however slow this machine is.
    const stream = await fetch(`http://${pe1.api}/v1/events?types=flow`);
    await succeeds(pe2, 'join blue 10.1.0.5 232.1.1.1');
    let events = '';
    for await (const chunk of stream.body) {
      events += Buffer.from(chunk).toString();
      if (events.includes('"pmsi":"selective"')) break;
    }
    expect(events).toMatch(/"pmsi":"inclusive"[^]*"pmsi":"selective"/);
    await succeeds(pe1, 'wait forwarding copies.to=[192.0.2.2]');
    await succeeds(pe2, 'wait flows pmsi=selective state=up upstreamPe=192.0.2.1');
    expect(await pe3.rows('flows')).toEqual([]);
  });
});

test('a session over ::1 carries routes', async () => {
  const { far } = await startPair(sandbox, '::1');
  expect(await far.rows('routes?prefix=10.1.0.0/24')).toMatchObject([{ from: '::1' }]);
});

describe('a reload', () => {
  const UNTOUCHED = [{ state: 'established', timesEstablished: 1, lastError: null }];

  test.each([
    ['SIGHUP', (speaker) => speaker.child.kill('SIGHUP')],
    ['command', (speaker) => mvpnd(['reload', '-c', speaker.file])],
  ])('by %s applies a new prefix and keeps the session up', async (_, reload) => {
    const { near, far } = await startPair(sandbox);
    near.config.vrfs.blue.prefixes.push('10.9.0.0/24');
    near.write(near.config);
    await reload(near);
    await until(async () => (await far.rows('routes?prefix=10.9.0.0/24')).length > 0);
    expect(await far.rows('neighbors')).toMatchObject(UNTOUCHED);
  });

  test.each([
    [{ bpg: {} }, /near.yaml:\d+: bpg is not a known key: did you mean "bgp"/],
    [{ as: 65001 }, /as can't change in a reload: restart/],
  ])('with %j is refused, and the running configuration stays', async (fault, message) => {
    const { near } = await startPair(sandbox);
    near.write({ ...near.config, vrfs: {}, ...fault });
    near.child.kill('SIGHUP');
    await until(() => near.output.includes('not reloaded'));
    expect(await near.cli('reload')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
    expect(await near.rows('vrfs')).toMatchObject([{ name: 'blue' }]);
    expect(await near.rows('neighbors')).toMatchObject(UNTOUCHED);
  });
});

test('SIGTERM sends Cease and exits 0, even with an event stream open', async () => {
  const { near, far } = await startPair(sandbox);
  await fetch(`http://${near.api}/v1/events`);
  near.child.kill('SIGTERM');
  expect(await near.exited).toBe(0);
  await until(() => far.output.includes('Administrative Shutdown (6/2)'));
});

test('a speaker whose API port is taken exits 2 and names the port', async () => {
  const first = await startSpeaker(sandbox, 'pe', { 'router-id': '10.0.0.1', as: 65000 });
  expect(await mvpnd(['run', first.file])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(first.api),
  });
});

describe("a neighbor's shutdown message", () => {
  async function linesAfterReset(format) {
    const { near, far } = await startPair(sandbox);
    near.write({ ...near.config, log: { format } });
    await near.cli('reload');
    await far.cli('reset', '127.0.0.1', '--message', 'bye\nFORGED\u001b[2J');
    await until(() => near.output.includes('FORGED') && near.output.endsWith('\n'));
    expect(near.output).not.toContain('\u001b');
    return near.output.trimEnd().split('\n');
  }

  test('stays inside one line of the JSON that a pipe gets by default', async () => {
    const entries = (await linesAfterReset('auto')).map((line) => JSON.parse(line));
    expect(entries[0]).toMatchObject({ level: 'info', timestamp: expect.any(String) });
    expect(entries.filter((entry) => /bye.*FORGED/.test(JSON.stringify(entry)))).toHaveLength(1);
  });

  test('stays inside one line of a text log', async () => {
    const lines = (await linesAfterReset('text')).filter((line) => line.includes('FORGED'));
    expect(lines).toEqual([expect.stringMatching(/^\d\d:\d\d:\d\d.*bye.*FORGED/)]);
  });
});
