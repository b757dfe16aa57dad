import {
  counted,
  EVERYTHING,
  OUR_RD,
  packed,
  readVrf,
  TARGET,
  THEIR_RD,
  THEM,
  US,
  vpn,
  withForeignPe,
} from './groups';

const IPV4 = {
  name: 'IPv4',
  host: (n, last = 5) => `10.${n}.0.${last}`,
  site: (n) => `10.${n}.0.0/24`,
  aggregate: '10.0.0.0/8',
  group: '239.1.1.1',
  ssm: '232.1.1.1',
};
const IPV6 = {
  name: 'IPv6',
  host: (n, last = 5) => `2001:db8:${n}::${last}`,
  site: (n) => `2001:db8:${n}::/48`,
  aggregate: '2001:db8::/32',
  group: 'ff1e::1',
  ssm: 'ff3e::8000:1',
};

describe.each([IPV4, IPV6])('$name', ({ host, site, aggregate, group, ssm }) => {
  const source = host(2);
  const member = { joins: [{ group }] };
  const shared = (tunnel = 'mldp-p2mp') => ({
    'rendezvous-points': [host(1, 1)],
    selective: [{ ...EVERYTHING, tunnel }],
    'prune-delay': '40ms',
  });

  describe('shared trees', () => {
    test.each(['mldp-p2mp', 'mldp-mp2mp', 'ingress-replication'])(
      'on %s, no millisecond of the switch to the source tree and back has duplicates',
      async (tunnel) => {
        // The RP's site has the source too, so it is on both trees until the prune.
        const lab = await vpn(shared(tunnel), {
          1: { prefixes: [site(1), site(2)] },
          2: {},
          3: member,
          4: member,
        });
        for (const [verb, state, upstreamPe] of [
          ['join', ['pruned'], '192.0.2.2'],
          ['leave', [], '192.0.2.1'],
        ]) {
          await lab.control('pe3')[verb]({ vrf: 'blue', source, group });
          for (let elapsed = 0; elapsed < 140; elapsed++) {
            lab.clock.advance(1);
            const { got } = await lab.send(source, group);
            expect(got).toEqual([...new Set(got)]);
          }
          expect((await lab.send(source, group)).got).toEqual(['pe3', 'pe4']);
          expect((await lab.show(1, 'flows', { source })).map((row) => row.state)).toEqual(state);
          const { steps } = await lab.explain(4, source, group);
          expect(steps.find(({ step }) => step === 'upstream').text).toContain(upstreamPe);
        }
      },
    );

    test('the (S,G,rpt) prune waits for its delay, and ends with the Source Active route', async () => {
      const lab = await vpn({ ...shared(), 'prune-delay': '2s' }, { 1: {}, 2: {}, 3: member });
      await lab.control('pe3').join({ vrf: 'blue', source, group });
      lab.clock.advance(1990);
      expect(await lab.routes(5)).toMatchObject([{ rd: '192.0.2.2:1', source, group }]);
      expect(await lab.show(1, 'flows', { source })).toMatchObject([{ state: 'up' }]);
      lab.clock.advance(200);
      expect(await lab.show(1, 'flows', { source })).toMatchObject([{ state: 'pruned' }]);
      expect((await lab.explain(1, source, group)).steps.at(-1).text).toContain(
        'pruned off the shared one',
      );
      expect((await lab.send(source, group, { at: 'pe1' })).got).toEqual([]);
      expect((await lab.send(host(1), group)).got).toEqual(['pe3']);
      await lab.leave(3, source, group);
      expect((await lab.send(source, group, { at: 'pe1' })).got).toEqual(['pe3']);
    });

    test.each([
      ['its own prefix', site(1)],
      ['an aggregate that covers the source', aggregate],
    ])(
      "the RP's PE, with %s, pulls an active source while the group has receivers",
      async (_, prefix) => {
        const lab = await vpn(shared(), { 1: { prefixes: [prefix] }, 2: {}, 3: {} });
        await lab.activate(1, source, group);
        expect(await lab.routes(7)).toEqual([]);
        await lab.join(3, 'any', group);
        expect(await lab.routes(7)).toMatchObject([{ from: '192.0.2.1', source }]);
        expect((await lab.send(source, group, { at: 'pe2' })).got).toEqual(['pe3']);
        await lab.leave(3, 'any', group);
        await lab.deactivate(1, source, group);
        for (const view of ['flows', 'sources', 'forwarding'])
          expect(await lab.rows(undefined, view)).toEqual([]);
        for (const type of [5, 6, 7]) expect(await lab.routes(type)).toEqual([]);
        expect(await lab.rows('p', 'lsps')).toEqual([]);
      },
    );

    test('explain names a missing rendezvous point', async () => {
      const lab = await vpn({}, { 1: member });
      expect((await lab.explain(1, 'any', group)).steps).toMatchObject([
        { ok: false, text: expect.stringContaining('add one to rendezvous-points') },
      ]);
    });
  });

  describe('source trees only', () => {
    const mode = { 'any-source': 'source-trees' };

    test('(*,G) becomes one Source Tree Join for each Source Active route', async () => {
      const lab = await vpn(mode, { 1: {}, 2: {}, 3: member });
      expect(await lab.explain(3, 'any', group)).toMatchObject({ blockedAt: 'source-active' });
      await lab.activate(1, host(1), group);
      await lab.activate(1, source, group);
      expect(await lab.routes(6)).toEqual([]);
      expect(await lab.routes(7)).toHaveLength(2);
      for (const one of [host(1), source])
        expect((await lab.send(one, group)).got).toEqual(['pe3']);
      await lab.deactivate(1, source, group);
      expect(await lab.routes(7)).toMatchObject([{ source: host(1) }]);
      await lab.leave(3, 'any', group);
      expect([await lab.routes(7), await lab.rows(undefined, 'flows')]).toEqual([[], []]);
    });

    test('a removed VRF takes its Source Active routes along, and so the joins', async () => {
      const lab = await vpn(
        mode,
        { 1: { 'active-sources': [{ source, group }] }, 2: {}, 3: member },
        [
          { activate: { node: 'pe1', vrf: 'blue', source: host(2, 6), group } },
          { expect: { node: 'pe2', flows: { state: 'up' }, count: 2 } },
          { configure: { node: 'pe1', vrfs: { blue: null } } },
        ],
      );
      expect([
        await lab.routes(5),
        await lab.routes(7),
        await lab.rows(undefined, 'sources'),
      ]).toEqual([[], [], []]);
    });
  });

  test.each([
    ['the standard range', ssm, []],
    ['ssm-groups', group, [group]],
  ])('a group in %s has no Source Active route', async (_, specific, ranges) => {
    const keys = { ...shared(), 'ssm-groups': ranges };
    const lab = await vpn(keys, { 1: {}, 2: {} });
    await lab.join(1, source, specific);
    expect([(await lab.send(source, specific)).got, await lab.routes(5)]).toEqual([['pe1'], []]);
    await expect(lab.activate(2, source, specific)).rejects.toThrow(/source-specific/);
    await expect(lab.join(1, 'any', specific)).rejects.toThrow(/name the source/);
    expect(() => readVrf({ ...keys, 'active-sources': [{ source, group: specific }] })).toThrow(
      /source-specific/,
    );
  });
});

