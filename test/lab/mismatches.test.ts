import { parseSource } from '../../src/config/document';
import { labFrom } from '../../src/lab/lab-file';

const RP = { 'rendezvous-points': ['10.1.0.1'] };
const RPA = { 'rendezvous-points': [{ address: '10.1.0.1', mode: 'bidir' }] };
const EXPORT = { extranet: [{ prefixes: '10.1.0.0/24', 'route-targets': '65000:3' }] };
const bidirRule = (keys) => ({
  ...RPA,
  selective: [{ group: 'bidir', tunnel: 'pim-bidir', 'provider-group': '239.200.0.0/28', ...keys }],
});

/** The warnings for two PEs. Each has the keys of its blue VRF, and `node` has its own. */
function warningsFor({ node: first, ...one }, { node: second, ...other } = one) {
  const pe = (n, keys, node) => ({
    'router-id': `192.0.2.${n}`,
    bgp: { neighbors: [`192.0.2.${3 - n}`] },
    ...node,
    vrfs: {
      blue: { 'route-targets': '65000:1', prefixes: `10.${n}.0.0/24`, ...keys },
      ...node?.vrfs,
    },
  });
  const lab = {
    defaults: { as: 65000, forwarder: true, ldp: {}, rsvp: {}, pim: {} },
    nodes: { pe1: pe(1, one, first), pe2: pe(2, other, second) },
  };
  return labFrom(parseSource(JSON.stringify(lab), 'lab.yaml')).warnings.join('\n');
}

const ipv6 = { node: { address: '2001:db8::1' } };
const border = {
  node: {
    bgp: { neighbors: ['192.0.2.1', { address: '192.0.2.9', as: 65009, segmented: true }] },
    asbr: { blue: { 'route-targets': '65000:1' } },
  },
  'route-targets': '65000:7',
};
const COMMON = {
  partitioning: 'unpartitioned',
  inclusive: { tunnel: 'mldp-mp2mp', root: '192.0.2.1', 'lsp-id': 7 },
};
const OTHER_VPN = { 'route-targets': '65000:2', 'import-targets': '65000:1' };
const BIDIR_PIM = { 'c-multicast': 'pim', inclusive: 'pim-bidir' };
const red = (keys) => ({ node: { vrfs: { red: { 'route-targets': '65000:2', ...keys } } } });

test.each([
  [
    'S-PMSI Joins toward a PE with BGP',
    {},
    { 'c-multicast': 'pim', 'pe-pim': { 's-pmsi-joins': true } },
    /does not hear the S-PMSI Joins/,
  ],
  [
    'PIM at one PE only',
    { 'c-multicast': 'pim' },
    {},
    /joins by PIM, which is not heard by VRF blue of pe2/,
  ],
  [
    'two any-source modes',
    RP,
    { ...RP, 'any-source': 'source-trees' },
    /has another any-source than/,
  ],
  ['PEs of two IP versions', ipv6, {}, /can't send from its ipv4 one/],
  [
    'PIM across a segmented border',
    { 'c-multicast': 'pim' },
    border,
    /PIM between PEs, which the segmented/,
  ],
  ['a bidirectional group across one', RPA, border, /bidirectional groups, which the segmented/],
  ['IPv4 PIM from an IPv6 address', { ...ipv6, 'c-multicast': 'pim' }, {}, /can't send IPv4 joins/],
  [
    'RSVP-TE from an IPv6 address',
    { ...ipv6, inclusive: 'rsvp-te-p2mp' },
    {},
    /not signalled from an IPv6/,
  ],
  [
    'an extranet that PIM joins do not reach',
    { ...EXPORT, 'c-multicast': 'pim' },
    {},
    /no PIM joins from another VPN/,
  ],
  [
    'a hot standby on inclusive replication',
    { failover: { standby: 'hot' } },
    {},
    /can arrive twice/,
  ],
  [
    'unicast-best on inclusive replication',
    { 'upstream-selection': 'unicast-best' },
    {},
    /can arrive twice/,
  ],
  [
    'an unpartitioned RPA behind a CE',
    {
      ...RPA,
      partitioning: 'unpartitioned',
      interfaces: ['to-ce'],
      'site-routes': [{ prefix: '10.1.0.0/24', via: '10.9.0.2' }],
    },
    {},
    /has the RPA 10.1.0.1 in its own prefixes/,
  ],
  [
    'one MP2MP tunnel in two VPNs',
    COMMON,
    red(COMMON),
    /VRF red, which uses .* lsp-id 7 as VRF blue of pe1/,
  ],
  [
    "an lsp-id that is the number of the root's VRF",
    { number: 7, inclusive: 'mldp-mp2mp' },
    red(COMMON),
    /get each other's packets/,
  ],
  [
    "two VPNs of a PE that join on a third one's provider group",
    BIDIR_PIM,
    {
      ...BIDIR_PIM,
      ...OTHER_VPN,
      ...red({ ...BIDIR_PIM, ...OTHER_VPN, 'route-targets': '65000:3' }),
    },
    /sends PIM joins to the provider group of VRF blue of pe1, as VRF red does/,
  ],
  [
    'a shared BIDIR-PIM tunnel with guests',
    bidirRule({ shared: 'all' }),
    {},
    /no label to send with/,
  ],
  [
    'two VPNs in one small pool on a PE',
    { ...bidirRule(), ...red(bidirRule()) },
    {},
    /vrfs.blue takes pim-bidir groups/,
  ],
  [
    'the same on two PEs',
    bidirRule(),
    red(bidirRule()),
    /has VRF blue, which takes pim-bidir groups/,
  ],
  [
    'an export to a VRF of another any-source mode',
    {
      ...RP,
      extranet: [{ prefixes: '10.1.0.0/24', vrf: 'red' }],
      ...red({ ...RP, 'any-source': 'source-trees' }),
    },
    RP,
    /"red" has another any-source/,
  ],
])('check warns of %s', (_, one, other, warning) => {
  expect(warningsFor(one, other)).toMatch(warning);
});

test.each([
  ['PIM at both PEs', { 'c-multicast': 'pim' }],
  ['a hot standby on a P2MP tunnel', { failover: { standby: 'hot' }, inclusive: 'mldp-p2mp' }],
  ['one VPN on one MP2MP tunnel', COMMON],
  ['one VPN in a small pool', bidirRule()],
  ['an extranet with BGP', EXPORT],
])('it has nothing to say of %s', (_, keys) => {
  expect(warningsFor(keys, { ...keys, extranet: undefined })).toBe('');
});
