import { ScriptedPeer } from '../support/scripted-peer';
import { CLIENTS, connect, message, neighborOf, SPEAKER, speakerWith } from './support';

const MINUTE = 60_000;
const SHUTDOWN = message(3, '0602');

describe('a neighbor from a range', () => {
  test('keeps its row, error and counters for an hour after it has gone', async () => {
    const lab = await speakerWith([CLIENTS]);
    connect(lab, 1).send(SHUTDOWN);
    lab.clock.advance(59 * MINUTE);
    expect(await neighborOf(lab, 1)).toMatchObject({
      state: 'idle',
      timesEstablished: 1,
      lastError: expect.stringMatching(/shutdown/i),
    });
    lab.clock.advance(2 * MINUTE);
    expect(await neighborOf(lab, 1)).toBeUndefined();
  });

  test('goes on counting when it comes back, in one row', async () => {
    const lab = await speakerWith([CLIENTS]);
    connect(lab, 1).send(SHUTDOWN);
    connect(lab, 1);
    expect(await lab.rows('speaker', 'neighbors')).toMatchObject([
      { state: 'established', timesEstablished: 2, lastError: expect.stringMatching(/shutdown/i) },
    ]);
  });

  test('has a row that says why it never came up', async () => {
    const lab = await speakerWith([CLIENTS]);
    connect(lab, 1, { as: 65002 });
    expect(await neighborOf(lab, 1)).toMatchObject({
      state: 'idle',
      timesEstablished: 0,
      lastError: expect.stringContaining('65002'),
    });
  });

  test('is not displaced by failed attempts, of which the last 1,000 are kept', async () => {
    const lab = await speakerWith([{ ...CLIENTS, address: '10.0.0.0/16' }]);
    connect(lab, 1).send(SHUTDOWN);
    const addresses = Array.from({ length: 1002 }, (_, n) => `10.0.${1 + (n >> 8)}.${n & 255}`);
    for (const address of addresses)
      ScriptedPeer.dial(lab, ScriptedPeer.host(lab, address), SPEAKER).send(SHUTDOWN);
    const rows = await lab.rows('speaker', 'neighbors');
    expect(rows.map(({ address }) => address)).toEqual(['10.0.0.1', ...addresses.slice(2)]);
  });
});