describe('Source Active routes of a site with two PEs', () => {
  const { site, group } = IPV4;
  const source = IPV4.host(2);
  const shared = { 'rendezvous-points': [IPV4.host(1, 1)], inclusive: 'mldp-p2mp' };

  test('keep the source pruned when the older one goes (RFC 6514 §13.2.1)', async () => {
    const lab = await vpn(
      { ...shared, 'prune-delay': '2s' },
      {
        1: {},
        2: {},
        3: { prefixes: [site(2)] },
        4: { joins: [{ group }] },
        5: { 'upstream-selection': 'unicast-best' },
      },
    );
    await lab.join(4, source, group);
    await lab.control('pe5').join({ vrf: 'blue', source, group });
    lab.clock.advance(200);
    expect(await lab.routes(5)).toHaveLength(2);
    await lab.control('pe4').leave({ vrf: 'blue', source, group });
    lab.clock.advance(200);
    expect(await lab.routes(5)).toMatchObject([{ from: '192.0.2.2' }]);
    expect(await lab.show(1, 'flows', { source })).toMatchObject([{ state: 'pruned' }]);
  });

  test.each([
    ['cold', ['192.0.2.2']],
    ['warm', ['192.0.2.2']],
    ['hot', ['192.0.2.2', '192.0.2.3']],
  ])('come from a %s standby only if it sends (RFC 6514 §13.1)', async (standby, announcers) => {
    const lab = await vpn(shared, {
      1: { 'upstream-selection': 'unicast-best', failover: { 'standby-joins': true } },
      2: {},
      3: { prefixes: [site(2)], failover: { standby } },
      4: { joins: [{ group }] },
    });
    await lab.join(1, source, group);
    expect((await lab.send(source, group)).got).toEqual(['pe1', 'pe4']);
    expect((await lab.routes(5)).map(({ from }) => from).sort()).toEqual(announcers);
  });
});

