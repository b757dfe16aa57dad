/** Small sizes of `npm run bench -- faults`. Each run throws at the first condition that fails. */
import { flapSessions } from '../../bench/faults/flaps';
import { stallReaders } from '../../bench/faults/stall';
import { MAIN } from '../support/program';

jest.setTimeout(300_000);

test('neighbors that stop reading hold up nobody: one catches up, and the send hold timer ends the other', async () => {
  // About 10 MB of UPDATEs, which is more than the kernel's buffers take.
  const shape = { clients: 2, routesPerClient: 100_000, routesPerUpdate: 4, routesPerVrf: 4 };
  const { written } = await stallReaders(MAIN, shape, 0);
  expect(written).toBeGreaterThan(0);
});

test('sessions that flap leave no heap and no descriptors behind', async () => {
  const [before, after] = await flapSessions(MAIN, 300, 300);
  expect(after.descriptors).toBe(before.descriptors);
});
