import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { allowance, supervise } from './harness';

const FOLDER = join(__dirname, '../../build/fuzz');

beforeAll(() => {
  const entryPoints = ['run.ts', 'planted.ts'].map((name) => join(__dirname, name));
  buildSync({ entryPoints, bundle: true, platform: 'node', packages: 'external', outdir: FOLDER });
});

test('every parser gives a result or a typed error, and speakers survive the same damage', async () => {
  const only = '^(?!speakers)|customer-edge';
  const { faults, tallies } = await supervise(join(FOLDER, 'run.js'), { inputs: 400, only });
  expect(faults.map((fault) => ({ ...fault, input: fault.input.toString('hex', 0, 500) }))).toEqual(
    [],
  );
  expect(tallies).toHaveLength(36);
  // A target that refused everything would have been tested no further than its first check.
  expect(tallies.filter(({ inputs, refused }) => inputs > 1 && refused > 0.98 * inputs)).toEqual(
    [],
  );
});

describe('the harness, given a planted parser', () => {
  const run = (only, options = {}) =>
    supervise(join(FOLDER, 'planted.js'), { inputs: 600, only, ...options });

  test('finds a wrong exception, a large buffer and quadratic garbage, and nothing in a sound one', async () => {
    const { faults, tallies } = await run('sound|past the end|trusts|copies');
    expect(tallies).toHaveLength(4);
    expect([...new Set(faults.map(({ name, kind }) => `${name}: ${kind}`))]).toEqual([
      'reads past the end: exception',
      'trusts a count: allocation',
      'copies its list for each item: allocation',
    ]);
    const { input } = faults.find(({ name }) => name === 'trusts a count');
    expect(input.readUInt32BE() % 2 ** 26).toBeGreaterThan(allowance(input.length) / 2);
  });

  test('finds a hang, keeps its input, and goes on to the next parser', async () => {
    const { faults, tallies } = await run('loops|trusts', { patience: 200 });
    expect(faults[0]).toMatchObject({ name: 'loops on a length of zero', kind: 'hang' });
    expect([...faults[0].input.subarray(4)]).toContain(0);
    expect(tallies.map(({ name }) => name)).toEqual(['trusts a count']);
  });

  test('finds a heap that fills before the parser returns', async () => {
    const { faults } = await run('fills', { heapLimit: 32 });
    expect(faults).toMatchObject([{ kind: 'allocation', detail: 'the heap ran out' }]);
  });
});
