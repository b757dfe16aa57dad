import { freePort, mvpnd, Sandbox } from '../support/program';
import { startPair, until } from './speakers';

jest.setTimeout(90_000);

const FLOW = ['blue', '10.1.0.5', '232.1.1.1'];
const sandbox = new Sandbox();
let near, far;
beforeAll(async () => ({ near, far } = await startPair(sandbox)));
afterAll(() => sandbox.close());

describe('exit status', () => {
  test('is 0 for a valid file, which check sums up', async () => {
    expect(await mvpnd(['check', 'examples/tcp/pe1.yaml'])).toMatchObject({
      status: 0,
      stdout: 'examples/tcp/pe1.yaml is valid: 1 neighbor, 1 VRF\n',
    });
  });

  test.each([
    ['shwo', 'Did you mean show?'],
    ['check missing.yaml', 'missing.yaml: there is no such file'],
    ['run examples/demo.yaml', 'run it with "mvpnd lab up'],
    ['lab test examples/tcp/rr.yaml', 'is not a lab'],
    ['check examples/tcp/rr.yaml --set pes=3', 'leave out --set'],
  ])('is 2 for "%s"', async (line, message) => {
    expect(await mvpnd(line.split(' '))).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });

  test.each([
    ['show neighbours', 'did you mean "neighbors"?'],
    ['show flows node=pe1', 'use --node'],
    ['wait ready --timeout soon', '--timeout "soon" is not a duration'],
    ['wait neighbors state=estabished --count 0', 'did you mean "established"?'],
    ['join blu 10.1.0.5 232.1.1.1', 'did you mean "blue"?'],
  ])('is 2 for "%s" against a speaker', async (line, message) => {
    expect(await far.cli(...line.split(' '))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });

  test('is 2 for a lab with a token that no client could send', async () => {
    const env = { ...process.env, MVPND_TOKEN: 'open sesame' };
    const args = ['lab', 'up', 'demo', '--api', '127.0.0.1:0'];
    expect(await mvpnd(args, { env, timeout: 30_000 })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^MVPND_TOKEN must be one word(?!.*sesame)/),
    });
  });

  test('is 1 when no speaker answers', async () => {
    const api = `127.0.0.1:${await freePort()}`;
    expect(await mvpnd(['show', 'flows', '--api', api])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`no answer from ${api}`),
    });
  });

  test('is 1 when wait times out, and it prints what is there', async () => {
    expect(await far.cli('wait', 'vrfs', 'name=red', '--timeout', '2s')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/timed out after 2s waiting for vrfs name=red[^]*blue/),
    });
  });
});

test('show prints a table, or JSON', async () => {
  expect((await far.cli('wait', 'established')).status).toBe(0);
  expect((await far.cli('show', 'neighbors')).stdout).toMatch(
    /^ADDRESS +AS +KIND +STATE.*\n127.0.0.1 +65000 +internal +established/,
  );
  expect(
    JSON.parse((await far.cli('show', 'routes', '--json', '--limit', '2')).stdout),
  ).toHaveLength(2);
});

test.each(['10.1.0.0/24', '10.0.0.1:1:10.1.0.0/24'])(
  'show routes finds %s as a bare word',
  async (word) => {
    expect(JSON.parse((await far.cli('show', 'routes', word, '--json')).stdout)).toMatchObject([
      { rd: '10.0.0.1:1', prefix: '10.1.0.0/24' },
    ]);
  },
);

test('MVPND_API picks the speaker, unless --config names one', async () => {
  const options = { env: { ...process.env, MVPND_API: far.api } };
  expect((await mvpnd(['show', 'speaker'], options)).stdout).toContain('10.0.0.2');
  expect((await mvpnd(['show', 'speaker', '-c', near.file], options)).stdout).toContain('10.0.0.1');
});

test('explain gives the chain of a joined flow, until it is left', async () => {
  expect((await far.cli('join', ...FLOW)).stdout).toBe('blue joined (10.1.0.5,232.1.1.1)\n');
  expect((await near.cli('wait', 'flows', 'state=up')).status).toBe(0);
  expect((await far.cli('explain', ...FLOW)).stdout).toMatch(
    /can arrive\n +ok +route.*\n +ok +candidates.*\n +ok +upstream.*\n +ok +join.*\n +ok +ad-route.*\n +ok +tunnel/,
  );
  expect((await far.cli('leave', ...FLOW)).stdout).toBe('blue left (10.1.0.5,232.1.1.1)\n');
  expect((await near.cli('wait', 'flows', '--count', '0')).status).toBe(0);
  expect(JSON.parse((await far.cli('explain', ...FLOW, '--json')).stdout).blockedAt).toBe('join');
});

test('explain names the missing route to a source', async () => {
  expect((await far.cli('explain', 'blue', '10.7.0.5', '232.1.1.1')).stdout).toMatch(
    /is blocked at route\n +BLOCKED route +no route to 10.7.0.5/,
  );
});

test('events ends once its reader has left', async () => {
  const own = new Sandbox();
  try {
    const pair = await startPair(own);
    const { child, exited } = own.start(['events', '--types', 'flow', '--api', pair.far.api]);
    child.stdout.destroy();
    let source = 0;
    await until(async () => {
      await pair.far.cli('join', 'blue', `10.1.0.${++source}`, '232.1.1.1');
      return child.exitCode !== null;
    });
    expect(await exited).toBe(0);
  } finally {
    await own.close();
  }
});

test('events prints a line of JSON for a change, and exits 1 when the speaker goes', async () => {
  const own = new Sandbox();
  try {
    const pair = await startPair(own);
    const events = own.start(['events', '--types', 'flow', '--api', pair.far.api]);
    // It says nothing on connecting, so flows are joined until one is heard.
    let source = 0;
    await until(async () => {
      await pair.far.cli('join', 'blue', `10.1.0.${++source}`, '232.1.1.1');
      return events.output.includes('\n');
    });
    expect(JSON.parse(events.output.split('\n')[0])).toMatchObject({
      type: 'flow',
      action: 'set',
      data: { group: '232.1.1.1' },
    });
    pair.far.child.kill('SIGTERM');
    expect(await events.exited).toBe(1);
    expect(events.output).toContain('stopped answering');
  } finally {
    await own.close();
  }
});
