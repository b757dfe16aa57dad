import { runLab } from '../support/lab';

async function labelsOf(startedAt, steps = []) {
  const lab = await runLab(
    {
      defaults: { as: 65000, ldp: { interfaces: 'all' } },
      nodes: { a: { 'router-id': '192.0.2.1' }, b: { 'router-id': '192.0.2.2' } },
      links: [['a', 'b']],
      steps: [...steps, { wait: '60s' }],
    },
    startedAt,
  );
  const rows = await lab.rows('a', 'labels');
  return rows.map(({ label }) => label).filter((label) => label > 15);
}

test('a lab in memory has the same labels at any time of day, until a node restarts', async () => {
  // 192.0.2.1 is 1 modulo 512, so it starts 1,000 into the range.
  const now = Date.UTC(2026, 0, 1, 12, 34, 56);
  expect(await labelsOf(0)).toEqual([401000]);
  expect(await labelsOf(now)).toEqual([401000]);
  const later = await labelsOf(now, [{ fail: 'a' }, { restore: 'a' }]);
  expect(later).toHaveLength(1);
  expect(later).not.toEqual([401000]);
});
