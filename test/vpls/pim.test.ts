import { pimPacket, singleGroup } from '../../src/pim/wire';
import { ce, FIGURE_2, FIGURE_3, G, network, RP, RPT, S, SG, SHARED } from './pim-lab';

describe('PIM snooping', () => {
  const modes = (net) => net.each('vpls-pim', { version: 'ipv4' }, ([{ mode }]) => mode, [1]);
  const states = (net) => net.rows('pe1', 'vpls-pim-states');

  test('relays once a router suppresses joins, and shows prunes to those who must override', async () => {
    const net = await network(FIGURE_2, true, { tracking: true });
    expect(await modes(net)).toEqual(['snooping']);
    await net.hello(5, { lanPruneDelay: undefined });
    expect(await modes(net)).toEqual(['relay']);
    for (const n of [1, 2]) {
      await net.ask(n, 4, [SHARED]);
      expect(net.hearers()).toEqual([4]);
    }
    await net.ask(1, 4, [SHARED], [RPT]);
    expect(net.messages()).toMatchObject([
      { at: 2, groups: [{ joins: [], prunes: [RPT] }] },
      { at: 4, groups: [{ joins: [SHARED], prunes: [RPT] }] },
    ]);
  });

  test('warns where plain snooping is forced on routers that suppress joins', async () => {
    const net = await network(FIGURE_2, 'snooping');
    expect(net.logs.filter(({ message }) => /suppresses joins/.test(message))).toHaveLength(4);
  });

  test('proxies IPv6 joins with their attributes, refreshes them, and prunes after the last', async () => {
    const net = await network(FIGURE_3, 'proxy', { address: (n) => `fe80::${n}` });
    const [address, group] = ['2001:db8::9', 'ff3e::8000:1'];
    const entry = (byte) => ({
      address,
      attributes: [{ type: 0, transitive: true, value: Buffer.from([byte]) }],
    });
    const joined = (byte) => [
      { at: 3, from: 'fe80::2', mac: 2, groups: [{ joins: [entry(byte)] }] },
    ];
    await net.ask(2, 3, [entry(2)], [], group);
    expect(net.messages()).toMatchObject(joined(2));
    await net.ask(1, 3, [entry(1)], [], group);
    expect(net.messages()).toMatchObject(joined(1));
    expect(await net.data(3, address, group)).toEqual([1, 2, 5]);
    await net.wait(60);
    expect(net.messages()).toMatchObject(joined(1));
    await net.hello(3, { generationId: 7 });
    await net.wait(6);
    expect(net.messages()).toMatchObject(joined(1));
    for (const n of [1, 2]) await net.ask(n, 3, [], [{ address }], group);
    await net.wait(7);
    expect(net.messages().filter(({ at }) => at === 1)).toMatchObject([
      { from: 'fe80::3', upstream: 'fe80::3' },
    ]);
    expect(net.messages().at(-1)).toMatchObject({
      at: 3,
      groups: [{ joins: [], prunes: [{ address }] }],
    });
  });

  test('sends a connected source to every router, and elects the DR by priority', async () => {
    const net = await network(
      FIGURE_2,
      { 'connected-sources': '10.0.0.0/24' },
      { instance: { 'unknown-groups': 'drop' } },
    );
    expect(await net.data(1)).toEqual([]);
    for (const n of [1, 2, 3, 4, 5]) await net.hello(n, { drPriority: n === 3 ? 9 : 1 });
    await net.ask(2, 1, [SHARED]);
    expect(await net.data(1)).toEqual([2, 3]);
    expect(await net.data(1, '10.0.0.77')).toEqual([2, 3, 4, 5]);
    await net.hello(3, { holdtime: 0 });
    expect(await net.lists('outgoing', '*', G, [1])).toEqual(['ac1 pw2 pw4']);
    // The new DR's own PE has no state, and so drops it (§2.12).
    expect(await net.data(1)).toEqual([2]);
    await net.wait(211);
    expect(await net.data(1)).toEqual([]);
  });

  test('sends a group that only IGMP knows to its members and the DR', async () => {
    const net = await network([1, 1, 1, 1], true, { instance: { 'igmp-snooping': {} } });
    const report = Buffer.from('2200ebfb0000000102000000ef010101', 'hex');
    await net.send(2, {
      source: '10.0.0.50',
      destination: '224.0.0.22',
      protocol: 2,
      ttl: 1,
      routerAlert: true,
      payload: report,
    });
    expect(await net.data(1)).toEqual([2, 4]);
  });

  test('builds no state from a malformed packet', async () => {
    const net = await network(FIGURE_3, true);
    const join = {
      type: 'join-prune',
      upstream: ce(3),
      holdtime: 210,
      groups: [{ group: singleGroup(G), joins: [SG], prunes: [] }],
    };
    const packet = pimPacket(join, ce(1));
    const changed = (at) => Buffer.from(packet.payload).fill(2, at, at + 1);
    // It claims a second group, with the checksum kept right by a holdtime one less.
    const overlong = changed(11).fill(209, 13, 14);
    for (const payload of [
      changed(13),
      overlong,
      packet.payload.subarray(0, 20),
      Buffer.alloc(0),
    ]) {
      await net.send(1, { ...packet, payload });
      expect(net.hearers()).toEqual([]);
    }
    await net.ask(1, 3, [{ address: G }, { address: '2001:db8::1' }]);
    await net.ask(1, 3, [SG], [], '10.1.1.1');
    expect(await states(net)).toEqual([]);
    expect(await net.rows('pe1', 'discards')).toMatchObject([
      { reason: 'a snooped PIM packet is malformed', packets: 4 },
    ]);
  });

  test('holds no more states and neighbors than its limits', async () => {
    const net = await network(FIGURE_3, { 'max-states': 2, 'max-neighbors': 4 });
    await net.ask(
      1,
      3,
      [1, 2, 3, 4].map((n) => ({ address: `10.9.0.${n}` })),
    );
    expect(await net.rows('pe1', 'vpls-pim', { version: 'ipv4' })).toMatchObject([
      { states: 2, neighbors: 4, refused: 3 },
    ]);
  });

  test('knows the forwarders of 1,000 RPs, and still follows their elections', async () => {
    const net = await network([1, 1], true);
    for (const node of ['pe2', 'pe3', 'pe4']) await net.driver.setUp({ node }, false);
    const rps = Array.from({ length: 1001 }, (_, n) => `10.8.${n >> 8}.${n & 255}`);
    const win = (n, rp) =>
      net.say(n, { type: 'df-election', subtype: 'winner', rp, preference: 1, metric: 1 });
    for (const rp of rps) await win(1, rp);
    await win(2, rps[0]);
    const neighbors = await net.rows('pe1', 'vpls-pim-neighbors');
    expect(neighbors.map(({ forwarderFor }) => forwarderFor.toSorted())).toEqual([
      rps.slice(1, 1000).sort(),
      [rps[0]],
    ]);
    expect(await net.rows('pe1', 'vpls-pim', { version: 'ipv4' })).toMatchObject([{ refused: 1 }]);
  });

  test('refuses a join with over 128 bytes of attributes, and keeps the one before', async () => {
    const net = await network([1, 2], 'proxy');
    // Each attribute has two bytes before its value (RFC 5384 §3.4.1).
    const entry = (address, bytes) => ({
      address,
      attributes: [62, bytes - 66].map((length, type) => ({
        type,
        transitive: true,
        value: Buffer.alloc(length),
      })),
    });
    await net.ask(1, 2, [entry(S, 128)]);
    await net.ask(1, 2, [entry(S, 129), entry('10.9.0.2', 129)]);
    expect(await states(net)).toMatchObject([{ source: S }]);
    expect(await net.rows('pe1', 'vpls-pim', { version: 'ipv4' })).toMatchObject([{ refused: 2 }]);
    await net.wait(60);
    expect(net.messages()).toMatchObject([{ at: 2, groups: [{ joins: [entry(S, 128)] }] }]);
  });

  test('refuses ranges that hold no groups, or have two modes', async () => {
    await expect(network([1], { 'dense-groups': '10.0.0.0/8' })).rejects.toThrow(
      'is not a range of groups',
    );
    await expect(
      network([1], { 'dense-groups': '239.0.0.0/8', 'bidir-groups': '239.1.0.0/16' }),
    ).rejects.toThrow('a group has one mode');
  });
});

