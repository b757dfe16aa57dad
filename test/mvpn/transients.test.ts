import { runLab } from '../support/lab';

const FLOW = { source: '10.1.1.2', group: '239.1.1.1' };

test('a silent source behind a CE does not keep joins and prunes going back and forth', async () => {
  const { driver, clock } = await runLab(`
defaults: { as: 65000, forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    vrfs:
      blue:
        route-targets: [65000:1]
        prefixes: [10.1.0.0/16]
        interfaces: [to-ce1]
        site-routes: [{ prefix: 10.1.1.0/24, via: 10.1.0.2 }]
        rendezvous-points: [10.1.0.1]
        active-sources: [${JSON.stringify(FLOW)}]
  ce1:
    router-id: 10.1.255.1
    pim: { interfaces: [to-pe1, { name: to-h1, pim: false }], rendezvous-points: [10.1.0.1] }
hosts: [h1]
links:
  - { between: [pe1, ce1], subnets: [10.1.0.0/24] }
  - { between: [ce1, h1], subnets: [10.1.1.0/24] }
steps:
  - join: { node: h1, group: ${FLOW.group} }
  - wait: 5s
  - expect: { node: ce1, pim-routes: { source: ${FLOW.source}, outgoing: to-pe1 } }
`);
  let frames = 0;
  driver.network.frames.frames$.subscribe(() => frames++);
  clock.advance(10_000);
  expect(frames).toBeLessThan(10);
});

test('a flow moves to its own tunnel without loss where the old one is slower than BGP', async () => {
  // The session runs over the direct link, and the LSP of the inclusive tunnel does not.
  const { driver, clock } = await runLab(`
defaults: { as: 65000, forwarder: true, rsvp: { interfaces: all } }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    vrfs:
      blue:
        route-targets: [65000:1]
        prefixes: [10.1.0.0/24]
        interfaces: [to-h1]
        inclusive: { tunnel: rsvp-te-p2mp, bandwidth: 10M }
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1] }
    vrfs: { blue: { route-targets: [65000:1], interfaces: [to-h2] } }
  p1: { router-id: 192.0.2.11 }
hosts: [h1, h2]
links:
  - { between: [pe1, pe2], bandwidth: 1M }
  - { between: [pe1, p1], delay: 50ms }
  - { between: [p1, pe2], delay: 50ms }
  - { between: [pe1, h1], subnets: [10.1.0.0/24] }
  - { between: [pe2, h2], subnets: [10.2.0.0/24] }
steps:
  - join: { node: h2, source: 10.1.0.2, group: 232.1.1.1 }
  - expect: { trace: { vrf: blue, source: 10.1.0.2, group: 232.1.1.1, through: [p1] } }
  - configure: { node: pe1, vrfs: { blue: { selective: [{ group: 232.1.0.0/16, tunnel: ingress-replication }] } } }
`);
  await driver.hosts.get('h1').send({ id: 7, group: '232.1.1.1', count: 400, size: 64, rate: 100 });
  clock.advance(5000);
  expect(await driver.hosts.get('h2').tally(7)).toMatchObject({ received: 400, duplicates: 0 });
  expect(
    await driver.nodes.get('pe1').explain({ vrf: 'blue', source: '10.1.0.2', group: '232.1.1.1' }),
  ).toMatchObject({
    steps: expect.arrayContaining([
      expect.objectContaining({ text: expect.stringContaining('selective') }),
    ]),
  });
});

test('a routing loop between a PE and a CE keeps no join alive', async () => {
  const { driver, clock } = await runLab(`
defaults: { as: 65000, forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    vrfs:
      blue:
        route-targets: [65000:1]
        prefixes: [10.1.0.0/16]
        interfaces: [to-ce1, to-h2]
        site-routes: [{ prefix: 10.1.1.0/24, via: 10.1.0.2 }]
  ce1:
    router-id: 10.1.255.1
    provider-routes: { static: [{ prefix: 0.0.0.0/0, via: 10.1.0.1 }] }
    pim: { interfaces: [to-pe1] }
hosts: [h2]
links:
  - { between: [pe1, ce1], subnets: [10.1.0.0/24] }
  - { between: [pe1, h2], subnets: [10.2.0.0/24] }
steps:
  - join: { node: h2, source: ${FLOW.source}, group: 232.1.1.1 }
  - expect: { node: ce1, pim-routes: { source: ${FLOW.source} } }
  - leave: { node: h2, source: ${FLOW.source}, group: 232.1.1.1 }
  - expect: { pim-routes: {}, count: 0, within: 10s }
`);
  let frames = 0;
  driver.network.frames.frames$.subscribe(() => frames++);
  clock.advance(10_000);
  expect(frames).toBeLessThan(10);
});