describe('bytes (RFC 6514 §4.5, §4.6)', () => {
  const group = '239.1.1.1';

  test('a Shared Tree Join has the RP as its source, and the Route Import as its target', async () => {
    const lab = await withForeignPe({ 'rendezvous-points': ['10.9.0.1'], joins: [{ group }] });
    const update = lab.sent(
      `0001 05 04 ${US} 00 06 16 ${THEIR_RD} 0000fde8 20 0a090001 20 ef010101`,
    );
    expect(update).toContain(packed(counted('c010', `0102 ${THEM} 0007`)));
  });

  test("a Source Tree Join brings a Source Active route with our RD and the VPN's target", async () => {
    const lab = await withForeignPe({});
    lab.advertise(`07 16 ${OUR_RD} 0000fde8 20 0a010005 20 ef010101`, '', `0102 ${US} 0001`);
    const update = lab.sent(`0001 05 04 ${US} 00 05 12 ${OUR_RD} 20 0a010005 20 ef010101`);
    expect(update).toContain(packed(counted('c010', TARGET)));
  });

  test('an IPv6 Source Active route is under AFI 2, with lengths of 128', async () => {
    const lab = await withForeignPe({
      'any-source': 'source-trees',
      'active-sources': [{ source: '2001:db8:1::5', group: 'ff1e::1' }],
    });
    const flow = '80 20010db8000100000000000000000005 80 ff1e0000000000000000000000000001';
    expect(lab.sent(`0002 05 04 ${US} 00 05 2a ${OUR_RD} ${flow}`)).toBeDefined();
  });

  test('a foreign Source Active route is acted on, unless its group is source-specific', async () => {
    const lab = await withForeignPe({ 'any-source': 'source-trees', joins: [{ group }] });
    for (const bytes of ['e8010101', 'ef010101'])
      lab.advertise(`05 12 ${THEIR_RD} 20 0a090005 20 ${bytes}`);
    expect(await lab.rows('pe1', 'sources')).toMatchObject([{ group }]);
    expect(lab.sent(`07 16 ${THEIR_RD} 0000fde8 20 0a090005 20 ef010101`)).toBeDefined();
  });
});

test.each([
  [['10.1.0.1', '10.2.0.1'], /second one for 224\.0\.0\.0\/4/],
  [[{ address: '10.1.0.1', groups: 'ff1e::/16' }], /same IP version/],
  [[{ address: '10.1.0.1', groups: '10.0.0.0/8' }], /not multicast/],
])('the rendezvous points %j are refused', (points, message) => {
  expect(() => readVrf({ 'rendezvous-points': points })).toThrow(message);
});
