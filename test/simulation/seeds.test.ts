import { spawnSync } from 'node:child_process';
import { ROOT } from '../support/program';

// In a process of its own, since jest's sandbox slows it down.
test('as many seeds as fit in three minutes pass', () => {
  const args = ['run', '--silent', 'soak', '--', '--seconds', '180', '--jobs', '1'];
  const { stdout, stderr, status } = spawnSync('npm', args, {
    cwd: ROOT,
    encoding: 'utf8',
    timeout: 480_000,
  });
  expect(stdout + stderr).toMatch(/^\d{2,} seeds, 0 failed, \d{3,} deliveries checked$/m);
  for (const kind of ['mvpn', 'state', 'vpls']) expect(stdout).toMatch(`${kind} seeds`);
  expect(status).toBe(0);
}, 500_000);
