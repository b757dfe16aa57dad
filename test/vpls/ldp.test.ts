import { configFrom } from '../../src/config/config';
import { parseSource } from '../../src/config/document';
import { label, message, ScriptedLsr, tlv, u32 } from '../ldp/support';
import { runLab } from '../support/lab';
import { bridged, frame, mac, mesh, pe } from './bridge-lab';

const configure = (n, tv) => ({ configure: { node: `pe${n}`, vpls: { tv } } });
const shows = (n, filter, count = 1) => ({
  expect: { node: `pe${n}`, 'vpls-ports': filter, count },
});
const pair = (keys) => mesh({ 'pw-id': 7, ...keys }, [1, 2]);

test('the end that wants the control word gives way', async () => {
  const pes = pair();
  pes[1].tv['control-word'] = true;
  const lab = await bridged(pes);
  expect(await lab.port('pe1', 2)).toMatchObject({ state: 'up', controlWord: false });
  expect(lab.send('h1', frame(1))).toEqual(['h2']);
});

test.each([
  [{ mtu: 9000 }, "the peer's MTU is 9000 and ours is 1500: make them equal"],
  [{ 'pw-id': 8 }, 'the peer has sent no label for pw-id 7'],
])('a reload with %j takes it down, with the reason', async (keys, problem) => {
  const lab = await bridged(pair(), [configure(2, keys), { wait: '1s' }]);
  expect(await lab.port('pe1', 2)).toMatchObject({ state: 'down', problem });
  expect(await lab.rows(undefined, 'labels', { protocol: 'vpls' })).toEqual([]);
});

test('it follows reloads to static labels and back, and a restart of the peer', async () => {
  const fixed = (peer) => ({ pseudowires: [{ peer: pe(peer), 'in-label': 50, 'out-label': 50 }] });
  const lab = await bridged(pair(), [
    ...[configure(1, fixed(2)), configure(2, fixed(1)), { wait: '1s' }],
    shows(1, { signalling: 'static' }),
    ...[configure(1, { pseudowires: [pe(2)] }), configure(2, { pseudowires: [pe(1)] })],
    shows(1, { signalling: 'ldp' }),
    ...[{ fail: 'pe2' }, shows(1, { state: 'down' })],
    ...[{ restore: 'pe2' }, shows(1, { signalling: 'ldp' }), { wait: '1s' }],
  ]);
  expect(lab.send('h1', frame(1))).toEqual(['h2']);
});

