import { membershipPacket } from '../../src/membership/wire/encode';
import { figure1, G, join, leave, query, record, S3, SN, summed } from './igmp-lab';

describe('the walk-through of draft-serbest-l2vpn-vpls-mcast-02 §5.3', () => {
  // Guideline 1 is read as "to router circuits only". The draft leaves PE 4 out of the first
  // report's steps, and we take it to act as it does for the later ones.
  it('builds and removes the IGMPv2 state', async () => {
    const lab = await figure1();
    expect(await lab.discover(2)).toEqual(['h1', 'h2', 'h3', 'r2']);
    expect(await lab.ports('igmp-routers')).toEqual([
      'PW1to3 PW1to4',
      'PW2to3 PW2to4',
      'AC4 PW3to4',
      'AC5 PW3to4',
    ]);
    expect(await lab.ports('igmp-routers', (row) => row.isQuerier)).toEqual([
      'PW1to3',
      'PW2to3',
      'AC4',
      'PW3to4',
    ]);
    expect(await lab.say('h2', join())).toEqual(['r1', 'r2']);
    expect(await lab.members()).toEqual(['PW1to2', 'AC2', 'PW2to3', 'PW2to4']);
    expect(await lab.data(SN)).toEqual(['h2', 'r2']);
    expect(await lab.say('h1', join())).toEqual(['r1', 'r2']);
    expect(await lab.members()).toEqual([
      'AC1 PW1to2',
      'AC2 PW1to2',
      'PW1to3 PW2to3',
      'PW1to4 PW2to4',
    ]);
    expect(await lab.say('h3', join())).toEqual(['r1', 'r2']);
    expect(await lab.members()).toEqual([
      'AC1 PW1to2',
      'AC2 AC3 PW1to2',
      'PW1to3 PW2to3',
      'PW1to4 PW2to4',
    ]);
    expect(await lab.data(SN)).toEqual(['h1', 'h2', 'h3', 'r2']);

    // §5.3.4. Host 3 is asked whether the pseudowires from its PE still need the group.
    await lab.say('h2', leave());
    expect(lab.messagesAt('h3')).toContainEqual(
      expect.objectContaining({ from: '0.0.0.0', type: 'query', version: 2, group: G }),
    );
    expect(lab.messagesAt('r1').map(({ type }) => type)).toEqual(['leave']);
    await lab.say('h3', join());
    await lab.wait(2200);
    expect(await lab.members()).toEqual([
      'AC1 PW1to2',
      'AC3 PW1to2',
      'PW1to3 PW2to3',
      'PW1to4 PW2to4',
    ]);
    await lab.say('h3', leave());
    await lab.wait(2200);
    expect(await lab.members()).toEqual(['AC1', 'PW1to2', 'PW1to3', 'PW1to4']);

    // Guideline 5 and §5.3.5: all ages out, and Router 2 takes over as querier.
    await lab.wait(200_000);
    await lab.say('r2', query({ version: 2 }));
    expect(await lab.ports('igmp-routers', (row) => row.isQuerier)).toEqual([
      'PW1to3',
      'PW2to3',
      'AC4',
      'PW3to4',
    ]);
    await lab.wait(60_000);
    expect(await lab.members()).toEqual(['', '', '', '']);
    expect(await lab.ports('igmp-routers')).toEqual(['PW1to4', 'PW2to4', 'PW3to4', 'AC5']);
  });

  it('builds the IGMPv3 state for each source', async () => {
    const lab = await figure1();
    await lab.discover();
    expect(await lab.say('h2', record('is-include', [SN]))).toEqual(['r1', 'r2']);
    expect(await lab.members(SN)).toEqual(['PW1to2', 'AC2', 'PW2to3', 'PW2to4']);
    expect(await lab.say('h1', record('is-include', [SN]))).toEqual(['r1', 'r2']);
    const ofSn = ['AC1 PW1to2', 'AC2 PW1to2', 'PW1to3 PW2to3', 'PW1to4 PW2to4'];
    expect(await lab.members(SN)).toEqual(ofSn);
    expect(await lab.say('h3', record('is-include', [S3]))).toEqual(['r1', 'r2']);
    expect(await lab.members(S3)).toEqual(['PW1to2', 'AC3', 'PW2to3', 'PW2to4']);
    expect(await lab.members(SN)).toEqual(ofSn);
    expect(await lab.data(SN)).toEqual(['h1', 'h2', 'r2']);
    expect(await lab.data(S3)).toEqual(['h3', 'r2']);
    await lab.say('h3', record('block', [S3]));
    await lab.wait(2200);
    expect(await lab.members(S3)).toEqual(['', '', '', '']);
    expect(await lab.members(SN)).toEqual(ofSn);
  });

  it('proxies as in §5.3.7 and §5.3.8', async () => {
    const lab = await figure1({ proxy: true });
    await lab.discover(2);
    const proxied = (message) => ({ from: '0.0.0.0', ...message });
    expect(await lab.say('h2', join())).toEqual([]);
    expect(lab.messagesAt('r1')).toContainEqual(proxied(join()));
    await lab.wait(2000);
    await lab.say('h3', join());
    expect(lab.messagesAt('r1')).toEqual([]);
    expect(await lab.say('r1', query({ version: 2, group: G }))).toEqual(['r2']);
    await lab.wait(1100);
    expect(lab.messagesAt('r1')).toEqual([proxied(join())]);
    await lab.say('h2', leave());
    await lab.wait(3000);
    expect(lab.messagesAt('h2').map(({ from, group }) => [from, group])).toEqual([
      ['0.0.0.0', G],
      ['0.0.0.0', G],
    ]);
    expect(lab.messagesAt('r1')).toEqual([]);
    await lab.say('h3', leave());
    await lab.wait(6000);
    expect(lab.messagesAt('r1')).toContainEqual(proxied(leave()));
    expect(await lab.members()).toEqual(['', '', '', '']);
  });
});

