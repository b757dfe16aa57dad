import { parseSource } from '../../src/config/document';
import { labFrom } from '../../src/lab/lab-file';
import { runLab } from '../support/lab';
import { ScriptedPeer } from '../support/scripted-peer';
import {
  CLIENTS,
  compact,
  connect,
  farewell,
  message,
  neighborOf,
  SPEAKER,
  speakerWith,
  unreach,
} from './support';

const KEEPALIVE = message(4);
const PASSIVE = { address: '10.0.0.1', passive: true };
const dial = (lab, from = '10.0.0.1') =>
  ScriptedPeer.dial(lab, ScriptedPeer.host(lab, from), SPEAKER);
const types = (peer) => peer.received.map((bytes) => bytes[18]);

async function listen(lab, address, accepted = (peer) => peer) {
  const host = ScriptedPeer.host(lab, address);
  const peers = [];
  await host.listen({ address, port: 179 }, (connection) => {
    peers.push(accepted(new ScriptedPeer(lab, connection)));
  });
  return { host, peers };
}

function reconfigure(lab, neighbors) {
  const nodes = { speaker: { 'router-id': SPEAKER, as: 65000, bgp: { neighbors } } };
  const [node] = labFrom(parseSource(JSON.stringify({ nodes }), 'lab.yaml')).nodes;
  return lab.driver.configure('speaker', node).then(() => lab.clock.advance(10));
}

describe('opening', () => {
  test('our OPEN offers the configured families and our capabilities', async () => {
    const lab = await speakerWith([{ ...PASSIVE, families: ['ipv4-vpn', 'ipv6-mvpn'] }]);
    const capabilities =
      '010400010080 010400020005 0200 0506000100800002 0600 4002005a 41040000fde8 4600';
    expect(dial(lab).received).toEqual([
      message(1, `04 fde8 005a 0a000064 26 0224 ${capabilities}`),
    ]);
  });

  test('a passive neighbor is never dialled, and goes through the states when it dials', async () => {
    const lab = await speakerWith([PASSIVE]);
    const { host, peers } = await listen(lab, '10.0.0.1');
    const state = async () => (await neighborOf(lab, 1)).state;
    lab.clock.advance(60_000);
    expect([peers, await state()]).toEqual([[], 'active']);
    const peer = ScriptedPeer.dial(lab, host, SPEAKER);
    expect(await state()).toBe('open-sent');
    peer.open({ routerId: '10.0.0.1' });
    expect([types(peer), await state()]).toEqual([[1, 4], 'open-confirm']);
    peer.send(KEEPALIVE);
    expect(await state()).toBe('established');
  });

  test.each([
    ['IPv4', '10.0.0.1', '10.0.0.2'],
    ['IPv6', '2001:db8::1', '2001:db8::2'],
  ])('two speakers that dial each other at once over %s keep one session', async (_, a, b) => {
    const node = (id, listen, other) => ({
      'router-id': id,
      as: 1,
      bgp: { listen, neighbors: [other] },
    });
    const lab = await runLab({ nodes: { a: node('10.0.0.1', a, b), b: node('10.0.0.2', b, a) } });
    lab.clock.advance(600_000);
    expect(await lab.rows(undefined, 'neighbors')).toMatchObject(
      [b, a].map((address) => ({ address, state: 'established', timesEstablished: 1 })),
    );
  });

  test('an address outside every range is refused with Connection Rejected', async () => {
    const peer = dial(await speakerWith([CLIENTS]), '10.0.1.1');
    expect([types(peer), farewell(peer)]).toEqual([[3], '0605']);
  });

  test('the narrowest range applies, and its neighbor is idle after its session', async () => {
    const lab = await speakerWith([CLIENTS, { address: '10.0.0.0/30', as: 65001 }]);
    const peer = connect(lab, 1, { as: 65001 });
    connect(lab, 9);
    expect(await lab.rows('speaker', 'neighbors')).toMatchObject([
      { kind: 'external', dynamic: true, state: 'established' },
      { kind: 'client', dynamic: true, state: 'established' },
    ]);
    peer.send(message(3, '0602'));
    expect(await neighborOf(lab, 1)).toMatchObject({ state: 'idle' });
  });

  test.each([
    ['version 3', '03 fde8 005a 0a000001 00', '02010004'],
    ['another AS', '04 fde9 005a 0a000001 00', '0202'],
    ['identifier zero', '04 fde8 005a 00000000 00', '0203'],
    ['our own identifier', '04 fde8 005a 0a000064 00', '0203'],
    ['an unknown parameter', '04 fde8 005a 0a000001 02 0100', '0204'],
    ['a hold time of 1', '04 fde8 0001 0a000001 00', '0206'],
    ['a hold time of 2', '04 fde8 0002 0a000001 00', '0206'],
    ['no common family', '04 fde8 005a 0a000001 08 0206 010400010001', '0207 010400010080'],
  ])('an OPEN with %s is refused (RFC 4271 §6.2)', async (_, body, notification) => {
    const lab = await speakerWith([{ ...PASSIVE, families: ['ipv4-vpn'] }]);
    expect(farewell(dial(lab).send(message(1, body)))).toBe(compact(notification));
  });

  const OPEN = message(1, '04 fde8 005a 0a000001 08 0206 010400010080');
  test.each([
    ['KEEPALIVE in OpenSent', [KEEPALIVE], '050104'],
    ['UPDATE in OpenSent', [unreach('ipv4-vpn')], '050102'],
    ['UPDATE in OpenConfirm', [OPEN, unreach('ipv4-vpn')], '050202'],
    ['ROUTE-REFRESH in OpenConfirm', [OPEN, message(5, '00010080')], '050205'],
    ['OPEN in OpenConfirm', [OPEN, OPEN], '050201'],
    ['OPEN in Established', [OPEN, KEEPALIVE, OPEN], '050301'],
  ])(
    '%s is a state machine error that names its type (RFC 6608 §4)',
    async (_, messages, notification) => {
      const peer = dial(await speakerWith([PASSIVE]));
      expect(farewell(peer.send(Buffer.concat(messages)))).toBe(notification);
    },
  );
});

