import { execFileSync } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { encodeMessage } from '../../src/bgp/wire/message';
import { TcpFramer } from '../../src/capture/frames';
import { PcapWriter } from '../../src/capture/pcap-writer';
import { BmpFeed } from '../../src/speaker/monitoring/bmp-feed';
import { runLab } from '../support/lab';
import { freePort, mvpnd, ROOT, Sandbox } from '../support/program';
import { describeWith } from '../support/requirements';

const ROUTE = '1:65000:9:192.0.2.9';
const COLLECTOR = { address: '192.0.2.3', port: 11019 };
let box;
beforeEach(() => void (box = new Sandbox()));
afterEach(() => box.close());

function tshark(file, fields, ...options) {
  const args = [
    '-r',
    file,
    ...options,
    '-T',
    'fields',
    ...fields.flatMap((field) => ['-e', field]),
  ];
  const lines = execFileSync('tshark', args, { encoding: 'utf8', stdio: 'pipe' }).split('\n');
  return lines.filter(Boolean).map((line) => line.split('\t'));
}

async function pair(monitoring = {}) {
  const neighbor = (address) => ({ neighbors: [{ address, families: ['ipv4-mvpn', 'ipv4-vpn'] }] });
  const lab = await runLab({
    defaults: { as: 65000 },
    nodes: {
      a: { 'router-id': '192.0.2.1', bgp: neighbor('192.0.2.2'), monitoring },
      b: { 'router-id': '192.0.2.2', bgp: neighbor('192.0.2.1') },
      station: { 'router-id': COLLECTOR.address },
    },
  });
  await lab.control('b').announce({ route: ROUTE });
  lab.clock.advance(5000);
  return { ...lab, speaker: (name) => lab.driver.slots.get(name).running$.value.speaker };
}

function largeUpdate() {
  const announce = {
    family: 'ipv4-vpn',
    nextHop: '192.0.2.2',
    routes: [{ rd: '1:1', prefix: '10.0.0.0/8', label: 16 }],
  };
  const attributes = {
    origin: 'igp',
    asPath: [],
    localPreference: 100,
    unknown: [{ flags: 0xc0, code: 200, value: '00'.repeat(3900) }],
  };
  return encodeMessage({ type: 'update', announce, attributes });
}

describeWith(['tshark'], 'as tshark reads it', () => {
  test('the capture holds every protocol, and no customer data', async () => {
    const pcap = join(box.folder, 'all.pcap');
    const all = [];
    const protocols = new Set();
    for (const name of ['customer-edge', 'rsvp-te', 'pim-over-ms-pmsi']) {
      const description = parse(readFileSync(join(ROOT, 'examples', `${name}.yaml`), 'utf8'));
      for (const node of ['pe1', 'pe2'])
        description.nodes[node].monitoring = { pcap: `${pcap}-${name}-${node}` };
      // Its last steps tear the tunnel down, which would leave RSVP silent.
      if (name === 'rsvp-te') description.steps.splice(-4);
      const { driver, clock } = await runLab(description);
      driver
        .events(['message'])
        .subscribe((events) =>
          events.forEach(({ data }) => protocols.add(`${data.protocol} ${data.summary}`)),
        );
      clock.advance(130_000);
      await driver.stop();
      for (const node of ['pe1', 'pe2'])
        all.push(readFileSync(`${pcap}-${name}-${node}`).subarray(all.length > 0 ? 24 : 0));
    }
    const fields = [
      'frame.protocols',
      '_ws.malformed',
      'udp.dstport',
      'bgp.update.path_attribute.mp_reach_nlri.afi',
      'bgp.update.path_attribute.mp_unreach_nlri.afi',
      'bgp.update.path_attribute.mp_unreach_nlri.safi',
    ];
    const rows = tshark(box.write('all.pcap', Buffer.concat(all)), fields);
    // tshark 4.0 misreads IPv4 provider addresses under AFI 2 (RFC 6515), and partial memberships.
    const judged = rows.filter(
      ([, , , reach, unreach, safi]) => !/2/.test(reach + unreach) && !/132/.test(safi),
    );
    expect(judged.filter(([, malformed]) => malformed)).toEqual([]);
    const innermost = new Set(judged.map(([stack]) => stack.split(':').at(-1)));
    expect([...innermost]).toEqual(
      expect.arrayContaining(['bgp', 'ldp', 'rsvp', 'msdp', 'pim', 'igmp', 'icmpv6']),
    );
    const udp = rows.filter(([stack, , port]) => port && !stack.includes('pim'));
    expect(new Set(udp.map(([, , port]) => port))).toEqual(new Set(['646', '3232']));
    expect(rows.some(([stack]) => /mpls.*pim/.test(stack))).toBe(true);
    expect([...protocols]).toEqual(
      expect.arrayContaining([
        'bgp keepalive',
        'ldp hello',
        'ldp keepalive',
        'rsvp path',
        'pim hello',
        'igmp query',
      ]),
    );
    expect([...protocols].filter((line) => /malformed|unreadable/.test(line))).toEqual([]);
  }, 60_000);

  test('a late collector gets the dump, changes, the end of a session and a termination', async () => {
    const { clock, control, speaker } = await pair({ bmp: COLLECTOR.address });
    const chunks = [];
    await speaker('station').platform.network.listen(COLLECTOR, (connection) =>
      connection.attach({ data: (bytes) => chunks.push(bytes), drained() {}, closed() {} }),
    );
    clock.advance(10_000);
    await control('b').announce({ route: '65000:9:10.9.0.0/24', label: '100' });
    clock.advance(100);
    await control('b').reset('192.0.2.1', undefined);
    clock.advance(100);
    speaker('a').stop();
    clock.advance(100);

    const file = join(box.folder, 'bmp.pcap');
    const [writer, framer] = [new PcapWriter(file), new TcpFramer()];
    const ends = { from: { address: '192.0.2.1', port: 50000 }, to: COLLECTOR };
    for (
      let rest = Buffer.concat(chunks);
      rest.length > 0;
      rest = rest.subarray(rest.readUInt32BE(1))
    ) {
      for (const frame of framer.framesOf({
        ...ends,
        kind: 'data',
        payload: rest.subarray(0, rest.readUInt32BE(1)),
      }))
        writer.write(0, frame);
    }
    writer.close();
    const fields = [
      'bmp.type',
      'bmp.peer.ip.addr',
      'bgp.open.identifier',
      'bgp.mcast_vpn_nlri_origin_router_ipv4',
      'bgp.mp_reach_nlri_ipv4_prefix',
      'bgp.update.path_attribute.mp_unreach_nlri.safi',
      'bmp.peer.down.reason',
      'bgp.notify.major_error',
      '_ws.malformed',
    ];
    expect(
      tshark(file, fields, '-d', 'tcp.port==11019,bmp').map((row) => row.filter(Boolean).join(' ')),
    ).toEqual([
      '4',
      '3 192.0.2.2 192.0.2.1,192.0.2.2',
      '0 192.0.2.2 192.0.2.9',
      '0 192.0.2.2 128',
      '0 192.0.2.2 5',
      '0 192.0.2.2 10.9.0.0',
      '2 192.0.2.2 3 6',
      '5',
    ]);
  }, 60_000);
});

