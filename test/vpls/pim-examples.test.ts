import { pimPacket, singleGroup } from '../../src/pim/wire';
import {
  ce,
  FIGURE_2,
  FIGURE_3,
  G,
  macOf,
  network,
  RP,
  RPT,
  S,
  SG,
  SHARED,
  short,
} from './pim-lab';

describe('RFC 8220 appendix B', () => {
  const outgoing = (net, source) => net.lists('outgoing', source, G, [1, 2, 3]);

  test('B.1: two upstream routers see each other, and the state of the loser goes', async () => {
    const net = await network(FIGURE_3, 'auto', { tracking: true });
    await net.ask(1, 3, [SG]);
    expect(net.hearers()).toEqual([2, 3, 4, 5]);
    expect(await outgoing(net, S)).toEqual(['ac1 pw2 pw4', 'ac3 pw1 pw4', 'none']);
    expect(await net.data(3)).toEqual([1, 5]);

    await net.ask(2, 4, [SG]);
    expect(await outgoing(net, S)).toEqual([
      'ac1 ac2 pw2 pw3 pw4',
      'ac3 pw1 pw3 pw4',
      'ac4 pw1 pw4',
    ]);
    expect(await net.data(3)).toEqual([1, 2, 4, 5]);
    await net.say(3, { type: 'assert', group: G, source: S, rpt: false, preference: 1, metric: 1 });
    expect(net.hearers()).toEqual([1, 2, 4, 5]);

    await net.ask(2, 4, [], [SG]);
    await net.ask(2, 3, [SG]);
    expect((await outgoing(net, S))[2]).toBe('ac4 pw1 pw2 pw4');
    await net.wait(3.1);
    expect(await outgoing(net, S)).toEqual(['ac1 ac2 pw2 pw4', 'ac3 pw1 pw4', 'none']);
  });

  test('B.2: the proxy keeps a source tree and a shared tree apart', async () => {
    const net = await network(FIGURE_3, 'proxy');
    await net.ask(1, 3, [SG]);
    expect(net.messages()).toMatchObject([{ at: 3, from: ce(1), mac: 1, upstream: ce(3) }]);
    expect(await outgoing(net, S)).toEqual(['ac1 pw2 pw4', 'ac3 pw1 pw4', 'none']);

    await net.ask(2, 4, [SHARED]);
    expect(net.messages()).toMatchObject([
      { at: 4, from: ce(2), mac: 2, groups: [{ joins: [SHARED] }] },
    ]);
    expect(await outgoing(net, '*')).toEqual(['ac2 pw3 pw4', 'pw3 pw4', 'ac4 pw1 pw4']);
    // Step 5 leaves AC2 out at PE1. We follow §2.12.1 and step 8, by which it inherits the flow.
    expect(await outgoing(net, S)).toEqual(['ac1 ac2 pw2 pw3 pw4', 'ac3 pw1 pw3 pw4', 'none']);

    await net.wait(61);
    expect((await outgoing(net, S))[2]).toBe('ac4 pw1 pw2 pw4');
    expect(await net.data(3)).toEqual([1, 2, 4, 5]);
    expect(await net.data(4)).toEqual([1, 2, 3, 5]);

    await net.ask(2, 4, [], [RPT]);
    await net.wait(6.5);
    expect(net.messages()).toMatchObject([{ at: 4, groups: [{ joins: [SHARED], prunes: [RPT] }] }]);
    expect(await outgoing(net, '*')).toEqual(['ac2 pw3 pw4', 'pw3 pw4', 'ac4 pw1 pw4']);
    // Step 12: CE2 now takes the flow from the winner, without a join.
    expect(await outgoing(net, S)).toEqual(['ac1 ac2 pw2 pw4', 'ac3 pw1 pw4', 'pw2 pw4']);

    await net.ask(2, 4, [SHARED]);
    expect((await outgoing(net, S))[2]).toBe('ac4 pw1 pw2 pw4');
  });
});

