import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const SYSTEM_FOLDERS = ['/usr/sbin', '/sbin', '/usr/lib/frr'];

export function findProgram(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), ...SYSTEM_FOLDERS];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

const CHECKS = {
  corpus: () => existsSync(process.env.MVPND_CORPUS ?? '') || 'MVPND_CORPUS names no folder',
  root: () => process.getuid?.() === 0 || 'it needs root',
};

function lackOf(need) {
  const result = CHECKS[need]?.() ?? (findProgram(need) ? true : `${need} is not installed`);
  return result === true ? [] : result;
}

/**
 * A `describe` for tests that need programs, `corpus` or `root`. Where one is missing it says so
 * and skips them. MVPND_REQUIRE_ALL makes that a failure, unless no corpus was named: it is no part
 * of the repository, and can't be installed.
 */
export function describeWith(needs, name, body) {
  const missing = needs.flatMap(lackOf).join(', ');
  if (!missing) return describe(name, body);
  const required = needs.filter((need) => need !== 'corpus' || process.env.MVPND_CORPUS);
  if (process.env.MVPND_REQUIRE_ALL && required.flatMap(lackOf).length > 0) {
    return test(name, () => {
      throw new Error(missing);
    });
  }
  process.stderr.write(`skipping "${name}": ${missing}\n`);
  return test.skip(name, () => undefined);
}