describe('with a peer played in bytes', () => {
  const pwid = (word = '0005', more = '0104 05dc') =>
    tlv('0100', `80 ${word} ${more ? '08' : '04'} 00000003 00000007 ${more}`);
  const status = (bits) => tlv('896a', u32(bits));
  const mapping = (fec = pwid()) => message('0400', fec + label(5000) + status(0));
  let lab, lsr;
  const port = async () => (await lab.rows('us', 'vpls-ports', { kind: 'mesh' }))[0];

  async function start(keys = {}) {
    const tv = { circuits: ['to-h'], 'pw-id': 7, pseudowires: [pe(9)], ...keys };
    lab = await runLab({
      defaults: { as: 65000 },
      nodes: { us: { 'router-id': pe(1), ldp: {}, vpls: { tv } }, them: { 'router-id': pe(9) } },
      hosts: ['h'],
      links: [['us', 'them'], { between: ['us', 'h'], subnets: ['10.9.0.0/24'] }],
      steps: [{ wait: '1s' }],
    });
    lsr = new ScriptedLsr(lab, pe(9), pe(1), 'to-us').establish();
    return lsr.take('mapping').find(({ fec }) => fec[0].type === 'pwid');
  }

  test('status, release and the withdrawal of a group take it down', async () => {
    const ours = await start();
    lsr.send(mapping());
    expect(await port()).toMatchObject({ state: 'up', inLabel: ours.label, outLabel: 5000 });
    const notify = (bits) =>
      lsr.send(
        message('0001', tlv('0300', '00000028 00000000 0000') + status(bits) + pwid('0005', '')),
      );
    notify(0x21);
    expect((await port()).problem).toBe('the peer reports: not forwarding, standby');
    notify(0);
    expect((await port()).state).toBe('up');
    lsr.send(message('0403', pwid('0005', '') + label(ours.label)));
    expect((await port()).problem).toMatch('the peer has released our label');
    lsr.send(mapping());
    expect((await port()).state).toBe('up');
    lsr.send(message('0402', tlv('0100', '80 0005 00 00000003')));
    expect([(await port()).state, lsr.take('release').length]).toEqual(['down', 1]);
  });

  test('a clear C bit draws a withdrawal with Wrong C-Bit, and a new mapping', async () => {
    await start({ 'control-word': true });
    expect(lsr.send(mapping()).take('withdraw', 'mapping')).toMatchObject([
      { type: 'withdraw', status: { code: 0x25 } },
      { type: 'mapping', fec: [{ controlWord: false }] },
    ]);
  });

  test.each([
    ['8005', 'insists on the control word'],
    ['0004', 'tagged mode'],
  ])('the type word %s leaves it down', async (word, problem) => {
    await start();
    lsr.send(mapping(pwid(word)));
    expect((await port()).problem).toMatch(problem);
  });

  test.each([
    [true, 0],
    [false, 1],
  ])('a flush reaches the mesh only from a spoke (%s)', async (spoke, left) => {
    const node = (n, tv) => ({ 'router-id': pe(n), ldp: {}, vpls: { tv: { 'pw-id': 7, ...tv } } });
    lab = await runLab({
      defaults: { as: 65000 },
      nodes: {
        us: node(1, { pseudowires: [pe(2), { peer: pe(9), spoke }] }),
        far: node(2, { circuits: ['to-h'], pseudowires: [pe(1)] }),
        them: { 'router-id': pe(9) },
      },
      hosts: ['h'],
      links: [['us', 'them'], ['us', 'far'], { between: ['far', 'h'], subnets: ['10.9.0.0/24'] }],
      steps: [{ wait: '10s' }],
    });
    lsr = new ScriptedLsr(lab, pe(9), pe(1), 'to-us').establish();
    lsr.send(mapping());
    lab.driver.network.frames.open('h', 'to-far', () => undefined).send(frame(1));
    lab.clock.advance(20);
    expect(await lab.rows('far', 'macs')).toHaveLength(1);
    lsr.send(message('0301', pwid('0005', '') + tlv('8404', '')));
    lab.clock.advance(20);
    expect(await lab.rows('us', 'macs')).toEqual([]);
    expect(await lab.rows('far', 'macs')).toHaveLength(left);
  });

  test('a listed address goes only if it is theirs; an empty list flushes the others', async () => {
    await start();
    lsr.send(mapping());
    lab.driver.network.frames.open('h', 'to-us', () => undefined).send(frame(1));
    const withdraw = (macs) => lsr.send(message('0301', pwid('0005', '') + tlv('8404', macs)));
    lab.clock.advance(20);
    withdraw('02aa00000001');
    expect(await lab.rows('us', 'macs')).toMatchObject([{ mac: mac(1) }]);
    withdraw('');
    expect(await lab.rows('us', 'macs')).toEqual([]);
  });
});

test.each([
  ['vpls: { tv: { pw-id: 1 } }', 'needs LDP: add "ldp:"'],
  ['vpls: { tv: { pseudowires: [192.0.2.2] } }', 'has no labels'],
  ['ldp:\nvpls: { tv: { pw-id: 1, vpls-id: "1:1" } }', "can't go with pw-id"],
  ['ldp:\nvpls: { tv: { pw-id: 1 }, radio: { pw-id: 1 } }', 'as tv does'],
  ['ldp:\nvpls: { tv: { vpls-id: "70000:1" } }', 'an AS up to 65535'],
  ['ldp:\nvpls: { tv: { pw-id: 1, pseudowires: [192.0.2.1] } }', 'our own address'],
  ['ldp:\nvpls: { tv: { pw-id: 1, pseudowires: ["2001:db8::1"] } }', 'is IPv6'],
])('%j is refused', (text, error) => {
  const source = parseSource(`router-id: 192.0.2.1\nas: 65000\n${text}`, 'pe.yaml');
  expect(() => configFrom(source)).toThrow(error);
});

test('a PE that starts again uses none of the labels that its peers may still send with', async () => {
  const labels = async (...steps) => {
    const lab = await bridged(mesh({ 'pw-id': 1 }), steps);
    return (await lab.rows('pe1', 'labels')).map(({ label }) => label);
  };
  const before = await labels();
  const after = await labels({ fail: 'pe1' }, { restore: 'pe1' }, { wait: '60s' });
  expect(after).toHaveLength(before.length);
  expect(after.filter((label) => before.includes(label))).toEqual([]);
});
