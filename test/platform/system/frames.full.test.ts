import { readIp, transportChecksum, udpPacket, writeIp } from '../../../src/core/ip';
import { NetnsSandbox, poll } from '../../support/netns';
import { describeWith } from '../../support/requirements';
import { probeIn } from './probe';

const FROM = '020000aa0001';
const tight = (text) => text.replaceAll(' ', '');
const ipHex = (packet) => writeIp(packet, 0).toString('hex');
const udp = (source, destination, payload) =>
  udpPacket(source, destination, 9, { sourcePort: 9, destinationPort: 9, payload });

async function customerIn(namespace, device) {
  const call = probeIn(namespace, 'customer.mjs');
  await call('listen', device);
  return call;
}

const discardsAre = (speaker, reason, packets) =>
  poll(async () => expect(await speaker.rows('discards')).toContainEqual({ reason, packets }));

describeWith(['root', 'ip'], 'a VPLS on default veths', () => {
  let sandbox, hosts, edges, pes, h1, h2;
  beforeAll(async () => {
    sandbox = new NetnsSandbox();
    edges = sandbox.pair();
    hosts = edges.map((edge, index) => {
      const host = sandbox.namespace();
      const [n, dev] = [index + 1, `dev veth${index + 1}`];
      sandbox.join(host, edge);
      host.ip(`address add 10.9.0.${n}/24 ${dev}`, `address add fd09::${n}/64 ${dev} nodad`);
      return host;
    });
    const pe = (own, peer) => ({
      'router-id': `10.0.0.${own}`,
      as: 65000,
      vpls: {
        v: {
          circuits: [`veth${own}`],
          pseudowires: [{ peer: `10.0.0.${peer}`, 'in-label': 100 + own, 'out-label': 100 + peer }],
        },
      },
    });
    pes = await Promise.all([edges[0].speaker(pe(1, 2)), edges[1].speaker(pe(2, 1))]);
    [h1, h2] = await Promise.all([customerIn(hosts[0], 'veth1'), customerIn(hosts[1], 'veth2')]);
    for (const one of pes)
      await poll(async () => expect(await one.rows('vpls-ports', { state: 'up' })).toHaveLength(2));
  });
  afterAll(() => sandbox.close());

  test.each(['10.9.0.2', 'fd09::2'])('carries a megabyte of TCP to %s and back', async (host) => {
    expect(await h1('echo', host, 1_000_000)).toBe(true);
  });

  test.each(['10.9.0.2', 'fd09::2'])(
    'cuts one UDP write to %s into its datagrams',
    async (host) => {
      const parts = [1000, 1000, 501].map((size, n) => `${host} ${n}`.padEnd(size, '.'));
      await h1('sendDatagrams', host, parts.join(''), 1000);
      await poll(async () => expect((await h2('datagrams')).slice(-3)).toEqual(parts));
    },
  );

  test("carries TCP inside a customer's VXLAN", async () => {
    hosts.forEach((host, index) =>
      host.ip(
        `link add inner up type vxlan id 5 remote 10.9.0.${2 - index} dstport 4789 udpcsum dev veth${index + 1}`,
        `address add 10.8.0.${index + 1}/24 dev inner`,
      ),
    );
    expect(await h1('echo', '10.8.0.2', 1_000_000)).toBe(true);
  });

  test.each([
    ['an 802.1Q tag', '8100 a064'],
    ['an 802.1ad tag', '88a8 30c8'],
    ['two tags', '88a8 00c8 8100 0064'],
    ['a priority tag', '8100 e000'],
    ['a tag that is all zeros', '8100 0000'],
  ])('keeps %s', async (name, tags) => {
    const body = Buffer.from(name.padEnd(60, '.')).toString('hex');
    const frame = tight(`ffffffffffff ${FROM} ${tags} 88b5 ${body}`);
    await h1('sendFrame', 'veth1', frame);
    await poll(async () => expect(await h2('frames', body)).toEqual([frame]));
  });

  test.each(['8100 0064', '88a8 00c8 8100 0065'])(
    'cuts up TCP behind the tags %s',
    async (tags) => {
      const header = tight(`ffffffffffff ${FROM} ${tags} 0800`);
      const tcp = Buffer.from(tight('0009 0009 00001000 00000000 5018 ffff 0000 0000'), 'hex');
      const payload = Buffer.concat([tcp, Buffer.alloc(2500, 7)]);
      const packet = { source: '10.7.0.1', destination: '10.7.0.2', protocol: 6, ttl: 9, payload };
      const start = (header.length / 2 + 20).toString(16);
      // A checksum is due 16 bytes after `start`, and TCP over IPv4 is to be cut at 1000 bytes.
      await h1(
        'sendFrame',
        'veth1',
        header + ipHex(packet),
        tight(`01 01 0000 e803 ${start}00 1000`),
      );
      await poll(async () => {
        const segments = (await h2('frames', header)).map((frame) =>
          readIp(Buffer.from(frame.slice(header.length), 'hex')),
        );
        expect(
          segments.map((one) => [
            one.payload.readUInt32BE(4),
            one.payload.length - 20,
            transportChecksum(one, one.payload),
          ]),
        ).toEqual([
          [4096, 1000, 0],
          [5096, 1000, 0],
          [6096, 500, 0],
        ]);
      });
    },
  );

  test('fragments MPLS in UDP, and logs the MTU that would spare it that', async () => {
    const frame = tight(`ffffffffffff ${FROM} 8100 0064 88b5 ${'ab'.repeat(1500)}`);
    await h1('sendFrame', 'veth1', frame);
    await poll(async () => expect(await h2('frames', 'ab'.repeat(1500))).toEqual([frame]));
    // IP 20, UDP 8, a label 4, and the frame 1518.
    await poll(() => expect(pes[0].output).toMatch(/veth0 needs an MTU of 1550.*fragmented/));
  });

  test("counts a frame over a circuit's MTU, and logs the MTU that it needs", async () => {
    edges[1].ip('link set veth2 mtu 1400');
    await h1('sendFrame', 'veth1', tight(`ffffffffffff ${FROM} 88b5 ${'cd'.repeat(1450)}`));
    await discardsAre(pes[1], 'a frame is lost on veth2: it is over the MTU', 1);
    await poll(() => expect(pes[1].output).toMatch(/veth2 needs an MTU of 1450.*dropped/));
    edges[1].ip('link set veth2 mtu 1500');
  });

  test('counts a copy that has no route', async () => {
    edges[0].ip('route add unreachable 10.0.0.2/32');
    await h1('sendFrame', 'veth1', tight(`ffffffffffff ${FROM} 88b5 ${'ef'.repeat(60)}`));
    await discardsAre(pes[0], 'MPLS in UDP: there is no route to 10.0.0.2', expect.any(Number));
    edges[0].ip('route delete 10.0.0.2/32');
  });

  test('counts the frames that overflow its socket', async () => {
    const frame = tight(`020000aa0001 ${FROM} 88b5 ${'00'.repeat(60_000)}`);
    for (const end of [hosts[0], edges[0]]) end.ip('link set veth1 mtu 65000');
    pes[0].child.kill('SIGSTOP');
    // The kernel doubles the 8 MiB that the socket asks for.
    for (let n = 0; n < 300; n++) await h1('sendFrame', 'veth1', frame);
    pes[0].child.kill('SIGCONT');
    const reason = 'a frame is lost on veth1: the receive buffer is full';
    await discardsAre(pes[0], reason, expect.any(Number));
  });
});