describe('the walk-throughs of draft-serbest-l2vpn-vpls-mcast-02', () => {
  test('§5.4.2: dense mode floods, prunes and grafts', async () => {
    const net = await network(FIGURE_2, { 'dense-groups': '239.0.0.0/8' });
    const entry = { address: S, dense: true };
    expect(
      await net.each('vpls-pim-neighbors', {}, (rows) =>
        rows.map(({ port }) => short(port)).join(' '),
      ),
    ).toEqual([
      'ac1 pw2 pw2 pw3 pw4',
      'pw1 ac2 ac3 pw3 pw4',
      'pw1 pw2 pw2 ac4 pw4',
      'pw1 pw2 pw2 pw3 ac5',
    ]);
    expect(await net.data(4)).toEqual([1, 2, 3, 5]);

    for (const n of [3, 5]) {
      await net.ask(n, 4, [], [entry]);
      expect(net.messages()).toEqual([]);
    }
    await net.wait(3.1);
    // The draft has PE 3 prune PW2to4, which is not its port: we read PW3to4, as its oiflist does.
    const pruned = () =>
      net.each('vpls-pim-states', {}, (rows) => net.list(rows.map(({ port }) => port)));
    expect(await pruned()).toEqual(['', 'ac3', 'pw4', 'ac5']);
    // Its lists are what is left of ours without the port that the flow comes in on, and after split horizon.
    expect(await net.lists('outgoing', S)).toEqual([
      'none',
      'ac2 pw1 pw3 pw4',
      'ac4 pw1 pw2',
      'pw1 pw2 pw3',
    ]);
    expect(await net.data(4)).toEqual([1, 2]);

    // Guideline 14 both forwards a Graft by its MAC and holds it back. We forward it, for its Graft-Ack.
    const graft = {
      type: 'graft',
      upstream: ce(4),
      holdtime: 0,
      groups: [{ group: singleGroup(G), joins: [entry], prunes: [] }],
    };
    await net.send(3, pimPacket(graft, ce(3), ce(4)), macOf(4));
    expect(net.hearers()).toEqual([4]);
    expect(await pruned()).toEqual(['', '', 'pw4', 'ac5']);
    expect(await net.data(4)).toEqual([1, 2, 3]);

    await net.wait(150);
    await net.say(4, {
      type: 'state-refresh',
      group: G,
      source: S,
      originator: ce(4),
      preference: 0,
      metric: 0,
      maskLength: 24,
      ttl: 9,
      pruned: false,
      pruneNow: false,
      assertOverride: false,
      interval: 60,
    });
    await net.wait(150);
    expect(await net.data(4)).toEqual([1, 2, 3]);
    await net.wait(61);
    expect(await net.data(4)).toEqual([1, 2, 3, 5]);

    for (const n of [1, 2, 3, 5]) await net.ask(n, 4, [], [entry]);
    expect(net.messages()).toMatchObject([{ at: 4, groups: [{ prunes: [entry] }] }]);
  });

  test('§5.4.5: every PE knows the DF and all who joined a bidirectional group', async () => {
    const net = await network(FIGURE_2, 'auto', { tracking: true });
    const G4 = '239.4.4.4';
    const election = { type: 'df-election', rp: RP, preference: 1, metric: 1 };
    const forwarders = () =>
      net.each('vpls-pim-neighbors', { forwarderFor: RP }, (rows) =>
        net.list(rows.map(({ port }) => port)),
      );
    // §5.4.5.1 puts the RP behind Router 5, but its states and §5.4.5.3 behind Router 4. We take Router 4.
    await net.say(4, { ...election, subtype: 'winner' });
    expect(await forwarders()).toEqual(['pw3', 'pw3', 'ac4', 'pw3']);
    await net.ask(2, 4, [SHARED]);
    expect(await net.lists('joined', '*')).toEqual(['pw2', 'ac2', 'pw2', 'pw2']);
    expect(await net.data(1)).toEqual([2, 4]);
    await net.ask(4, 4, [SHARED]);
    expect(await net.lists('joined', '*')).toEqual(['pw2 pw3', 'ac2 pw3', 'ac4 pw2', 'pw2 pw3']);
    await net.ask(5, 4, [SHARED], [], G4);
    expect(await net.lists('joined', '*', G4)).toEqual(['pw4', 'pw4', 'pw4', 'ac5']);
    await net.ask(2, 4, [], [SHARED]);
    await net.wait(3.1);
    // The draft leaves AC1 at PE 3, which has no such port: we read AC4.
    expect(await net.lists('joined', '*')).toEqual(['pw3', 'pw3', 'ac4', 'pw3']);
    expect(await net.data(1)).toEqual([4]);

    await net.say(4, {
      ...election,
      subtype: 'pass',
      target: { address: ce(3), preference: 0, metric: 0 },
    });
    expect(await forwarders()).toEqual(['pw2', 'ac3', 'pw2', 'pw2']);
    expect(await net.data(1)).toEqual([3, 4]);
  });
});