describe('collisions (RFC 4271 §6.8)', () => {
  test.each([
    ['10.0.0.1', 'ours', 'ours'],
    ['10.0.0.1', 'theirs', 'ours'],
    ['10.0.0.200', 'ours', 'theirs'],
    ['10.0.0.200', 'theirs', 'theirs'],
  ])(
    'against %s, with the first OPEN on %s, the connection kept is %s',
    async (routerId, first, kept) => {
      const lab = await speakerWith(['10.0.0.1']);
      const { host, peers } = await listen(lab, '10.0.0.1');
      lab.clock.advance(1000);
      const ends = { ours: peers[0], theirs: ScriptedPeer.dial(lab, host, SPEAKER) };
      const other = { ours: 'theirs', theirs: 'ours' };
      ends[first].open({ routerId });
      ends[other[first]].open({ routerId });
      ends[kept].send(KEEPALIVE);
      expect(farewell(ends[other[kept]])).toBe('0607');
      expect(await neighborOf(lab, 1)).toMatchObject({ state: 'established', lastError: null });
    },
  );

  test('the first OPEN settles it, so the losing connection is never confirmed', async () => {
    const lab = await speakerWith(['10.0.0.1']);
    const { host } = await listen(lab, '10.0.0.1');
    lab.clock.advance(1000);
    const theirs = ScriptedPeer.dial(lab, host, SPEAKER).open({ routerId: '10.0.0.1' });
    expect([types(theirs), farewell(theirs)]).toEqual([[1, 3], '0607']);
  });

  test('an established session outlives a new connection', async () => {
    const lab = await speakerWith([PASSIVE]);
    const first = connect(lab, 1);
    expect(farewell(dial(lab).open({ routerId: '10.0.0.1' }))).toBe('0607');
    expect(first.closed).toBe(false);
  });
});