describeWith(['root', 'ip'], 'a VRF on an untagged interface', () => {
  let sandbox;
  afterEach(() => sandbox.close());

  test('takes reports and data with a priority tag, and none of a VLAN', async () => {
    sandbox = new NetnsSandbox();
    const [edge, host] = sandbox.pair();
    const blue = { 'route-targets': ['65000:1'], prefixes: ['10.0.0.0/24'], interfaces: ['veth0'] };
    const pe = await edge.speaker({
      'router-id': '192.0.2.1',
      as: 65000,
      forwarder: true,
      vrfs: { blue },
    });
    const call = await customerIn(host, 'veth0');
    await poll(async () => expect(await pe.rows('interfaces', { state: 'up' })).toHaveLength(1));
    for (const [index, tag] of ['8100 0064', '88a8 0064', '8100 a000'].entries()) {
      const n = index + 1;
      const group = `239.1.1.${n}`;
      // An IGMPv2 report: 0x1600 + 0xef01 + 0x0100 is 0x0602 in ones' complement.
      const payload = Buffer.from(`1600${(0xf9fd - n).toString(16)}ef01010${n}`, 'hex');
      const report = {
        source: '10.0.0.2',
        destination: group,
        protocol: 2,
        ttl: 1,
        routerAlert: true,
        payload,
      };
      for (const packet of [report, udp('10.0.0.2', group, Buffer.alloc(32))])
        await call(
          'sendFrame',
          'veth0',
          tight(`01005e01010${n} ${FROM} ${tag} 0800 ${ipHex(packet)}`),
        );
    }
    const groupsIn = async (view) => (await pe.rows(view)).map(({ group }) => group);
    await poll(async () => expect(await groupsIn('counters')).toEqual(['239.1.1.3']));
    expect(await groupsIn('groups')).toEqual(['239.1.1.3']);
    await discardsAre(pe, 'a frame on veth0 has a VLAN tag', 4);
  });
});
