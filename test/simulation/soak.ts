/** `npm run soak -- [--seeds 10000] [--from 1] [--jobs 2] [--only KIND] [--seconds N]` runs the simulations at length. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { stringify } from 'yaml';
import { turnedDown } from './harness';
import { simulateMvpn } from './mvpn';
import { simulateState } from './state';
import { simulateVpls } from './vpls';

const FOLDER = 'build/soak';

/** Each takes a seed, and returns how many deliveries it checked. `share` is how many of every few seeds it gets. */
const SIMULATIONS = {
  mvpn: { share: 6, simulate: simulateMvpn },
  state: { share: 1, simulate: simulateState },
  vpls: { share: 3, simulate: simulateVpls },
};
const TURNS = Object.entries(SIMULATIONS).flatMap(([kind, { share }]) => Array(share).fill(kind));

async function work({ next, end, only, deadline }) {
  for (let seed; Date.now() < deadline && (seed = Atomics.add(next, 0, 1)) < end;) {
    const kind = only ?? TURNS[seed % TURNS.length];
    try {
      parentPort.postMessage({ kind, deliveries: await SIMULATIONS[kind].simulate(seed) });
    } catch (error) {
      const { cause = error, file = '', fresh } = error;
      const name = `${FOLDER}/${kind}-${seed}`;
      writeFileSync(`${name}.yaml`, file);
      if (fresh) writeFileSync(`${name}-fresh.yaml`, stringify(fresh));
      const text = cause.constructor === Error ? cause.message : cause.stack;
      parentPort.postMessage({ kind, failure: `seed ${seed} (${name}.yaml): ${text}`, file });
    }
  }
  parentPort.postMessage({ complaints: turnedDown });
}

function readOptions() {
  const option = (usual) => ({ type: 'string', default: String(usual) });
  const { only, ...numbers } = parseArgs({
    options: {
      seeds: option(10_000),
      from: option(1),
      jobs: option(availableParallelism()),
      seconds: option(86_400),
      only: { type: 'string' },
    },
  }).values;
  if (!Object.values(numbers).every((value) => /^[1-9]\d*$/.test(value)))
    throw new Error('--seeds, --from, --jobs and --seconds take whole numbers above 0');
  if (only !== undefined && !(only in SIMULATIONS))
    throw new Error(`--only takes one of ${Object.keys(SIMULATIONS).join(', ')}`);
  const entries = Object.entries(numbers).map(([name, value]) => [name, Number(value)]);
  return { only, ...Object.fromEntries(entries) };
}

function main() {
  const { seeds, from, jobs, seconds, only } = readOptions();
  mkdirSync(FOLDER, { recursive: true });
  const totals = { runs: 0, failures: 0, deliveries: 0 };
  const counts = new Map();
  const count = (name, more) => counts.set(name, more + (counts.get(name) ?? 0));
  const printTotals = () =>
    console.log(
      `${totals.runs} seeds, ${totals.failures} failed, ${totals.deliveries} deliveries checked`,
    );
  const hear = ({ kind, deliveries = 0, failure, file, complaints }) => {
    if (complaints) return complaints.forEach((times, text) => count(`left out: ${text}`, times));
    count(`${kind} seeds`, 1);
    totals.deliveries += deliveries;
    if (failure) {
      console.log(failure);
      // A CI server keeps no files.
      if (totals.failures++ === 0 && process.env.CI) console.log(file);
      process.exitCode = 1;
    }
    if (++totals.runs % 500 === 0 && totals.runs < seeds) printTotals();
  };
  const next = new Int32Array(new SharedArrayBuffer(4)).fill(from);
  const workerData = { next, end: from + seeds, only, deadline: Date.now() + 1000 * seconds };
  const resourceLimits = { maxYoungGenerationSizeMb: 192 };
  for (let job = 0; job < jobs; job++)
    new Worker(__filename, { workerData, resourceLimits }).on('message', hear);
  process.once('beforeExit', () => {
    for (const name of [...counts.keys()].sort()) console.log(`${counts.get(name)} ${name}`);
    printTotals();
  });
}

if (isMainThread) main();
else void work(workerData);