it('keeps a leave from routers while the PE has other members', async () => {
  const lab = await figure1({ ports: { 'to-h3': { role: 'router' } } });
  await lab.say('h1', join());
  await lab.say('h2', join());
  expect(await lab.say('h1', leave())).toEqual([]);
  expect(await lab.say('h2', leave())).toEqual(['h3']);
});

it('honours EXCLUDE, IGMPv1 and MLD from ::, and floods what it must', async () => {
  const lab = await figure1();
  await lab.discover();
  await lab.say('h1', record('is-exclude', [S3]));
  await lab.say('h2', join(G, 1));
  await lab.say('h2', leave());
  await lab.wait(3000);
  expect(await lab.data(S3)).toEqual(['h2', 'r2']);
  expect(await lab.data(SN)).toEqual(['h1', 'h2', 'r2']);
  await lab.say('h3', join('ff05::7'), '::');
  expect(await lab.data('2001:db8::1', 'ff05::7')).toEqual(['h3']);
  expect(await lab.data(SN, '239.9.9.9')).toEqual(['r2']);
  const all = ['h1', 'h2', 'h3', 'r2'];
  for (const group of ['224.0.0.251', '224.0.1.39', '224.0.1.40'])
    expect(await lab.data(SN, group)).toEqual(all);
  expect(await lab.inject('r1', summed(2, SN, G, '7700000000000000'))).toEqual(all);
});

it('builds no state from a malformed packet or a switch’s query', async () => {
  const lab = await figure1({ ports: { 'to-h3': { role: 'host' } } });
  const sound = membershipPacket('10.0.0.12', join());
  const bad = [
    { ...sound, payload: Buffer.from('16000000ef010101', 'hex') },
    // The first record is whole, and the second is missing.
    summed(2, '10.0.0.12', '224.0.0.22', '220000000000000202000000ef010101'),
    summed(2, '10.0.0.12', '224.0.0.1', '11640000000000000200'),
    { ...membershipPacket('fe80::1', join('ff05::7')), ttl: 2 },
  ];
  for (const packet of bad) expect(await lab.inject('h2', packet)).toEqual([]);
  await lab.inject('h2', summed(103, '10.0.0.12', '224.0.0.13', '2000000000010008'));
  await lab.say('h2', query(), '0.0.0.0');
  expect(await lab.say('h3', query())).toEqual([]);
  expect(await lab.members()).toEqual(['', '', '', '']);
  expect(await lab.ports('igmp-routers')).toEqual(['', '', '', '']);
  const discards = (await lab.rows('pe2', 'discards')).filter(({ reason }) =>
    reason.startsWith('tv:'),
  );
  expect(discards.map(({ packets }) => packets)).toEqual([1, 2, 1, 1]);
});