describe.each(['snooping', 'relay', 'proxy'])('in mode %s', (mode) => {
  const options = { tracking: true, spoke: true, instance: { 'unknown-groups': 'drop' } };
  /** CEs 1 and 2 are behind the spoke, and CE 5 is the DR. */
  const HOMES = [4, 4, 1, 3, 2];

  test('trees cross a spoke both ways, and outlive the prune of another site', async () => {
    const net = await network(HOMES, mode, options);
    for (const n of [1, 3]) await net.ask(n, 5, [SG]);
    expect(await net.data(5)).toEqual([1, 3]);
    await net.ask(3, 5, [], [SG]);
    // A router overrides a prune that it hears.
    if (net.hearers().includes(1)) await net.ask(1, 5, [SG]);
    await net.wait(10);
    expect(await net.data(5)).toEqual([1]);
    await net.ask(1, 5, [], [SG]);
    await net.wait(10);
    expect(await net.each('vpls-pim-states', {}, (rows) => rows.length)).toEqual([0, 0, 0, 0]);

    await net.ask(5, 2, [SG]);
    expect(net.hearers()).toContain(2);
    expect(await net.data(2)).toEqual([5]);
  });

  test('bidir-groups reach every router without a DF, and else the DF and who joined', async () => {
    const net = await network(HOMES, { mode, 'bidir-groups': '239.1.0.0/16' }, options);
    const winner = { type: 'df-election', subtype: 'winner', preference: 1, metric: 1 };
    expect(await net.data(1)).toEqual([2, 3, 4, 5]);
    await net.say(4, { ...winner, rp: RP });
    expect(await net.data(1)).toEqual([4]);
    for (const n of [2, 3]) await net.ask(n, 4, [SHARED]);
    expect(await net.data(1)).toEqual([2, 3, 4]);
    expect(await net.data(5)).toEqual([2, 3, 4]);
  });
});

