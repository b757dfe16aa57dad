import { parseSource } from '../../src/config/document';
import { labRows } from '../../src/lab/driver';
import { labFrom } from '../../src/lab/lab-file';
import { MemoryDriver } from '../../src/lab/memory-driver';
import { runSteps } from '../../src/lab/runner';
import { VirtualClock } from '../../src/platform/memory/virtual-clock';
import { SILENT } from './reporter';

/**
 * Starts a lab, written as YAML or as an object, on the in-memory network, and runs its steps.
 * A failed expectation throws. The lab can then be driven further.
 */
export async function runLab(description, startedAt = 0) {
  const text = typeof description === 'string' ? description : JSON.stringify(description);
  const lab = labFrom(parseSource(text, 'lab.yaml'));
  const clock = new VirtualClock(startedAt);
  const logs = [];
  const driver = new MemoryDriver(lab, clock, (level, message, fields) => {
    logs.push({ level, message, ...fields });
  });
  await driver.start();
  const { passed } = await runSteps(lab.steps, driver, {
    ...SILENT,
    failed(place, wanted, found) {
      throw new Error(`${place}: wanted ${wanted}, found ${JSON.stringify(found, undefined, 1)}`);
    },
  });
  return {
    driver,
    clock,
    logs,
    passed,
    control: (node) => driver.nodes.get(node),
    rows: (node, view, filter = {}) => labRows(driver, node, view, filter),
  };
}