describe('timers', () => {
  test.each([
    [9, 9],
    [600, 90],
  ])(
    'offered a hold time of %is, we give up %is after the last message',
    async (holdTime, agreed) => {
      const lab = await speakerWith([PASSIVE]);
      const peer = connect(lab, 1, { holdTime });
      lab.clock.advance(5000);
      peer.send(unreach('ipv4-vpn'));
      lab.clock.advance(agreed * 1000 - 100);
      expect(peer.closed).toBe(false);
      lab.clock.advance(200);
      expect(farewell(peer)).toBe('0400');
    },
  );

  test('keepalives come at a third of the hold time, less up to a quarter', async () => {
    const lab = await speakerWith([PASSIVE]);
    const peer = connect(lab, 1, { holdTime: 30 });
    const times = [];
    lab.driver.network.segments$.subscribe(({ from, time }) => {
      if (from.address === SPEAKER) times.push(time);
    });
    for (let round = 0; round < 10; round++) peer.send(KEEPALIVE).lab.clock.advance(20_000);
    const gaps = times.slice(1).map((time, index) => time - times[index]);
    expect(gaps.length).toBeGreaterThanOrEqual(19);
    expect(gaps.filter((gap) => gap < 7500 || gap > 10_000)).toEqual([]);
  });

  test('a hold time of zero means no keepalives and no expiry', async () => {
    const lab = await speakerWith([PASSIVE]);
    const peer = connect(lab, 1, { holdTime: 0 });
    peer.take();
    lab.clock.advance(3_600_000);
    expect([peer.received, peer.closed]).toEqual([[], false]);
  });

  test('a connection without an OPEN is closed after four minutes', async () => {
    const lab = await speakerWith([PASSIVE]);
    const peer = dial(lab);
    lab.clock.advance(239_000);
    expect(peer.closed).toBe(false);
    lab.clock.advance(1100);
    expect(farewell(peer)).toBe('0400');
  });

  test('the wait between attempts doubles up to connect-retry', async () => {
    const lab = await speakerWith([{ address: '10.0.0.1', 'connect-retry': '4s' }]);
    const { peers: times } = await listen(lab, '10.0.0.1', (peer) => {
      peer.connection.close();
      return lab.clock.now();
    });
    lab.clock.advance(20_000);
    [500, 1000, 2000, 4000, 4000, 4000].forEach((wait, index) => {
      expect(times[index + 1] - times[index]).toBeGreaterThanOrEqual(wait * 0.75);
      expect(times[index + 1] - times[index]).toBeLessThanOrEqual(wait + 5);
    });
  });
});

describe('shutting down (RFC 4486, RFC 9003)', () => {
  test('a reset carries its message, with its length in bytes', async () => {
    const lab = await speakerWith([PASSIVE]);
    const peer = connect(lab, 1);
    await lab.control('speaker').reset('10.0.0.1', 'né');
    lab.clock.advance(10);
    expect(farewell(peer)).toBe('0604036ec3a9');
  });

  test("the neighbor's message is shown, and not answered", async () => {
    const lab = await speakerWith([PASSIVE]);
    const peer = connect(lab, 1).send(message(3, '0602 03 627965'));
    expect((await neighborOf(lab, 1)).lastError).toContain('"bye"');
    expect([peer.closed, types(peer).includes(3)]).toEqual([true, false]);
  });

  test('a reload tells each changed neighbor why, and leaves the others alone', async () => {
    const neighbor = (number, rest = {}) => ({
      address: `10.0.0.${number}`,
      passive: true,
      ...rest,
    });
    const lab = await speakerWith([1, 2, 3, 4].map((number) => neighbor(number)));
    const peers = [1, 2, 3, 4].map((number) => connect(lab, number));
    await reconfigure(lab, [
      neighbor(1, { description: 'kept' }),
      neighbor(2, { 'hold-time': '30s' }),
      neighbor(3, { shutdown: true, 'shutdown-message': 'bye' }),
    ]);
    expect(peers.map(farewell)).toEqual([undefined, '0606', '060203627965', '0603']);
    expect(farewell(dial(lab, '10.0.0.3'))).toBe('060203627965');
    expect(await neighborOf(lab, 1)).toMatchObject({ state: 'established', description: 'kept' });
  });
});
