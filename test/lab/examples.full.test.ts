import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { mvpnd, ROOT, Sandbox } from '../support/program';
import { describeWith } from '../support/requirements';

jest.setTimeout(90_000);

const EXAMPLES = readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.yaml'));
const sandbox = new Sandbox();
afterAll(() => sandbox.close());

test.each(EXAMPLES)('lab test passes examples/%s without warnings', async (name) => {
  expect(await mvpnd(['lab', 'test', `examples/${name}`])).toEqual({
    status: 0,
    stderr: '',
    stdout: expect.stringMatching(/\n[1-9]\d* passed, 0 failed\n$/),
  });
});

describeWith(['tshark'], '--pcap', () => {
  test('writes frames with good checksums, in which tshark finds the join', async () => {
    const file = join(sandbox.folder, 'demo.pcap');
    await mvpnd(['lab', 'test', 'demo', '--pcap', file]);
    const checks = ['-o', 'tcp.check_checksum:TRUE', '-o', 'ip.check_checksum:TRUE'];
    const senders = (filter) =>
      execFileSync(
        'tshark',
        ['-n', '-r', file, ...checks, '-Y', filter, '-T', 'fields', '-e', 'ip.src'],
        { encoding: 'utf8', stdio: 'pipe' },
      );
    expect(senders('bgp.mcast_vpn_nlri_route_type == 7')).toBe('192.0.2.2\n192.0.2.100\n');
    expect(senders('tcp.checksum.status != 1 || ip.checksum.status != 1')).toBe('');
  });
});
