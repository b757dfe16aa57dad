import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeIp } from '../../src/core/ip';
import { fieldsOf } from '../interop/tshark';
import { Sandbox } from '../support/program';
import { describeWith } from '../support/requirements';
import { ALL, bytes } from './samples';

const fields = (file, filter, ...names) => fieldsOf(file, filter, names);

describeWith(['tshark'], 'tshark reads our PIM', () => {
  const sandbox = new Sandbox();
  afterAll(() => sandbox.close());

  test('with good checksums and no complaint', async () => {
    const RAW_IP_PCAP = 'a1b2c3d4 00020004 00000000 00000000 0000ffff 00000065';
    const records = ALL.map(({ packet }) => writeIp(packet)).flatMap((frame) => [
      bytes('0'.repeat(16) + frame.length.toString(16).padStart(8, '0').repeat(2)),
      frame,
    ]);
    const file = join(sandbox.folder, 'pim.pcap');
    writeFileSync(file, Buffer.concat([bytes(RAW_IP_PCAP), ...records]));
    const types = ['0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '10', '10', '10', '10'];
    const rows = await fields(file, 'pim', 'pim.type', 'pim.cksum.status', '_ws.expert.message');
    expect(rows).toEqual([...types, ...types].map((type) => [type, '1', '']));
  }, 60_000);
});