test("the RP's link has no DF, though another RP has one", async () => {
  const net = await network([1, 1, 1, 1], { 'bidir-groups': '239.1.0.0/16' });
  await net.say(4, {
    type: 'df-election',
    subtype: 'winner',
    rp: '10.8.8.8',
    preference: 1,
    metric: 1,
  });
  await net.ask(2, 9, [SHARED]);
  expect(await net.data(1)).toEqual([2, 3, 4]);
});

describe('a reload', () => {
  test('changes the mode and keeps the trees, or turns snooping off and on', async () => {
    const net = await network(FIGURE_3, 'relay', { tracking: true });
    await net.ask(1, 3, [SG]);
    for (const [mode, hearers] of [
      ['proxy', []],
      ['snooping', [2, 3, 4, 5]],
      ['relay', [3]],
    ]) {
      await net.reload(mode);
      expect(await net.data(3)).toEqual([1, 5]);
      await net.ask(1, 3, [SG]);
      expect(net.hearers()).toEqual(hearers);
    }
    await net.reload(false);
    expect(await net.rows('pe1', 'vpls-pim')).toEqual([]);
    expect(await net.data(3)).toEqual([1, 2, 4, 5]);
    await net.reload(true);
    expect(await net.data(3)).toEqual([]);
    for (const n of [1, 2, 3, 4, 5]) await net.hello(n);
    expect(await net.data(3)).toEqual([1, 2, 4, 5]);
  });

  test.each(['relay', false])(
    "from proxy to %s leaves joins that last until the routers' own",
    async (next) => {
      const net = await network(FIGURE_3, { mode: 'proxy', 'join-interval': 2 });
      await net.ask(1, 3, [SG]);
      expect(net.messages()).toMatchObject([{ at: 3, holdtime: 7 }]);
      await net.reload(next);
      await net.wait(59);
      expect(net.messages()).toContainEqual(
        expect.objectContaining({ at: 3, from: ce(1), holdtime: 210 }),
      );
      expect(await net.data(3)).toContain(1);
      await net.wait(20);
      expect(net.messages()).toEqual([]);
    },
  );

  test('that takes a group out of bidir-groups gives it to the DR at once', async () => {
    const net = await network([1, 1, 1, 1], { 'bidir-groups': '239.1.0.0/16' });
    await net.ask(2, 1, [SHARED]);
    await net.reload({ 'bidir-groups': [] });
    expect(await net.data(1)).toEqual([2, 4]);
  });
});
