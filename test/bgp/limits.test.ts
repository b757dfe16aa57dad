import { once } from 'node:events';
import { createServer } from 'node:net';
import { RibOut } from '../../src/bgp/export/rib-out';
import { SystemNetwork } from '../../src/platform/system/network';
import { ScriptedPeer } from '../support/scripted-peer';
import {
  announce,
  changes,
  CLIENTS,
  connect,
  constrained,
  farewell,
  membership,
  message,
  neighborOf,
  originator,
  PLAIN,
  SPEAKER,
  speakerWith,
  vpnRoute,
} from './support';

const LIMITED = [{ ...CLIENTS, 'max-routes': 2 }];

test('one route past max-routes ends that session with Cease 6/1, and no other', async () => {
  const lab = await speakerWith(LIMITED);
  const [sender, witness] = [connect(lab, 1), connect(lab, 2)];
  announce(announce(sender, vpnRoute(1) + vpnRoute(2)), vpnRoute(2));
  expect([changes(witness).length, sender.closed]).toEqual([2, false]);
  // RFC 4486 §4: AFI, SAFI and the bound.
  expect(farewell(announce(sender, vpnRoute(3)))).toBe('0601' + '000180' + '00000002');
  expect(changes(witness).filter((change) => change.startsWith('+'))).toEqual([]);
  expect(await neighborOf(lab, 2)).toMatchObject({ state: 'established', advertised: 0 });
  expect(lab.logs).toContainEqual(
    expect.objectContaining({ reason: expect.stringContaining('raise its max-routes') }),
  );
});

test('looped memberships count too', async () => {
  const sender = constrained(await speakerWith(LIMITED), 1);
  announce(
    sender,
    [1, 2, 3].map((number) => membership(number)).join(''),
    PLAIN + originator(SPEAKER),
    'rt-constraint',
  );
  expect(farewell(sender)).toMatch(/^0601/);
});

test('a range may have 1000 connections that say nothing, and a configured neighbor still gets in', async () => {
  const lab = await speakerWith([
    { address: '10.1.0.0/16' },
    { address: '10.0.0.1', passive: true },
  ]);
  const dial = (n) =>
    ScriptedPeer.dial(lab, ScriptedPeer.host(lab, `10.1.${n >> 8}.${n & 255}`), SPEAKER);
  const silent = Array.from({ length: 1000 }, (_, n) => dial(n));
  expect(silent.some((peer) => peer.closed)).toBe(false);
  expect(farewell(dial(1000))).toBe('0608');
  expect(connect(lab, 1).closed).toBe(false);
});

test('a neighbor from a range that connects again and again fills no log', async () => {
  const lab = await speakerWith([CLIENTS]);
  const host = ScriptedPeer.host(lab, '10.0.0.1');
  for (let round = 0; round < 50; round++) {
    const peer = ScriptedPeer.dial(lab, host, SPEAKER);
    if (round % 2) peer.open({ routerId: '10.0.0.1' }).send({ type: 'keepalive' });
    peer.send(message(3, '0604'));
  }
  // The same refusal is told once, and the changes have their allowance of 10.
  expect(lab.logs.filter(({ neighbor }) => neighbor === '10.0.0.1')).toHaveLength(11);
});

test('a burst of refresh requests costs one walk of the table', async () => {
  const lab = await speakerWith([CLIENTS]);
  announce(connect(lab, 1), vpnRoute(1));
  const asker = connect(lab, 2);
  asker.take();
  const walks = jest.spyOn(RibOut.prototype, 'oweEverything');
  asker.send(Buffer.concat(Array(100).fill(message(5, '0001 00 80'))));
  expect([walks.mock.calls.length, changes(asker)]).toEqual([1, [`+${vpnRoute(1)}`]]);
  walks.mockRestore();
});

describe('a neighbor that sends keepalives but takes nothing', () => {
  /** From now on the network takes `rate` bytes of a backlog each second. */
  async function withBacklog(keys, rate) {
    const lab = await speakerWith([{ ...CLIENTS, ...keys }]);
    const peer = connect(lab, 1, { holdTime: 900 });
    const since = lab.clock.now();
    Object.defineProperty(peer.connection.peer, 'unsent', {
      get: () => 100_000 - Math.floor(((lab.clock.now() - since) / 1000) * rate),
    });
    Object.defineProperty(peer.connection.peer, 'congested', { value: true });
    const wait = (seconds) => {
      for (let time = 0; time < seconds; time += 10) {
        peer.send({ type: 'keepalive' });
        lab.clock.advance(9980);
      }
    };
    return { lab, peer, wait };
  }

  test.each([
    ['8 minutes', {}, 480, 30],
    ['twice a long hold time', { 'hold-time': '300s' }, 600, 100],
    ['send-hold-time', { 'send-hold-time': '120s' }, 120, 30],
  ])('is closed after %s (RFC 9687)', async (_, keys, limit, keepalive) => {
    const { lab, peer, wait } = await withBacklog(keys, 0);
    wait(limit - 10);
    expect(peer.closed).toBe(false);
    wait(keepalive + 20);
    expect(farewell(peer)).toBe('0800');
    expect(lab.logs).toContainEqual(
      expect.objectContaining({ level: 'error', reason: expect.stringContaining('Send Hold') }),
    );
  });

  test.each([
    ['it takes a little after all', {}, 1],
    ['send-hold-time is 0', { 'send-hold-time': 0 }, 0],
  ])('stays if %s', async (_, keys, rate) => {
    const { peer, wait } = await withBacklog(keys, rate);
    wait(2000);
    expect(peer.closed).toBe(false);
  });
});

test('small slices that wait on a real socket do not keep their large buffers alive', async () => {
  const network = new SystemNetwork(() => undefined);
  const accepted = [];
  const server = createServer({ pauseOnConnect: true }, (socket) => accepted.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const remote = { address: '127.0.0.1', port: server.address().port };
  const connection = await new Promise((connected, failed) =>
    network.dial({ remote, connected, failed }),
  );
  const batch = Buffer.alloc(1 << 20, 'batch');
  while (!connection.congested) connection.write(batch);
  connection.write(batch.subarray(0, 5));
  const { chunk } = connection.socket.writableBuffer.at(-1);
  for (const socket of [connection.socket, ...accepted]) socket.destroy();
  server.close();
  expect([chunk.toString(), chunk.buffer.byteLength]).toEqual(['batch', 5]);
});

test('the send hold time must be longer than the hold time', async () => {
  await expect(speakerWith([{ ...CLIENTS, 'send-hold-time': '90s' }])).rejects.toThrow(
    'must be longer than the hold time, 90s',
  );
});
