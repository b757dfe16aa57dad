import { SelectiveLeaves } from '../../src/vpls/bgp/selective-leaves';
import { runLab } from '../support/lab';

const FAMILIES = ['l2vpn-vpls', 'mcast-vpls'];

/** Two PEs, each with the instances `red` and `blue`. `bgpOf(pe, name)` adds to their `bgp` keys. */
function pair(bgpOf, steps) {
  const node = (n) => ({
    'router-id': `192.0.2.${n}`,
    bgp: { neighbors: [{ address: `192.0.2.${3 - n}`, families: FAMILIES }] },
    vpls: Object.fromEntries(
      ['red', 'blue'].map((name, index) => [
        name,
        {
          circuits: [`to-${name}${n}`],
          'igmp-snooping': true,
          bgp: { 'route-targets': [`65000:${index + 1}`], 've-id': n, ...bgpOf(n, name) },
        },
      ]),
    ),
  });
  const hosts = ['red1', 'red2', 'blue1', 'blue2'];
  return runLab({
    defaults: { as: 65000, ldp: { interfaces: 'all' } },
    nodes: { pe1: node(1), pe2: node(2) },
    hosts,
    links: [
      ['pe1', 'pe2'],
      ...hosts.map((host) => ({
        between: [`pe${host.at(-1)}`, host],
        subnets: ['10.0.0.0/24', '2001:db8::/64'],
        addresses: { [`pe${host.at(-1)}`]: 'none', [host]: host.at(-1) },
      })),
    ],
    steps: [{ wait: '10s' }, ...steps, { wait: '10s' }],
  });
}

test('link-local and interface-local groups get no tree, whatever the rules say', async () => {
  const selective = ['224.0.0.0/4', 'ff00::/8'].map((group) => ({ group, tunnel: 'mldp-p2mp' }));
  const groups = ['224.0.0.251', 'ff01::7', 'ff02::fb', 'ff32::7', '224.0.1.1', 'ff03::7'];
  const lab = await pair(
    () => ({ selective }),
    groups.map((group) => ({ join: { node: 'red2', group } })),
  );
  expect((await lab.rows('pe1', 'vpls-trees')).map(({ group }) => group)).toEqual([
    '224.0.1.1',
    'ff03::7',
  ]);
  expect(await lab.rows('pe1', 'routes', { family: 'mcast-vpls' })).toHaveLength(2);
});

test.each([
  ['224.0.0.251', '10.0.0.1', 0],
  ['ff01::7', '2001:db8::1', 0],
  ['ff02::fb', '2001:db8::1', 0],
  ['224.0.1.1', '10.0.0.1', 1],
])("another PE's tree for %s from %s is answered %i times", (group, source, answers) => {
  const originate = jest.fn(() => ({ release: () => undefined }));
  const bridge = {
    ports: new Map([['pw-192.0.2.9', {}]]),
    fanoutOf: () => ({ ports: ['a circuit'] }),
    host: { platform: { clock: { now: () => 0 } } },
  };
  const leaves = new SelectiveLeaves(bridge, { outputs: { originate } }, { join: () => undefined });
  const route = { routeType: 3, rd: '65000:1', source, group, originator: '192.0.2.9' };
  const path = {
    nextHop: '192.0.2.9',
    attributes: { pmsiTunnel: { leafInformationRequired: true } },
  };
  leaves.hear('key', route, path, { switchOverDelay: 0 });
  leaves.update(group, []);
  expect(originate).toHaveBeenCalledTimes(answers);
});

test.each([undefined, 'all'])(
  'instances that swap their RDs swap no tree or label (shared: %s)',
  async (shared) => {
    const rds = { red: '65000:1', blue: '65000:2' };
    const ways = async (...steps) => {
      const lab = await pair(
        (n, name) => (n === 1 ? { rd: rds[name], inclusive: { tunnel: 'mldp-p2mp', shared } } : {}),
        steps,
      );
      return (await lab.rows('pe2', 'vpls-trees', { state: 'up' })).map(
        ({ tunnel, label }) => `${tunnel} ${label}`,
      );
    };
    const vpls = { red: { bgp: { rd: rds.blue } }, blue: { bgp: { rd: rds.red } } };
    expect(
      new Set([...(await ways()), ...(await ways({ configure: { node: 'pe1', vpls } }))]).size,
    ).toBe(4);
  },
);

describe('on a shared tree', () => {
  const inclusive = { tunnel: 'mldp-p2mp', shared: 'all' };

  test('instances whose RDs hash to one label keep theirs, whichever comes back first', async () => {
    const rds = { red: '65000:1214', blue: '65000:958' };
    const labels = async (...steps) => {
      const lab = await pair((n, name) => (n === 1 ? { rd: rds[name], inclusive } : {}), steps);
      return (await lab.rows('pe1', 'vpls-trees')).map(({ vpls, label }) => [vpls, label]);
    };
    const flap = (...hosts) =>
      ['fail', 'restore'].flatMap((kind) =>
        hosts.flatMap((host) => [{ [kind]: { link: ['pe1', host] } }, { wait: '1s' }]),
      );
    const first = await labels();
    expect(first[1][1] - first[0][1]).toBe(1);
    expect(await labels(...flap('blue1', 'red1'))).toEqual(first);
  });

  test('a frame of an instance that is not here is counted', async () => {
    const lab = await pair(
      (n) => (n === 1 ? { inclusive } : {}),
      [
        { send: { node: 'blue1', group: '224.0.0.251', count: 1 } },
        // The frame is under way, and pe1 does not know yet.
        { configure: { node: 'pe2', vpls: { blue: null } } },
      ],
    );
    expect(await lab.rows('pe2', 'discards')).toContainEqual(
      expect.objectContaining({
        reason: expect.stringContaining('is for no VPLS instance'),
        packets: 1,
      }),
    );
  });
});
