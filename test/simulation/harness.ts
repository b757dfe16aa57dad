/** What the simulations share: running a lab that is described as an object, and failing usefully. */
import { stringify } from 'yaml';
import { parseSource } from '../../src/config/document';
import { InputError } from '../../src/core/errors';
import { labFrom } from '../../src/lab/lab-file';
import { MemoryDriver } from '../../src/lab/memory-driver';
import { runSteps } from '../../src/lab/runner';
import { VirtualClock } from '../../src/platform/memory/virtual-clock';
import { SILENT } from '../support/reporter';
import { Wiretap } from './wiretap';

const REPORTER = {
  ...SILENT,
  failed(_, wanted, found) {
    const what = found.fault ?? found.text ?? JSON.stringify(found.rows?.[0] ?? found.explanation);
    throw new Error(`wanted: ${wanted}\nfound: ${what}`);
  },
};

/** What the YAML reader would make of it. Most of a short run would go to parsing. */
function asRead(value) {
  if (value === null || value === undefined) return undefined;
  if (typeof value !== 'object') return String(value);
  if (Array.isArray(value)) return value.map(asRead);
  const given = Object.entries(value).filter(([, item]) => item !== undefined);
  return Object.fromEntries(given.map(([key, item]) => [key, asRead(item)]));
}

export const readLab = (description) =>
  labFrom({ ...parseSource('{}', 'lab.yaml'), data: asRead(description) });

/** How often `check` has turned a drawn lab down, by its complaint. */
export const turnedDown = new Map();

/**
 * Calls `draw` until `check` has nothing to say about the `lab` that it returns. That is the only way
 * in which a simulation leaves out a combination of features. Warnings that match `harmless` announce no loss.
 */
export function drawSupported(draw, harmless = undefined) {
  let complaint;
  for (let attempt = 0; attempt < 100; attempt++) {
    const drawn = draw();
    try {
      const parsed = readLab(drawn.lab);
      complaint = parsed.warnings.find((warning) => !harmless?.test(warning));
      if (complaint === undefined) return { ...drawn, parsed };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      complaint = error.message.split('\n')[0];
    }
    const kind = complaint.replace(/^\S+ \S+ /, '').replace(/\d+/g, 'N');
    turnedDown.set(kind, 1 + (turnedDown.get(kind) ?? 0));
  }
  throw new Error(`check turned down 100 labs in a row, the last with: ${complaint}`);
}

/** `lab` is what `readLab` returns. `run` takes a range of its steps, and throws if one fails. */
export async function startLab(lab, clock = new VirtualClock()) {
  const errors = [];
  const driver = new MemoryDriver(lab, clock, (level, message, fields) => {
    if (level === 'error' || `${fields?.reason}`.includes('internal error'))
      errors.push(`${message} ${JSON.stringify(fields)}`);
  });
  const wiretap = new Wiretap(driver);
  await driver.start();
  return {
    driver,
    clock,
    errors,
    wiretap,
    run: (from = 0, to = undefined) => runSteps(lab.steps.slice(from, to), driver, REPORTER),
  };
}

/** The error that a failed seed throws. Its `file` is a lab that repeats the run. */
export function failureOf(seed, cause, description) {
  const file = stringify(description, {
    aliasDuplicateObjects: false,
    collectionStyle: 'flow',
    lineWidth: 120,
  });
  const message = `seed ${seed}: ${cause.message}\n\nThis file repeats it, with "mvpnd lab test":\n${file}`;
  return Object.assign(new Error(message, { cause }), { file });
}

const isMapping = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

/** The keys of a `configure` step that turn one configuration into another. Undefined if they are the same. */
export function patchFrom(before, after) {
  if (JSON.stringify(before) === JSON.stringify(after)) return undefined;
  if (!isMapping(before) || !isMapping(after)) return after ?? null;
  const changes = Object.keys({ ...before, ...after })
    .map((key) => [key, patchFrom(before[key], after[key])])
    .filter(([, change]) => change !== undefined);
  return changes.length > 0 ? Object.fromEntries(changes) : undefined;
}
