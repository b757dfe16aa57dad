import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readSource } from '../../src/config/document';
import { labFrom } from '../../src/lab/lab-file';
import { startLab } from './harness';
import { ROOT } from '../support/program';

const HOUR = 3_600_000;
const names = readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.yaml'));

function isDelivery({ action: { expectation } }) {
  return ['packets', 'trace'].includes(expectation?.kind) && expectation.receivers?.length !== 0;
}

// Every soft state has to be refreshed many times in an hour, and the examples themselves end sooner.
test.each(names)('%s still delivers after an hour', async (name) => {
  const parsed = labFrom(readSource(join(ROOT, 'examples', name)));
  const { steps } = parsed;
  const lastPackets = steps.findLastIndex(
    (step) => isDelivery(step) && step.action.expectation.kind === 'packets',
  );
  const last = lastPackets >= 0 ? lastPackets : steps.findLastIndex(isDelivery);
  expect(last).toBeGreaterThan(0);
  const lab = await startLab(parsed);
  await lab.run(0, last + 1);
  await lab.clock.sleep(HOUR);
  expect(await lab.run(last, last + 1)).toEqual({ passed: 1, failed: 0 });
  expect(lab.errors).toEqual([]);
});
