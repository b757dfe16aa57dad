import { NetnsSandbox, poll } from '../../support/netns';
import { describeWith, findProgram } from '../../support/requirements';

const lsr = (address, more = {}) => ({
  'router-id': address,
  as: 65000,
  ldp: { interfaces: ['veth0'], ...more },
});

const shows = (speaker, view, wanted, filter = {}) =>
  poll(async () => expect(await speaker.rows(view, filter)).toMatchObject(wanted));
const meets = (speaker) => shows(speaker, 'ldp-neighbors', [{ state: 'operational' }]);
const waitsFor = (speaker, words) =>
  shows(speaker, 'interfaces', [{ state: 'waiting', problem: expect.stringContaining(words) }]);

describeWith(['root', 'ip', 'setpriv'], 'a speaker on a host', () => {
  let sandbox;
  beforeEach(() => (sandbox = new NetnsSandbox()));
  afterEach(() => sandbox.close());

  test('LDP waits for an interface, and follows one that is made anew between two looks', async () => {
    const [near, far] = [sandbox.namespace(), sandbox.namespace()];
    const [one, other] = await Promise.all([
      near.speaker(lsr('10.0.0.1')),
      far.speaker(lsr('10.0.0.2')),
    ]);
    await waitsFor(one, 'create it, or correct ldp.interfaces');
    sandbox.join(near, far);
    await meets(one);

    one.child.kill('SIGSTOP');
    far.ip('link delete veth0');
    await shows(other, 'ldp-neighbors', []);
    far.ip(
      `link add veth0 index 200 type veth peer veth0 netns ${near.name}`,
      ...['address add 10.0.0.2/24 dev veth0', 'link set veth0 up'],
    );
    near.ip('address add 10.0.0.1/24 dev veth0', 'link set veth0 up');
    await shows(other, 'interfaces', [{ state: 'up' }]);
    one.child.kill('SIGCONT');
    await meets(other);
  });

  test('LDP names the capability that it lacks, and starts once it may use its port', async () => {
    const [near, far] = sandbox.pair();
    const powerless = [findProgram('setpriv'), '--bounding-set=-all', '--inh-caps=-all'];
    const [one] = await Promise.all([
      near.speaker(lsr('10.0.0.1'), powerless),
      far.speaker(lsr('10.0.0.2')),
    ]);
    await waitsFor(one, 'grant CAP_NET_BIND_SERVICE');
    near.sysctl('ipv4/ip_unprivileged_port_start', 646);
    await meets(one);
  });

  test('an LDP session comes up with a password and TTL security', async () => {
    const [near, far] = sandbox.pair();
    const neighbors = [{ address: '10.0.0.0/24', password: 'secret', 'ttl-security': 1 }];
    const [one] = await Promise.all([
      near.speaker(lsr('10.0.0.1', { neighbors })),
      far.speaker(lsr('10.0.0.2', { neighbors })),
    ]);
    await meets(one);
  });

  test("a static route goes with its next hop's link, and one of higher metric stands in", async () => {
    const [near, far] = sandbox.pair();
    sandbox.join(near, far);
    const routes = [
      { prefix: '10.9.0.0/16', via: '10.0.0.2' },
      { prefix: '10.9.0.0/16', via: '10.0.1.2', metric: 5 },
    ];
    const speaker = await near.speaker({
      'router-id': '10.0.0.1',
      as: 65000,
      'provider-routes': { static: routes },
    });
    await shows(speaker, 'provider-routes', [{ metric: 1, interfaces: ['veth0'] }]);
    far.ip('link set veth0 down');
    await shows(speaker, 'provider-routes', [{ metric: 5, interfaces: ['veth1'] }]);
    far.ip('link set veth1 down');
    await shows(speaker, 'provider-routes', []);
    far.ip('link set veth0 up');
    await shows(speaker, 'provider-routes', [{ metric: 1 }]);
  });
});
