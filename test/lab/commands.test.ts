import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../cli/speakers';
import { freePort, mvpnd, ROOT, Sandbox } from '../support/program';

jest.setTimeout(90_000);

const sandbox = new Sandbox();
afterAll(() => sandbox.close());

test('a bundled example is found by name from any folder', async () => {
  expect((await mvpnd(['lab', 'test', 'demo'], { cwd: sandbox.folder })).status).toBe(0);
});

test('a failed expectation prints its line, what was wanted and what was found', async () => {
  const demo = readFileSync(join(ROOT, 'examples', 'demo.yaml'), 'utf8');
  const step = '  - expect: { node: pe2, flows: { upstreamPe: 192.0.2.3 }, within: 2s }\n';
  const { status, stdout } = await mvpnd(['lab', 'test', sandbox.write('bad.yaml', demo + step)]);
  expect(status).toBe(1);
  expect(stdout).toContain(`bad.yaml:${demo.split('\n').length}\n`);
  expect(stdout).toContain('wanted: pe2 has a row in flows with upstreamPe=192.0.2.3, within 2s');
  expect(stdout).toMatch(/found: +0 matching rows, among:\n.*\n +pe2 .* egress +192.0.2.1 /);
});

test('lab up tells the story, stays up for show, and exits 0 on SIGINT', async () => {
  const api = `127.0.0.1:${await freePort()}`;
  const lab = sandbox.start(['lab', 'up', 'examples/demo.yaml', '--api', api]);
  await until(() => lab.output.includes('The lab is up'));
  expect(lab.output).toMatch(/pe1 sends .* INCLUSIVE[^]*pe1 sends .* SELECTIVE/);
  expect(lab.output).toContain('binds it to the selective tunnel for (10.1.0.5,232.1.1.1)\n');
  expect((await mvpnd(['show', 'flows', '--api', api])).stdout).toMatch(
    /\npe1 .* ingress .*\npe2 .* egress /,
  );
  const joining = ['join', 'blue', '10.1.0.5', '232.1.1.1', '--api', api];
  expect(await mvpnd(joining)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--node'),
  });
  expect((await mvpnd([...joining, '--node', 'pe3'])).status).toBe(0);
  expect((await mvpnd(['wait', 'flows', 'state=up', '-n', 'pe3', '--api', api])).status).toBe(0);
  lab.child.kill('SIGINT');
  expect(await lab.exited).toBe(0);
});
