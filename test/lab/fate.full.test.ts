import { Sandbox } from '../support/program';
import { describeWith } from '../support/requirements';

const LAB = `
defaults: { as: 65000 }
nodes:
  pe1: { router-id: 192.0.2.1, vpls: { v: { circuits: [to-h1], pseudowires: [{ peer: 192.0.2.2, in-label: 100, out-label: 101 }] } } }
  pe2: { router-id: 192.0.2.2, vpls: { v: { circuits: [to-h2], pseudowires: [{ peer: 192.0.2.1, in-label: 102, out-label: 100 }] } } }
hosts: [h1, h2]
links:
  - [pe1, pe2]
  - { between: [pe1, h1], subnets: [10.0.0.0/24], addresses: { pe1: none, h1: 1 } }
  - { between: [pe2, h2], subnets: [10.0.0.0/24], addresses: { pe2: none, h2: 2 }, mtu: 1300 }
steps:
  - join: { node: h1, group: 239.1.1.1 }
  - join: { node: h2, group: 239.1.1.2 }
  - expect: { packets: { from: h2, group: 239.1.1.1, receivers: [h1] } }
  - expect: { packets: { from: h1, group: 239.1.1.2, receivers: [h2] }, within: 2s }
`;

describeWith(['root', 'ip', 'setpriv'], 'a lab in namespaces that loses packets', () => {
  const sandbox = new Sandbox();
  afterAll(() => sandbox.close());

  test('names the node and the reason', async () => {
    const lab = sandbox.start(['lab', 'test', sandbox.write('lab.yaml', LAB), '--driver', 'netns']);
    expect(await lab.exited).toBe(1);
    expect(lab.output).toMatch(/h2 got 0 of 5\n[^]*pe2 discarded \d+: label 101 is unknown/);
  });
});
