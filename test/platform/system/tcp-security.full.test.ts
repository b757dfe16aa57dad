import { NetnsSandbox, poll } from '../../support/netns';
import { describeWith } from '../../support/requirements';
import { probeIn } from './probe';

const VERSIONS = [
  {
    near: '10.0.0.1',
    far: '10.0.1.2',
    host: '10.0.0.1/32',
    range: '10.0.0.0/16',
    router: '10.0.1.1',
  },
  {
    near: 'fd00::1',
    far: 'fd00:1::2',
    host: 'fd00::1/128',
    range: 'fd00::/16',
    router: 'fd00:1::1',
  },
];

describeWith(['root', 'ip'], 'TCP security', () => {
  describe.each(VERSIONS)('from $near across a router', ({ near, far, host, range, router }) => {
    const endpoint = { address: far, port: 179 };
    let sandbox, dialler, middle, listener;
    beforeEach(() => {
      sandbox = new NetnsSandbox();
      [dialler, middle, listener] = sandbox.routed().map((one) => probeIn(one));
    });
    afterEach(() => sandbox.close());

    const hears = (probe, wanted) => poll(async () => expect(await probe('heard')).toEqual(wanted));

    test("an address's password stands over that of its range", async () => {
      await listener('listen', endpoint, [
        { peers: range, password: 'for the range' },
        { peers: host, password: 'för one' },
      ]);
      await dialler('dial', endpoint, { password: 'for the range' });
      await dialler('dial', endpoint, { password: 'för one' });
      await hears(listener, [`${near} hello`]);
      await middle('dial', endpoint, { password: 'for the range' });
      await hears(listener, [`${near} hello`, `${router} hello`]);
    });

    test('TTL security of two hops lets it in', async () => {
      await listener('listen', endpoint, [{ peers: host, maxHops: 2 }]);
      await dialler('dial', endpoint, { maxHops: 2 });
      await hears(listener, [`${near} hello`]);
      await hears(dialler, [`${far} hello`]);
    });

    test('TTL security of one hop refuses its SYN, and leaves other peers alone', async () => {
      await listener('listen', endpoint, [{ peers: host, maxHops: 1 }]);
      await dialler('dial', endpoint, { maxHops: 2 });
      const refusal = { message: expect.stringContaining(`${near}: its TTL of 254 is below 255`) };
      await poll(async () => expect(await listener('logs')).toMatchObject([refusal]));
      await middle('dial', endpoint);
      await hears(listener, [`${router} hello`]);
    });

    test('a dial with TTL security of one hop takes no answer from two hops away', async () => {
      await listener('listen', endpoint, [{ peers: host, maxHops: 2 }]);
      await dialler('dial', endpoint, { maxHops: 1 });
      await dialler('dial', endpoint, { maxHops: 2 });
      await hears(dialler, [`${far} hello`]);
      await hears(listener, [`${near} hello`]);
    });

    test('a dial to a closed port says that it was refused', async () => {
      await dialler('dial', endpoint, { maxHops: 255 });
      await hears(dialler, ['connection refused']);
    });

    test('a password that can not be applied fails the listener and the dial', async () => {
      const password = 'x'.repeat(81);
      await expect(listener('listen', endpoint, [{ peers: host, password }])).rejects.toThrow(
        /InputError: can't listen on \S+ a password must have 1 to 80 bytes$/,
      );
      await listener('listen', endpoint);
      await dialler('dial', endpoint, { password });
      await hears(dialler, ['a password must have 1 to 80 bytes']);
    });
  });
});
