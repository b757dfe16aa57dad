import { configFrom, keysNeedingRestart } from '../../src/config/config';
import { parseSource } from '../../src/config/document';

const HEAD = 'router-id: 10.0.0.1\nas: 65000\n';
const load = (text) => configFrom(parseSource(HEAD + text, 'pe.yaml'));
const vrf = (line) => `vrfs:\n  red:\n    route-targets: [65000:7]\n    ${line}\n`;
const neighbor = (line) => `bgp:\n  neighbors:\n    - address: 10.0.0.2\n      ${line}\n`;

describe('a valid configuration', () => {
  test('takes every public key', () => {
    const { config } = load(`
api: { listen: "127.0.0.1:9000" }
bgp:
  listen: 127.0.0.5:2179
  neighbors:
    - address: 127.0.0.6
      as: 65000
      port: 3179
      passive: true
      route-reflector-client: true
      families: [rt-constraint, ipv6-mvpn, ipv4-mvpn, ipv6-vpn, ipv4-vpn]
vrfs:
  red:
    rd: 10.0.0.1:7
    route-targets: [65000:7]
    import-targets: [65000:8]
    export-targets: [65000:9]
    prefixes: [172.16.0.0/16]
    upstream-selection: hash
    inclusive: { tunnel: pim-ssm, provider-group: 232.0.0.7 }
    selective:
      - { source: any, group: 239.7.7.7, tunnel: mldp-p2mp }
      - { source: "*", group: 239.7.7.8, tunnel: rsvp-te-p2mp }
    rendezvous-points:
      - { address: 172.16.0.1, groups: 239.7.0.0/16, mode: bidir }
    joins:
      - { source: 172.17.0.9, group: 232.7.7.7 }
`);
    expect(config.api.listen).toEqual({ address: '127.0.0.1', port: 9000 });
    expect(config.bgp.neighbors).toMatchObject([
      {
        address: '127.0.0.6',
        port: 3179,
        passive: true,
        routeReflectorClient: true,
        localAddress: '127.0.0.5',
      },
    ]);
    expect(config.vrfs).toMatchObject([
      {
        rd: '10.0.0.1:7',
        importTargets: ['65000:7', '65000:8'],
        exportTargets: ['65000:7', '65000:9'],
        upstreamSelection: 'hash',
        inclusive: { type: 'pim-ssm' },
        selective: [
          { selector: { source: '*', group: '239.7.7.7' }, tracking: 'none' },
          { selector: { source: '*', group: '239.7.7.8' }, tracking: 'leaves' },
        ],
        joins: [{ source: '172.17.0.9', group: '232.7.7.7' }],
      },
    ]);
  });

  test('has the documented defaults', () => {
    const { config } = load(`bgp: { neighbors: [10.0.0.2] }\n${vrf('')}`);
    expect(config).toMatchObject({
      address: '10.0.0.1',
      api: { listen: { address: '127.0.0.1', port: 8179 } },
      log: { level: 'info', format: 'auto' },
      bgp: {
        clusterId: '10.0.0.1',
        listen: [{ address: '0.0.0.0', port: 179 }],
        neighbors: [{ as: 65000, port: 179, holdTime: 90, connectRetry: 10_000, passive: false }],
      },
      vrfs: [
        {
          inclusive: { type: 'ingress-replication' },
          switchOverDelay: 3000,
          versions: ['ipv4', 'ipv6'],
        },
      ],
    });
  });

  test('reads 1.10 as a dotted AS number, not as a fraction', () => {
    expect(load(neighbor('as: 1.10')).config.bgp.neighbors[0].as).toBe(65546);
  });

  test("keeps a VRF's number and automatic RD when another VRF is added before it", () => {
    const red = '  red: { rd: auto, route-targets: 65000:7 }\n';
    const [alone] = load(`vrfs:\n${red}`).config.vrfs;
    const [, second] = load(`vrfs:\n  amber: { route-targets: 65000:8 }\n${red}`).config.vrfs;
    expect(second).toEqual(alone);
    expect(alone.rd).toBe(`10.0.0.1:${alone.number}`);
  });

  test('warns of a wildcard rule that no flow can match', () => {
    const { warnings } = load(vrf('selective: [{ group: 232.1.1.1, tunnel: mldp-p2mp }]'));
    expect(warnings).toContainEqual(expect.stringMatching(/^pe.yaml:6: .*write 232.1.1.1\/32$/));
  });

  test('needs a restart for a new API address, but not for a new token', () => {
    const running = load('').config;
    expect(keysNeedingRestart(running, load('api: { token: abc }').config)).toEqual([]);
    expect(keysNeedingRestart(running, load('api: { listen: none }').config)).toEqual([
      'api.listen',
    ]);
  });
});

