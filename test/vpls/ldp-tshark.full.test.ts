import { join } from 'node:path';
import { outputOf } from '../interop/processes';
import { mvpnd, Sandbox } from '../support/program';
import { describeWith } from '../support/requirements';
import { pe } from './bridge-lab';

describeWith(['tshark'], 'tshark reads our pseudowire signalling', () => {
  const sandbox = new Sandbox();
  afterAll(() => sandbox.close());

  test('both FECs, and a MAC withdrawal', async () => {
    const node = (n, circuits) => ({
      'router-id': pe(n),
      vpls: {
        tv: { 'pw-id': 7, 'control-word': true, pseudowires: [pe(3 - n)], circuits },
        radio: { 'vpls-id': '65000:9', mtu: 1400, pseudowires: [pe(3 - n)] },
      },
    });
    const lab = sandbox.write('lab.yaml', {
      defaults: { as: 65000, ldp: {} },
      nodes: { pe1: node(1, ['to-h1']), pe2: node(2, []) },
      hosts: ['h1'],
      links: [['pe1', 'pe2'], { between: ['pe1', 'h1'], subnets: ['10.9.0.0/24'] }],
      steps: [
        { expect: { 'vpls-ports': { signalling: 'ldp' }, count: 4 } },
        { send: { node: 'h1', group: '239.1.1.1', count: 1 } },
        { expect: { node: 'pe2', macs: {} } },
        { fail: { link: ['pe1', 'h1'] } },
        { expect: { macs: {}, count: 0, within: '1s' } },
      ],
    });
    const file = join(sandbox.folder, 'vpls.pcap');
    expect(await mvpnd(['lab', 'test', lab, '--pcap', file])).toMatchObject({ status: 0 });
    const filter = 'ldp.msg.tlv.fec.type >= 128';
    const text = await outputOf('tshark', ['-n', '-r', file, '-Y', filter, '-O', 'ldp']);
    for (const wanted of [
      /C-bit: Control Word Present/,
      /PW Type: Ethernet \(0x0005\)/,
      /PW ID: 7\n/,
      /MTU: 1500\n/,
      /AGI Value: 000afde800000009\n/,
      /MTU: 1400\n/,
      /PW Status: 0x00000000/,
      /MAC address: 02:/,
    ])
      expect(text).toMatch(wanted);
    expect(text).not.toMatch(/Malformed|Expert Info/);
  });
});
