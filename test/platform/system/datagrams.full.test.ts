import { SystemDatagrams } from '../../../src/platform/system/datagrams';
import { openBinding } from '../../../src/platform/system/linux/datagram-setup';
import { NetnsSandbox, poll } from '../../support/netns';
import { describeWith, findProgram } from '../../support/requirements';
import { probeIn } from './probe';

// The probes are processes of their own, and open real sockets.
jest.mock('../../../src/platform/system/linux/datagram-setup', () => ({
  openBinding: jest.fn(),
  describeBinding: () => 'a socket',
}));

const GROUP = { kind: 'udp-group', group: '224.0.0.2', port: 646, interface: 'veth0' };
const RAW = { kind: 'raw', protocol: 46, interface: 'veth0' };
const udp = (address) => ({ kind: 'udp', address, port: 646 });

let sandbox;

async function open(namespace, ...bindings) {
  const probe = probeIn(namespace);
  for (const binding of bindings) await probe('open', binding);
  return probe;
}

const hears = (probe, wanted) => poll(async () => expect(await probe('heard')).toEqual(wanted));

function useSandbox() {
  beforeEach(() => (sandbox = new NetnsSandbox()));
  afterEach(() => sandbox.close());
}

describeWith(['root', 'ip'], 'datagram sockets', () => {
  useSandbox();

  test("a group's datagram reaches the neighbor on that link alone, and not its sender", async () => {
    const [near, far] = sandbox.pair();
    sandbox.join(near, far);
    const one = await open(near, GROUP);
    const other = await open(far, { ...GROUP, interface: 'veth1' }, udp('10.0.0.2'), GROUP);
    await one('send', '224.0.0.2', ['ping']);
    await hears(other, ['10.0.0.1 ping']);
    await other('send', '224.0.0.2', ['pong']);
    await hears(one, ['10.0.0.2 pong']);
  });

  test('UDP crosses a router, in fragments where it must', async () => {
    const [near, router, far] = sandbox.routed();
    router.ip('link set veth1 mtu 1280');
    const [one, other] = [await open(near, udp('10.0.0.1')), await open(far, udp('10.0.1.2'))];
    await one('send', '10.0.1.2', ['x'.repeat(1400)]);
    await hears(other, [`10.0.0.1 ${'x'.repeat(1400)}`]);
  });

  test('a router takes the raw packets with Router Alert, and forwards the others', async () => {
    const [near, router, far] = sandbox.routed();
    const [one, middle] = [await open(near, RAW), await open(router, RAW)];
    const other = await open(far, { ...RAW, interface: 'veth1' });
    await one('send', '10.0.1.2', ['alert'], { routerAlert: true });
    await one('send', '10.0.1.2', ['plain']);
    await hears(other, ['10.0.0.1 plain']);
    await hears(middle, ['10.0.0.1 alert']);
  });

  test('a socket logs what its receiver throws, and goes on, also after its link flaps', async () => {
    const [near, far] = sandbox.pair();
    const [one, other] = [await open(near, RAW), await open(far, RAW)];
    far.ip('link set veth0 down', 'link set veth0 up');
    await one('send', '10.0.0.2', ['throw', 'next']);
    await hears(other, ['10.0.0.1 next']);
    expect(await other('logs')).toMatchObject([{ level: 'error', reason: 'the receiver broke' }]);
  });

  test('a socket that can not be opened says what it lacks', async () => {
    const probe = await open(sandbox.pair()[0]);
    await expect(probe('open', { ...RAW, interface: 'veth7' })).rejects.toThrow(
      /InputError.*veth7: there is no such interface/,
    );
    await probe('becomeNobody');
    await expect(probe('open', RAW)).rejects.toThrow(/InputError.*CAP_NET_RAW/);
    await expect(probe('open', GROUP)).rejects.toThrow(/InputError.*CAP_NET_BIND_SERVICE/);
  });
});

describeWith(['root', 'ip', 'tc'], 'a burst of datagrams', () => {
  useSandbox();

  test('10,000 arrive in order over a link that is slower than their sender', async () => {
    const [near, far] = sandbox.pair();
    const shaping = 'qdisc add dev veth0 root tbf rate 5mbit burst 10k limit 60k'.split(' ');
    const tc = near.spawn(findProgram('tc'), shaping);
    expect([await tc.exited, tc.output]).toEqual([0, '']);
    const [one, other] = [await open(near, RAW), await open(far, RAW)];
    await one('send', '10.0.0.2', ['first']);
    await hears(other, ['10.0.0.1 first']);
    const texts = Array.from({ length: 10_000 }, (_, index) => `${index}`);
    await one('send', '10.0.0.2', texts);
    await poll(async () => expect((await other('heard')).length).toBe(10_001));
    expect((await other('heard')).slice(1)).toEqual(texts.map((text) => `10.0.0.1 ${text}`));
  });
});

describeWith(['root', 'ip', 'tshark'], 'datagrams on the wire', () => {
  useSandbox();

  test('they are network control, with the TTL of their binding', async () => {
    const [near, far] = sandbox.pair();
    const fields = ['ip.proto', 'ip.ttl', 'ip.dsfield.dscp', 'ip.opt.ra'].flatMap((name) => [
      '-e',
      name,
    ]);
    const capture = [
      '-i',
      'veth0',
      '-l',
      '-f',
      'udp or ip proto 46',
      '-T',
      'fields',
      '-E',
      'separator=,',
    ];
    // In a group of its own, so that its dumpcap can be ended with it.
    const tshark = far.spawn(findProgram('tshark'), [...capture, ...fields], { detached: true });
    try {
      const [group, raw] = [await open(near, GROUP), await open(near, RAW)];
      await poll(async () => {
        await group('send', '224.0.0.2', ['hello']);
        await raw('send', '10.0.0.2', ['path'], { routerAlert: true });
        expect(tshark.output.split('\n')).toEqual(
          expect.arrayContaining(['17,1,48,', '46,255,48,0']),
        );
      });
    } finally {
      process.kill(-tshark.child.pid, 'SIGTERM');
      await tshark.exited;
    }
  });
});

test('16 MiB of datagrams wait for a full socket, and the rest are dropped', async () => {
  const [sent, logs] = [[], []];
  let isFull = true;
  openBinding.mockReturnValue({
    isOpen: true,
    watch: () => undefined,
    close: () => undefined,
    send: (payload) => (isFull ? 'EAGAIN' : void sent.push(payload.readUInt16BE())),
  });
  const socket = new SystemDatagrams(
    udp('127.0.0.1'),
    () => undefined,
    (level, _, { reason }) => logs.push(`${level}: ${reason}`),
  );
  const payload = Buffer.alloc(32 << 10);
  const send = (n) => {
    payload.writeUInt16BE(n);
    socket.send('127.0.0.1', payload);
  };
  const numbers = Array.from({ length: 520 }, (_, n) => n);
  numbers.forEach(send);
  isFull = false;
  // Each counts for 128 bytes more than its 32 KiB, so the 511th takes the queue past 16 MiB.
  await poll(() => expect(sent).toEqual(numbers.slice(0, 511)), 1000);
  isFull = true;
  send(999);
  isFull = false;
  socket.close();
  expect([sent.slice(511), logs]).toEqual([[999], ['warn: the queue is full']]);
});
