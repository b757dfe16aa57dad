import { renderTable } from '../../src/cli/render';
import { freePort, Sandbox } from '../support/program';
import { describeWith } from '../support/requirements';
import { startSpeaker, until } from './speakers';

jest.setTimeout(120_000);

const FLOW = { source: '10.1.0.5', group: '232.1.1.1' };
const VPN = { 'route-targets': '65000:1', families: 'ipv4' };
const sender = (tunnel) => ({
  ...VPN,
  prefixes: '10.1.0.0/24',
  'switch-over-delay': '0s',
  selective: { group: '232.0.0.0/8', tunnel },
});

let sandbox;

describe('a reflector in restart mode and two PEs, as processes on loopback', () => {
  const speakers = {};
  const streams = new AbortController();

  async function start(name, config) {
    speakers[name] = await startSpeaker(sandbox, name, config);
  }

  async function kill(name, signal) {
    speakers[name].child.kill(signal);
    await speakers[name].exited;
    return () => start(name, speakers[name].config);
  }

  /** The ingress PE sends a copy to the egress PE, which takes it from the selective tunnel. */
  async function isFlowing() {
    const sent = await speakers.ingress.rows('forwarding?copies.to=[192.0.2.2]');
    const taken = await speakers.egress.rows('flows?pmsi=selective&state=up');
    const [leaf] = await speakers.ingress.rows('routes?routeType=4');
    return sent.length > 0 && taken.length > 0 && leaf !== undefined;
  }

  /** Collects a speaker's changes to flows and forwarding from now on. */
  async function watch({ api }) {
    const { body } = await fetch(`http://${api}/v1/events?types=flow,forwarding`, {
      signal: streams.signal,
    });
    let text = '';
    const collect = new WritableStream({ write: (chunk) => void (text += Buffer.from(chunk)) });
    body.pipeTo(collect).catch(() => undefined);
    return () => text.match(/^data:.*/gm) ?? [];
  }

  beforeAll(async () => {
    sandbox = new Sandbox();
    const port = await freePort();
    const pe = (number, blue) => ({
      'router-id': `192.0.2.${number}`,
      as: 65000,
      bgp: {
        listen: 'none',
        'connect-retry': '100ms',
        neighbors: { address: '127.0.0.1', port, 'local-address': `127.0.0.1${number}` },
      },
      vrfs: { blue: { ...blue, inclusive: 'none' } },
    });
    const client = (address) => ({ address, passive: true, 'route-reflector-client': true });
    await start('rr', {
      'router-id': '192.0.2.100',
      as: 65000,
      bgp: {
        listen: `127.0.0.1:${port}`,
        'graceful-restart': 'restart',
        neighbors: ['127.0.0.11', '127.0.0.12'].map(client),
      },
    });
    await start('ingress', pe(1, sender('ingress-replication')));
    await start('egress', pe(2, { ...VPN, joins: FLOW }));
    await until(isFlowing);
  });
  afterAll(() => {
    streams.abort();
    return sandbox.close();
  });

  test('the flow never changes while the reflector restarts, after SIGKILL or SIGTERM', async () => {
    const pes = [speakers.ingress, speakers.egress];
    const changes = await Promise.all(pes.map(watch));
    const both = async (holds) => {
      for (const pe of pes) await until(async () => holds((await pe.rows('neighbors'))[0]));
    };
    for (const signal of ['SIGKILL', 'SIGTERM']) {
      const restart = await kill('rr', signal);
      await both(({ stale }) => stale.includes('ipv4-mvpn'));
      expect(renderTable('routes', await pes[0].rows('routes'))).toMatch(/STALE$[^]* yes$/m);
      expect(renderTable('neighbors', await pes[0].rows('neighbors'))).toMatch(
        /STALE\n.*ipv4-mvpn/,
      );
      await restart();
      await both(({ state, stale }) => state === 'established' && stale.length === 0);
      expect(await isFlowing()).toBe(true);
      expect(renderTable('routes', await pes[0].rows('routes'))).not.toContain('STALE');
    }
    expect(changes.map((seen) => seen())).toEqual([[], []]);
  });

  test.each([
    ['ingress', 'egress', 'flows?state=up'],
    ['egress', 'ingress', 'routes?routeType=7'],
  ])('after SIGKILL of the %s PE the flow goes, and comes back', async (name, other, view) => {
    expect(await speakers[other].rows(view)).toHaveLength(1);
    const changes = await watch(speakers[other]);
    const restart = await kill(name, 'SIGKILL');
    await until(() => changes().length > 0);
    await until(async () => (await speakers[other].rows(view)).length === 0);
    await restart();
    await until(isFlowing);
  });
});

describeWith(['root', 'ip', 'setpriv'], 'two ASes in network namespaces', () => {
  beforeAll(() => (sandbox = new Sandbox()));
  afterAll(() => sandbox.close());

  // In this driver, `fail` is SIGKILL and `restore` starts a new process.
  test('packets arrive again after SIGKILL of a P router, and of an ASBR', async () => {
    const node = (number, as, neighbors, keys) => ({
      'router-id': `10.255.0.${number}`,
      as,
      bgp: { 'connect-retry': '200ms', 'hold-time': '3s', neighbors },
      ...keys,
    });
    const border = (number, as) => ({ address: `10.255.0.${number}`, as, segmented: true });
    const asbr = (rd, inclusive) => ({ blue: { 'route-targets': '65000:1', rd, inclusive } });
    const ldp = { interfaces: 'all' };
    const arrives = {
      expect: { trace: { vrf: 'blue', ...FLOW, receivers: 'pe2', packets: 3 }, within: '40s' },
    };
    const file = sandbox.write('lab.yaml', {
      defaults: { forwarder: true },
      nodes: {
        pe1: node(1, 65001, '10.255.0.3', { ldp, vrfs: { blue: sender('mldp-p2mp') } }),
        p: { 'router-id': '10.255.0.2', as: 65001, ldp },
        asbr1: node(3, 65001, ['10.255.0.1', border(4, 65002)], {
          ldp: { interfaces: 'to-p' },
          asbr: asbr('65001:100', 'mldp-p2mp'),
        }),
        asbr2: node(4, 65002, ['10.255.0.5', border(3, 65001)], {
          asbr: asbr('65002:100', 'ingress-replication'),
        }),
        pe2: node(5, 65002, '10.255.0.4', { vrfs: { blue: { ...VPN, joins: FLOW } } }),
      },
      links: [
        ['pe1', 'p'],
        ['p', 'asbr1'],
        ['asbr1', 'asbr2'],
        ['asbr2', 'pe2'],
      ],
      steps: [
        arrives,
        ...['p', 'asbr1'].flatMap((name) => [{ fail: name }, { restore: name }, arrives]),
      ],
    });
    const env = { ...process.env, TMPDIR: sandbox.folder };
    const lab = sandbox.start(['lab', 'test', file, '--driver', 'netns'], { env });
    await lab.exited;
    expect(lab.output).toMatch(/^3 passed, 0 failed$/m);
  });
});