test('a collector that stops reading is dropped and dialled again, and BGP goes on', async () => {
  const { clock, speaker, rows } = await pair();
  const dials = [];
  const { bgp, platform } = speaker('a');
  new BmpFeed(COLLECTOR, bgp, {
    ...platform,
    network: { dial: (request) => void dials.push(request) },
  });
  const written = [];
  const close = jest.fn();
  dials[0].connected({
    congested: true,
    attach() {},
    write: (bytes) => written.push(bytes),
    close,
  });
  const update = largeUpdate();
  for (let count = 0; count < 5000; count++) {
    speaker('b').bgp.sendRaw('192.0.2.1', update);
    clock.advance(1);
  }
  clock.advance(1000);
  expect(close).toHaveBeenCalledTimes(1);
  expect(Buffer.concat(written).length).toBeLessThan(17 << 20);
  expect(written.at(-1).toString('hex')).toBe('030000000c05000100020002');
  expect(dials).toHaveLength(2);
  expect(await rows('a', 'neighbors')).toMatchObject([
    { state: 'established', timesEstablished: 1 },
  ]);
});

test('a full capture becomes FILE.1, and a reload with a bad path is refused', async () => {
  const file = join(box.folder, 'a.pcap');
  const { clock, speaker } = await pair({ pcap: { file, megabytes: 1 } });
  const update = largeUpdate();
  for (let count = 0; count < 600; count++) {
    speaker('b').bgp.sendRaw('192.0.2.1', update);
    clock.advance(1);
  }
  const a = speaker('a');
  const monitoring = { bmp: [], pcap: { file: join(box.folder, 'none', 'a.pcap'), limit: 1e6 } };
  await expect(a.reload({ ...a.config, monitoring })).rejects.toThrow('its folder does not exist');
  a.stop();
  expect(Math.round(statSync(`${file}.1`).size / 1e4)).toBe(100);
  expect(statSync(file).size).toBeLessThan(1e6);
});

test('the program announces a route and dumps it as RFC 6396 §4.3 lays it out', async () => {
  const api = `127.0.0.1:${await freePort()}`;
  box.start([
    'run',
    box.write('a.yaml', { 'router-id': '192.0.2.1', as: 65000, api: { listen: api } }),
  ]);
  const run = (...args) => mvpnd([...args, '--api', api]);
  await run('wait', 'ready');
  expect(
    await run('announce', ROUTE, '--tunnel', 'none', '--leaf-information-required'),
  ).toMatchObject({ status: 0, stdout: `announced ipv4-mvpn ${ROUTE}\n` });
  const file = join(box.folder, 'rib.mrt');
  expect((await run('dump', file)).status).toBe(0);
  const time = '.{8}';
  const expected = [
    `${time} 000d 0001 00000015 c0000201 0000 0001 02 c0000201 c0000201 0000fde8`,
    `${time} 000d 0006 0000003d 00000000 0001 05 010c 0000fde800000009 c0000209 0001`,
    `0000 ${time} 001e 40010100 400200 40050400000064 c016050100000000 800e05 04c0000201`,
  ];
  expect(readFileSync(file, 'hex')).toMatch(
    new RegExp(`^${expected.join('').replaceAll(' ', '')}$`),
  );
}, 60_000);
