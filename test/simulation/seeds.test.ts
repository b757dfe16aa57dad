import { spawnSync } from 'node:child_process';
import { ROOT } from '../support/program';

// In a process of its own, since jest's sandbox slows it down.
test('200 seeds settle in the right state', () => {
  const args = ['run', '--silent', 'soak', '--', '--seeds', '200', '--jobs', '1'];
  const { stdout, stderr, status } = spawnSync('npm', args, {
    cwd: ROOT,
    encoding: 'utf8',
    timeout: 480_000,
  });
  expect(stdout + stderr).toMatch(/^200 seeds, 0 failed, \d{3,} deliveries checked$/m);
  expect(status).toBe(0);
}, 500_000);
