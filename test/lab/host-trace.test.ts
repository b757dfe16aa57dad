import { renderTrace } from '../../src/cli/render-trace';
import { traceFlow } from '../../src/lab/trace';
import { runLab } from '../support/lab';

const FLOW = { vrf: 'blue', source: '10.1.1.2', group: '232.1.1.1' };

/** h1 sends from behind ce1. h2 is on another link of its PE, and h3 behind ce3 at the other PE. */
const start = (...steps) =>
  runLab(`
defaults: { as: 65000, forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    vrfs:
      blue:
        route-targets: [65000:1]
        prefixes: [10.1.0.0/16]
        interfaces: [to-ce1, to-h2]
        site-routes: [{ prefix: 10.1.1.0/24, via: 10.1.0.2 }]
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1] }
    vrfs: { blue: { route-targets: [65000:1], interfaces: [to-ce3] } }
  ce1: { router-id: 10.1.255.1, pim: { interfaces: [to-pe1, { name: to-h1, pim: false }] } }
  ce3:
    router-id: 10.3.255.1
    provider-routes: { static: [{ prefix: 0.0.0.0/0, via: 10.3.0.1 }] }
    pim: { interfaces: [to-pe2, { name: to-h3, pim: false }] }
hosts: [h1, h2, h3]
links:
  - [pe1, pe2]
  - { between: [pe1, ce1], subnets: [10.1.0.0/24] }
  - { between: [ce1, h1], subnets: [10.1.1.0/24] }
  - { between: [pe1, h2], subnets: [10.1.2.0/24] }
  - { between: [pe2, ce3], subnets: [10.3.0.0/24] }
  - { between: [ce3, h3], subnets: [10.3.1.0/24] }
steps:
  - join: { node: h2, source: ${FLOW.source}, group: ${FLOW.group} }
  - join: { node: h3, source: ${FLOW.source}, group: ${FLOW.group} }
  - wait: 5s
${steps.map((step) => `  - ${step}\n  - wait: 5s`).join('\n')}
`);

test('a trace follows the packet from its host to the links of those that have joined', async () => {
  const trace = await traceFlow((await start()).driver, FLOW);
  expect(trace.ok).toBe(true);
  expect(trace.receivers.map(({ node, copies }) => [node, copies])).toEqual([
    ['pe1', 1],
    ['pe2', 1],
  ]);
  expect(trace.sites.links).toEqual([
    { hosts: ['h1'], copies: 1, joined: false },
    { hosts: ['h2'], copies: 1, joined: true },
    { hosts: ['h3'], copies: 1, joined: true },
  ]);
});

test('a host whose CE sends no join is named, although no VRF goes without', async () => {
  const { driver } = await start('configure: { node: ce3, provider-routes: { static: [] } }');
  const trace = await traceFlow(driver, FLOW);
  expect(trace.ok).toBe(false);
  expect(renderTrace(trace)).toContain('the link of h3 gets no copy');
});

test("a break in the source's site shows, although the PEs' entries are in place", async () => {
  const trace = await traceFlow((await start('fail: { link: [ce1, h1] }')).driver, FLOW);
  expect(trace.receivers.map(({ copies }) => copies)).toEqual([0, 0]);
  expect(renderTrace(trace)).toContain('it ends at h1: to-ce1 is down');
});
