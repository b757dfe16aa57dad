import { configFrom } from '../../src/config/config';
import { parseSource } from '../../src/config/document';
import { labFrom } from '../../src/lab/lab-file';

const BASE = { 'router-id': '192.0.2.1', as: 65000, bgp: { neighbors: ['192.0.2.2'] } };
const TARGETS = { 'route-targets': ['65000:1'] };
const source = (data) => parseSource(JSON.stringify(data), 'pe.yaml');
const warningsOf = (keys) => configFrom(source({ ...BASE, ...keys })).warnings;
const blue = (keys = {}) => ({ vrfs: { blue: { ...TARGETS, ...keys } } });
const neighbor = (keys) => ({ bgp: { neighbors: [{ address: '192.0.2.2', ...keys }] } });
const says = (words) => [expect.stringContaining(words)];

describe('a tunnel whose protocol is off', () => {
  const border = { bgp: { neighbors: [{ address: '192.0.2.2', as: 65001, segmented: true }] } };
  const asbr = (keys) => ({ ...border, asbr: { blue: { ...TARGETS, ...keys } } });
  const vpls = (keys) => ({
    vpls: { lan: { circuits: ['eth1'], bgp: { ...TARGETS, 've-id': 1, ...keys } } },
  });

  test.each([
    ['vrfs.blue.inclusive', 'ldp', blue({ inclusive: 'mldp-mp2mp' })],
    ['vrfs.blue.inclusive', 'pim', blue({ inclusive: 'pim-ssm' })],
    ['vrfs.blue.selective[0]', 'rsvp', blue({ selective: [{ tunnel: 'rsvp-te-p2mp' }] })],
    ['asbr.blue.inclusive', 'ldp', asbr({ inclusive: 'mldp-p2mp' })],
    ['asbr.blue.selective', 'rsvp', asbr({ selective: 'rsvp-te-p2mp' })],
    ['vpls.lan.bgp.inclusive', 'ldp', vpls({ inclusive: 'mldp-p2mp' })],
    ['vpls.lan.bgp.selective[0]', 'rsvp', vpls({ selective: [{ tunnel: 'rsvp-te-p2mp' }] })],
  ])('at %s is warned about until there is %s', (path, protocol, keys) => {
    const ofTunnels = (more) =>
      warningsOf({ ...keys, ...more }).filter((text) => text.includes(' is off'));
    expect(ofTunnels({})).toEqual(says(`${path} uses`));
    expect(ofTunnels({})).toEqual(says(`add "${protocol}:`));
    expect(ofTunnels({ [protocol]: { interfaces: 'all' } })).toEqual([]);
    expect(warningsOf({ ...keys, [protocol]: { interfaces: [] } }).join()).toMatch(
      'runs on no interface',
    );
  });
});

test('LDP on an interface that the forwarder leaves out is warned about', () => {
  const keys = (interfaces) => ({ ldp: { interfaces: ['eth0'] }, forwarder: { interfaces } });
  expect(warningsOf(keys(['eth1']))).toEqual(says('transit labels on eth0'));
  expect(warningsOf(keys(['eth0']))).toEqual([]);
});

describe('a VRF', () => {
  const plain = neighbor({ families: ['ipv4-vpn'] });
  const ipv4 = neighbor({ families: ['ipv4-vpn', 'ipv4-mvpn'] });
  const pim = {
    'c-multicast': 'pim',
    inclusive: { tunnel: 'pim-bidir', 'provider-group': '239.9.0.1' },
  };

  test.each([
    ['no neighbor', { bgp: {}, ...blue() }, 'ipv4-mvpn or ipv6-mvpn'],
    ['unicast families alone', { ...plain, ...blue() }, 'ipv4-mvpn or ipv6-mvpn'],
    [
      'an IPv6 prefix and IPv4 families',
      { ...ipv4, ...blue({ prefixes: ['2001:db8::/64'] }) },
      'ipv6-mvpn',
    ],
    [
      'a segmented neighbor alone',
      { ...neighbor({ as: 65001, segmented: true }), ...blue() },
      'ipv4-mvpn',
    ],
    ['PIM on tunnels that BGP discovers', { ...plain, pim: {}, ...blue(pim) }, 'ipv4-mvpn'],
  ])('with %s finds no other PE', (_, keys, families) => {
    expect(warningsOf(keys)).toContainEqual(says(`has no neighbor with the family ${families}`)[0]);
  });

  test.each([
    ['a range of neighbors', { ...neighbor({ address: '192.0.2.0/24' }), ...blue() }],
    ['IPv4 alone', { ...ipv4, ...blue({ prefixes: ['10.1.0.0/24'] }) }],
    [
      'PIM on one configured tunnel',
      { ...plain, pim: {}, ...blue({ ...pim, partitioning: 'unpartitioned' }) },
    ],
    ['the links of a CE router', { bgp: {}, ...blue({ interfaces: ['eth1', 'eth2'] }) }],
  ])('with %s needs no more', (_, keys) => {
    expect(warningsOf(keys)).toEqual([]);
  });
});

describe('transit labels', () => {
  test('are warned about unless something forwards them, or the file decides', () => {
    expect(warningsOf({ ldp: null })).toEqual(says('transit-labels: false'));
    expect(warningsOf({ ldp: null, forwarder: true })).toEqual([]);
    for (const on of [false, true])
      expect(warningsOf({ ldp: { 'transit-labels': on } })).toEqual([]);
  });

  test('are warned about in a lab only if it has packets', () => {
    const lab = (forwarder) => ({
      defaults: { as: 65000, ldp: { interfaces: 'all' } },
      nodes: { pe: { 'router-id': '192.0.2.1', forwarder }, p: { 'router-id': '192.0.2.2' } },
    });
    expect(labFrom(source(lab(false))).warnings).toEqual([]);
    expect(labFrom(source(lab(true))).warnings).toEqual(says('transit labels'));
  });
});

test('a link-local provider group is warned about', () => {
  const tunnel = (group) => ({ tunnel: 'pim-sm', 'provider-group': group });
  const warnings = (keys) => warningsOf({ pim: { interfaces: 'all' }, ...blue(keys) });
  expect(warnings({ inclusive: tunnel('224.0.0.9') })).toEqual(
    says('vrfs.blue.inclusive.provider-group carries nothing'),
  );
  expect(warnings({ selective: [tunnel('224.0.0.0/25')] })).toEqual(
    says('vrfs.blue.selective[0].provider-group carries nothing'),
  );
  expect(warnings({ inclusive: tunnel('224.0.1.9') })).toEqual([]);
});
