import { configFrom } from '../../src/config/config';
import { parseSource } from '../../src/config/document';
import { runLab } from '../support/lab';
import { at, border, TARGETS } from './inter-as-lab';
import { IR, setting, sized } from './network';

const signalled = async (lab, node) =>
  (await lab.rows(node, 'routes')).filter(({ routeType }) => routeType > 2);

describe.each([
  ['ipv4', '224.0.0.5', '224.0.1.5'],
  ['ipv6', 'ff02::5', 'ff03::5'],
  ['ipv6', 'ff71::5', 'ff75::5'],
  ['ipv6', 'ff10::5', 'ff1e::5'],
])('the %s group %s', (customer, group, wider) => {
  const { start, site, source, pe, target } = setting(customer, 'ipv4');
  const flow = { vrf: 'blue', source, group };
  const sender = { prefixes: [site], 'any-source': 'source-trees' };

  test('is refused by the API, skipped by a lab, and explained', async () => {
    const steps = [{ join: { node: 'pe2', ...flow } }, { activate: { node: 'pe1', ...flow } }];
    const lab = await start({ 1: { blue: sender }, 2: { blue: {} } }, steps);
    await expect(lab.control('pe2').join(flow)).rejects.toThrow('is link-local');
    await expect(lab.control('pe1').activate(flow)).rejects.toThrow('is link-local');
    expect(await signalled(lab, undefined)).toEqual([]);
    for (const n of [1, 2])
      expect((await lab.explain(n, flow)).steps).toEqual([
        { step: 'join', ok: false, text: expect.stringContaining('is link-local') },
      ]);
    await lab.join(2, { group: wider });
    expect(await lab.sent(2, 7)).toHaveLength(1);
  });

  test('is dropped from a file, with a warning for each key', async () => {
    const tree = { source, group };
    const blue = {
      ...sender,
      joins: [tree],
      'active-sources': [tree],
      selective: [{ ...tree, tunnel: IR }],
    };
    const lab = await start({ 1: { blue }, 2: { blue: { joins: [tree] } } });
    expect([await signalled(lab, undefined), await lab.rows(undefined, 'flows')]).toEqual([[], []]);
    const data = {
      'router-id': pe(1),
      as: 1,
      bgp: { neighbors: [pe(2)] },
      vrfs: { blue: { ...blue, ...TARGETS } },
    };
    expect(configFrom(parseSource(JSON.stringify(data), 'pe.yaml')).warnings).toEqual(
      ['joins', 'active-sources', 'selective'].map((key) =>
        expect.stringContaining(`${key}[0] is ignored`),
      ),
    );
  });

  test.each([
    [group, 0],
    [wider, 1],
  ])('in BGP: %s makes %i of each state', async (address, count) => {
    const lab = await start({ 1: { blue: sender }, 2: { blue: {} } });
    const tree = `${sized(source)}:${sized(address)}`;
    await lab
      .control('pe2')
      .announce({ route: `7:${pe(1)}:1:65000:${tree}`, routeTargets: target(1, 1) });
    await lab.control('pe2').announce({ route: `5:${pe(2)}:1:${tree}`, routeTargets: '65000:1' });
    lab.clock.advance(1000);
    expect(await signalled(lab, 'pe1')).toHaveLength(2);
    expect(await lab.show(1, 'flows')).toHaveLength(count);
    expect(await lab.show(1, 'sources')).toHaveLength(count);
  });
});

test('an ASBR passes on no route for a link-local group', async () => {
  const router = (n, as, neighbors, rest) => ({
    'router-id': at(n),
    as,
    bgp: { neighbors },
    ...rest,
  });
  const asbr = { asbr: { blue: TARGETS } };
  const lab = await runLab({
    nodes: {
      pe: router(1, 65001, [at(2)], {}),
      a1: router(2, 65001, [at(1), border(3, 65002)], asbr),
      a2: router(3, 65002, [border(2, 65001)], asbr),
    },
  });
  for (const group of ['224.0.0.5', '239.1.1.1'])
    await lab
      .control('pe')
      .announce({ route: `5:1:1:32:10.1.0.5:32:${group}`, routeTargets: '65000:1' });
  lab.clock.advance(10_000);
  expect(new Set((await signalled(lab, 'a2')).map(({ group }) => group))).toEqual(
    new Set(['239.1.1.1']),
  );
});
