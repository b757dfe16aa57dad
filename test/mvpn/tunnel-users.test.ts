import { star } from './star';

const vrf = (target, id) => ({
  'route-targets': [target],
  partitioning: 'unpartitioned',
  inclusive: id ? { tunnel: 'mldp-mp2mp', root: '192.0.2.100', 'lsp-id': id } : 'none',
});

test.each([
  [7, ['pe3']],
  [8, []],
])('where blue has lsp-id 7 and red has %i, %j log it', async (id, nodes) => {
  const { logs } = await star({
    1: { blue: vrf('65000:1', 7) },
    2: { red: vrf('65000:2', id) },
    3: { blue: vrf('65000:1'), red: vrf('65000:2') },
  });
  const warned = logs.filter(({ message }) => message.includes('two VPNs have one MP2MP tunnel'));
  expect([...new Set(warned.map(({ node }) => node))]).toEqual(nodes);
});