describe('an error names the file, line, cause and fix', () => {
  test.each([
    [vrf('rd: 65000'), /^pe.yaml:6: vrfs.red.rd "65000" needs two parts, like 65000:1/],
    [
      vrf('prefixs: []'),
      /^pe.yaml:6: vrfs.red.prefixs is not a known key: did you mean "prefixes"\?/,
    ],
    [
      vrf('inclusive: mldp-p2pm'),
      /^pe.yaml:6: .*"mldp-p2pm" is not known: did you mean "mldp-p2mp"\?/,
    ],
    [vrf('prefixes: [232.0.0.0/8]'), /^pe.yaml:6: vrfs.red.prefixes\[0\] .* is multicast: list/],
    [
      vrf('selective: [{ source: *, tunnel: none }]'),
      /^pe.yaml:6: a bare \* is not YAML: write any/,
    ],
    ['vrfs:\n  red: {}', /^pe.yaml:4: vrfs.red has no targets: add route-targets/],
    ['bgp:\n  neighbours: []', /^pe.yaml:4: .*did you mean "neighbors"\?/],
    [
      neighbor('hold-time: 2s'),
      /^pe.yaml:6: bgp.neighbors\[0\].hold-time "2s" must be .* 3 to 65535/,
    ],
    [neighbor('passive: maybe'), /^pe.yaml:6: .*"maybe" must be true or false/],
    ['bgp:\n  neighbors:\n  - 10.0.0.2\n  - 10.0.0.2', /^pe.yaml:6: .* is listed twice: keep one/],
    ['api: { listen: "0.0.0.0:8179" }', /^pe.yaml:3: api.listen .* is not loopback: set api.token/],
    ['api:\n  token:', /^pe.yaml:4: api.token is empty: set it, or remove it/],
    [vrf('interfaces: all'), /^pe.yaml:4: vrfs.red can't have "all" interfaces: name those/],
    ['vpls:\n  tv: { circuits: [eth1, ALL] }', /^pe.yaml:4: vpls.tv can't have "all" interfaces/],
    [vrf('interfaces: [eth1, eth1]'), /^pe.yaml:6: .*interfaces\[1\] "eth1" is listed twice/],
    [
      `vpls:\n  a: { bgp: { rd: 1:1, ve-id: 1, route-targets: 1:1 } }\n  b:\n    bgp:\n      ve-id: 1\n      route-targets: 1:2\n      rd: 1:1`,
      /^pe.yaml:9: vpls.b.bgp.rd "1:1" is also that of VPLS a: give each its own/,
    ],
    ['// the log\nlog: {}', /^pe.yaml:3: only # starts a comment/],
    ['as: 65001', /^pe.yaml:3: this key is already set above: keep one/],
    ['bgp:\n\tlisten: none', /^pe.yaml:4: a tab indents this line: use spaces/],
    ['log:\u00a0{ level: warn }\nvrfs: {}', /^pe.yaml:3: .*replace its no-break space/],
    ['log:\u00a0warn\nvrfs: {}', /^pe.yaml:3: this line has a no-break space/],
  ])('for %j', (text, message) => {
    expect(() => load(text)).toThrow(message);
  });

  test('for each fault, in the order of the file', () => {
    expect(() => load(`${vrf('number: 0')}log: { level: loud }`)).toThrow(
      /^pe.yaml:6: vrfs.red.number .*\npe.yaml:7: log.level .*$/,
    );
  });

  test.each(['!hunter2', '&hunter2', '*hunter2', '|hunter2', 'hunter2 x'])(
    'but not the token, where that is written as %s',
    (token) => {
      expect(() => load(`api:\n  token: ${token}\n`)).toThrow(/^pe.yaml:4: (?![^]*hunter2)/);
    },
  );
});