it('learns 64 routers on a port, whether they query, send Hellos or do both', async () => {
  const lab = await figure1();
  const routers = Array.from({ length: 64 }, (_, n) => `10.0.1.${n + 1}`);
  const known = async (port, origin) =>
    (await lab.rows('pe2', 'igmp-routers', { port, origin })).map(({ address }) => address).sort();
  for (const router of routers) await lab.hello('h2', router);
  await lab.hello('h2', '10.0.2.1');
  await lab.say('h2', query(), '10.0.2.2');
  await lab.say('h2', query(), routers[0]);
  await lab.hello('h3', '10.0.2.3');
  expect(await known('to-h2', 'pim')).toEqual(routers.toSorted());
  expect(await known('to-h2', 'query')).toEqual([routers[0]]);
  expect(await known('to-h3', 'pim')).toEqual(['10.0.2.3']);
  expect(await lab.rows('pe2', 'discards')).toContainEqual(
    expect.objectContaining({ reason: 'tv: a port has too many multicast routers', packets: 2 }),
  );
});

it('queries, and keeps static members known, where there is no router', async () => {
  const lab = await figure1({ ports: { 'to-h3': { members: [G] } } });
  await lab.wait(400_000);
  expect(lab.messagesAt('h1').filter(({ from }) => from === '0.0.0.0')).toHaveLength(3);
  expect(await lab.data(SN)).toEqual(['h3']);
});

it('with PIM snooping, serves members, the DR and routers that speak no PIM', async () => {
  const lab = await figure1({ ports: { 'to-h3': { role: 'router' } } }, () => ({
    'pim-snooping': true,
  }));
  await lab.discover();
  await lab.say('h2', record('is-exclude'));
  expect(await lab.data(SN, G, 'r2')).toEqual(['h2', 'h3', 'r1']);
  // Router 1 now speaks PIM, is not the DR, and has joined nothing.
  await lab.hello('r1');
  expect(await lab.data(SN, G, 'r2')).toEqual(['h2', 'h3']);
  // An IGMPv2 report would keep a host beside it from reporting (RFC 2236 §3).
  await lab.say('h2', join());
  expect(await lab.data(SN, G, 'r2')).toEqual(['h2', 'h3', 'r1']);
});

it('follows reloads that turn snooping off and on', async () => {
  const lab = await figure1();
  await lab.say('h2', join());
  await lab.reload('pe2', { 'igmp-snooping': { proxy: true } });
  expect(await lab.data(SN)).toEqual(['h2']);
  await lab.reload('pe2', { 'igmp-snooping': false });
  expect(await lab.data(SN)).toEqual(['h2', 'h3']);
  expect(await lab.rows('pe2', 'igmp-members')).toEqual([]);
  await lab.reload('pe2', { 'igmp-snooping': true });
  await lab.wait(100);
  expect(lab.messagesAt('h2')).toContainEqual(expect.objectContaining({ type: 'query' }));
  await lab.say('h3', join());
  expect(await lab.data(SN)).toEqual(['h3']);
});

it('carries queries, reports and leaves over a spoke', async () => {
  // PE 2 hangs from PE 1 alone.
  const wire = (own, other) => ({
    peer: `192.0.2.${other}`,
    'in-label': 100 + other,
    'out-label': 100 + own,
    spoke: own === 2 || other === 2,
  });
  const peers = { 1: [2, 3, 4], 2: [1], 3: [1, 4], 4: [1, 3] };
  const lab = await figure1({}, (own) => ({
    pseudowires: peers[own].map((other) => wire(own, other)),
  }));
  expect(await lab.discover(2)).toEqual(['h1', 'h2', 'h3', 'r2']);
  expect(await lab.say('h2', join())).toEqual(['r1', 'r2']);
  await lab.say('h1', join());
  await lab.say('h1', leave());
  expect(lab.messagesAt('h2')).toContainEqual(expect.objectContaining({ type: 'query', group: G }));
  await lab.say('h2', join());
  await lab.wait(2200);
  expect(await lab.data(SN)).toEqual(['h2', 'r2']);
  await lab.say('h2', leave());
  await lab.wait(2200);
  expect(await lab.members()).toEqual(['', '', '', '']);
});

it('floods IPv4 with `igmp: off`, says so, and still snoops MLD', async () => {
  const lab = await figure1({}, () => ({ 'igmp-snooping': { igmp: 'off' } }));
  const all = ['h1', 'h2', 'h3', 'r2'];
  expect(await lab.say('r1', join())).toEqual(all);
  expect(await lab.data(SN)).toEqual(all);
  expect(await lab.explain('pe2')).toMatchObject({ ok: true, text: 'IGMP snooping is off' });
  await lab.say('h3', join('ff05::7'), 'fe80::3');
  expect(await lab.data('2001:db8::1', 'ff05::7')).toEqual(['h3']);
});
