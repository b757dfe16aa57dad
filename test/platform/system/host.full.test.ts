import { ip, NetnsSandbox, poll } from '../../support/netns';
import { describeWith } from '../../support/requirements';
import { probeIn } from './probe';

describeWith(['root', 'ip'], "the kernel's tables", () => {
  let sandbox, near, far;
  beforeEach(() => {
    sandbox = new NetnsSandbox();
    [near, far] = sandbox.pair();
    sandbox.join(near, far);
  });
  afterEach(() => sandbox.close());

  async function follow() {
    const probe = probeIn(near);
    await probe('follow');
    return probe;
  }

  const routeIs = (probe, address, wanted) =>
    poll(async () => expect(await probe('routeTo', address)).toEqual(wanted));

  test('an interface has its primary address first, no link-local one, and its carrier', async () => {
    near.ip('address add 10.0.0.9/24 dev veth0', 'address add 169.254.1.1/16 dev veth0');
    const probe = await follow();
    const veth = async () => (await probe('interfaces')).find(({ name }) => name === 'veth0');
    const addresses = [
      { address: '10.0.0.1', subnet: '10.0.0.0/24' },
      { address: 'fd00::1', subnet: 'fd00::/64' },
      { address: '10.0.0.9', subnet: '10.0.0.0/24' },
    ];
    await poll(async () =>
      expect(await veth()).toEqual({
        name: 'veth0',
        index: 100,
        up: true,
        loopback: false,
        addresses,
      }),
    );
    far.ip('link set veth0 down');
    await poll(async () => expect((await veth()).up).toBe(false));
  });

  test.each([
    ['10.9.0.0/16', '10.9.0.1', '10.0.0.2', '10.0.1.2'],
    ['fd09::/32', 'fd09::1', 'fd00::2', 'fd00:1::2'],
  ])(
    '%s loses the next hops whose links go down, and then is unusable',
    async (prefix, address, ...via) => {
      near.ip(`route add ${prefix} metric 7 nexthop via ${via[0]} nexthop via ${via[1]}`);
      const hops = via.map((hop, index) => ({ address: hop, interface: `veth${index}` }));
      const probe = await follow();
      await routeIs(probe, address, { prefix, metric: 7, nextHops: hops });
      far.ip('link set veth0 down');
      await routeIs(probe, address, { prefix, metric: 7, nextHops: [hops[1]] });
      far.ip('link set veth1 down');
      await routeIs(probe, address, undefined);
    },
  );

  describe.each([1, 0])('with nexthop_compat_mode=%i', (mode) => {
    test.each([
      ['10.9.0.0/16', '10.9.0.1', '10.0.0.2', '10.0.1.2', '10.0.1.3'],
      ['fd09::/32', 'fd09::1', 'fd00::2', 'fd00:1::2', 'fd00:1::3'],
    ])('%s follows its nexthop objects', async (prefix, address, one, two, three) => {
      const leadsTo = (...hops) =>
        routeIs(probe, address, {
          prefix,
          metric: 7,
          nextHops: hops.map((hop) => ({
            address: hop,
            interface: hop === one ? 'veth0' : 'veth1',
          })),
        });
      const addFirst = `nexthop add id 1 via ${one} dev veth0`;
      near.sysctl('ipv4/nexthop_compat_mode', mode);
      // Their notices would make it read the routes, whatever it makes of the objects' own.
      await poll(() => expect(ip('-netns', near.name, 'address')).not.toMatch(/tentative|DOWN/));
      near.ip(addFirst, `nexthop add id 2 via ${two} dev veth1`, 'nexthop add id 9 group 1/2');
      near.ip(`route add ${prefix} metric 7 nhid 9`);
      const probe = await follow();
      await leadsTo(one, two);
      near.ip('nexthop del id 1');
      await leadsTo(two);
      near.ip(`nexthop replace id 2 via ${three} dev veth1`);
      await leadsTo(three);
      near.ip(addFirst, 'nexthop replace id 9 group 1/2');
      await leadsTo(one, three);
      far.ip('link set veth0 down');
      await leadsTo(three);
      near.ip('nexthop del id 2');
      await routeIs(probe, address, undefined);
    });

    test('a route goes with its nexthop object, and a blackhole object hides a shorter route', async () => {
      near.sysctl('ipv4/nexthop_compat_mode', mode);
      near.ip('nexthop add id 1 via 10.0.0.2 dev veth0', 'route add 10.9.1.0/24 nhid 1');
      near.ip('route add 10.9.0.0/16 via 10.0.1.2');
      const probe = await follow();
      await routeIs(probe, '10.9.1.1', expect.objectContaining({ prefix: '10.9.1.0/24' }));
      near.ip('nexthop replace id 1 blackhole');
      await routeIs(probe, '10.9.1.1', undefined);
      near.ip('nexthop del id 1');
      await routeIs(probe, '10.9.1.1', expect.objectContaining({ prefix: '10.9.0.0/16' }));
    });
  });

  test('the lowest metric that is usable wins', async () => {
    near.ip('route add default via 10.0.1.2 metric 20', 'route add default via 10.0.0.2 metric 10');
    const probe = await follow();
    await routeIs(probe, '10.9.0.1', expect.objectContaining({ prefix: '0.0.0.0/0', metric: 10 }));
    near.ip('link set veth0 down');
    await routeIs(probe, '10.9.0.1', expect.objectContaining({ prefix: '0.0.0.0/0', metric: 20 }));
  });

  test.each(['blackhole', 'unreachable', 'prohibit'])(
    'a %s route hides a shorter one',
    async (type) => {
      near.ip('route add 10.9.0.0/16 via 10.0.0.2', `route add ${type} 10.9.1.0/24`);
      const probe = await follow();
      expect(await probe('routeTo', '10.9.1.1')).toBeUndefined();
      expect(await probe('routeTo', '10.9.2.1')).toMatchObject({ prefix: '10.9.0.0/16' });
    },
  );

  test('more changes than the socket holds are all seen, and other tables are not', async () => {
    const probe = await follow();
    const prefixes = Array.from({ length: 3000 }, (_, at) => `10.9.${at >> 8}.${at & 255}/32`);
    near.ip('route add 10.9.255.0/24 via 10.0.0.2 table 9');
    near.ip(...prefixes.map((prefix) => `route add ${prefix} via 10.0.0.2`));
    await poll(async () => {
      const routes = await probe('routes');
      expect(routes.filter(({ prefix }) => prefix.startsWith('10.9.')).length).toBe(3000);
    });
    near.ip('route delete 10.9.0.1/32');
    await routeIs(probe, '10.9.0.1', undefined);
  });

  test("a speaker's BGP route is reachable only while the kernel has a route to its next hop", async () => {
    const blue = { 'route-targets': ['65000:1'], number: 1 };
    near.ip('route add 10.9.0.2/32 via 10.0.0.2');
    await far.speaker({
      'router-id': '10.9.0.2',
      as: 65000,
      bgp: { neighbors: [{ address: '10.0.0.1', passive: true }] },
      vrfs: { blue: { ...blue, prefixes: ['10.1.0.0/24'] } },
    });
    const speaker = await near.speaker({
      'router-id': '10.9.0.1',
      as: 65000,
      'provider-routes': 'kernel',
      bgp: { neighbors: ['10.0.0.2'] },
      vrfs: { blue },
    });
    const reachable = (wanted) =>
      poll(async () =>
        expect(await speaker.rows('routes', { prefix: '10.1.0.0/24' })).toMatchObject([
          { reachable: wanted },
        ]),
      );
    await reachable(true);
    near.ip('route delete 10.9.0.2/32');
    await reachable(false);
    near.ip('route add 10.9.0.0/24 via 10.0.1.2');
    await reachable(true);
  });
});
