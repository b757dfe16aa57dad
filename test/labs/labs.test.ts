import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runLab } from '../support/lab';

// Each lab's `description` gives the rule that it checks. Its expectations are model-labelled.
const files = readdirSync(__dirname, { recursive: true }).filter((file) => file.endsWith('.yaml'));

test.each(files.sort())('%s passes', async (file) => {
  const { passed, logs } = await runLab(readFileSync(join(__dirname, file), 'utf8'));
  expect(passed).toBeGreaterThan(0);
  expect(logs.filter(({ level }) => level === 'error')).toEqual([]);
});
