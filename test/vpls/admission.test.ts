import { figure1, G, join, record, SN } from './igmp-lab';

describe('admission control', () => {
  // The tutorial's table of channels.
  const channels = [
    { groups: '224.1.1.1', bandwidth: '2.5M', mandatory: true },
    { groups: '224.1.1.2', bandwidth: '2M', mandatory: true },
    { groups: '224.1.1.3', bandwidth: '2.5M' },
    { groups: '224.1.1.4', bandwidth: '2.5M' },
  ];
  const all = {
    type: 'report',
    records: [3, 4, 1, 2, 5].map((last) => ({
      type: 'to-exclude',
      group: `224.1.1.${last}`,
      sources: [],
    })),
  };
  const reasons = async (lab) =>
    (await lab.rows('pe2', 'refused-joins')).map(({ group, reason }) => `${group}: ${reason}`);

  it('sets mandatory channels aside, and passes on only what it admits', async () => {
    const lab = await figure1({
      bundles: { one: { channels } },
      ports: { 'to-h2': { bandwidth: '8M', 'fast-leave': true } },
    });
    await lab.discover();
    await lab.say('h2', all);
    expect(await reasons(lab)).toEqual([
      '224.1.1.4: it needs 2.5 Mbit/s, and the port has 1 Mbit/s left for optional channels',
    ]);
    expect(lab.messagesAt('r1')[0].records.map(({ group }) => group.at(-1))).toEqual([
      '3',
      '1',
      '2',
      '5',
    ]);
    expect(await lab.rows('pe2', 'igmp-ports')).toContainEqual(
      expect.objectContaining({ port: 'to-h2', used: 7e6, refused: 1 }),
    );
    expect(await lab.say('h2', join('224.1.1.4'))).toEqual([]);
    expect(await lab.rows('pe2', 'discards')).toContainEqual(
      expect.objectContaining({
        reason: 'tv: a report has only joins that are refused',
        packets: 1,
      }),
    );
    expect(await lab.data(SN, '224.1.1.4')).toEqual(['r2']);
    expect(await lab.explain('pe2', '224.1.1.4')).toMatchObject({
      ok: false,
      text: expect.stringContaining('a join on to-h2 was refused: it needs 2.5 Mbit/s'),
    });
    await lab.say('h2', record('to-include', [], '224.1.1.3'));
    await lab.say('h2', join('224.1.1.4'));
    expect(await reasons(lab)).toEqual([]);
    expect(await lab.data(SN, '224.1.1.4')).toEqual(['h2', 'r2']);
  });

  it('names a bundle, an unlisted group or a limit as the reason', async () => {
    const lab = await figure1({
      bundles: { one: { bandwidth: '7M', channels } },
      'other-groups': 'refuse',
      ports: { 'to-h2': { bandwidth: '20M', limit: 2 } },
    });
    await lab.say('h2', all);
    expect(await reasons(lab)).toEqual([
      '224.1.1.4: it needs 2.5 Mbit/s, and bundle one has 0 bit/s left for optional channels',
      '224.1.1.2: the port is at its limit of entries',
      '224.1.1.5: the group is in no bundle',
    ]);
  });

  it('remembers the latest 256 refusals of a port', async () => {
    const lab = await figure1({ ports: { 'to-h2': { limit: 1 } } });
    const groups = Array.from({ length: 257 }, (_, n) => `239.2.${n >> 8}.${n & 255}`);
    const ask = async (some) => {
      const records = some.map((group) => ({ type: 'to-exclude', group, sources: [] }));
      await lab.say('h2', { type: 'report', records });
      return (await lab.rows('pe2', 'refused-joins')).map(({ group }) => group).sort();
    };
    await ask([G, ...groups.slice(0, 128)]);
    expect(await ask(groups.slice(128, 256))).toEqual(groups.slice(0, 256).sort());
    // The first is refused again, which leaves the second as the oldest.
    expect(await ask([groups[0], groups[256]])).toEqual(groups.toSpliced(1, 1).sort());
    expect(await lab.rows('pe2', 'igmp-members')).toMatchObject([{ port: 'to-h2', group: G }]);
  });

  it.each([
    [
      { bundles: { one: { channels } }, ports: { 'to-h2': { bandwidth: '4M' } } },
      /raise it to 4.5 Mbit/,
    ],
    [{ bundles: { one: { channels }, two: { channels } } }, /overlaps 224.1.1.1/],
    [{ ports: { eth9: {} } }, /is not a port of tv/],
  ])('refuses an unsound configuration (%#)', (keys, message) =>
    expect(figure1(keys)).rejects.toThrow(message),
  );
});
