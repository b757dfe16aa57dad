import { ForwardingTable } from '../../../src/forwarding/table';
import { HostWalk } from '../../../src/lab/trace/host-walk';
import { Inquiry } from '../../../src/mvpn/explain/steps';
import { InstalledRoutes } from '../../../src/mvpn/installed-routes';
import { SitePrefixes } from '../../../src/mvpn/site-routes';
import { VrfImport } from '../../../src/mvpn/vrf-import';
import { LocalControl } from '../../../src/speaker/local-control';
import { runLab } from '../../support/lab';
import { firstFailure, plant } from '../plant';
import { simulateMvpn } from '.';

const doubleBranches = () =>
  plant(ForwardingTable, 'setTunnel', (sound, name, branches) =>
    sound(name, branches && [...branches, ...branches]),
  );

afterEach(() => jest.restoreAllMocks());

test.each([
  ['a root that sends each copy twice', doubleBranches, /got \d+ duplicates/],
  [
    "a PE that imports the other VPN's routes",
    () => plant(VrfImport, 'importing', (sound) => sound(['65000:1', '65000:2', '65000:41'])),
    /a VPN has leaked/,
  ],
  [
    'a PE that goes on advertising a site whose link is down',
    () => plant(SitePrefixes, 'setLost', () => undefined),
    /got 0 of 3|explain/,
  ],
  [
    'a receiver that leaves the old tunnel before the sender does',
    () =>
      plant(InstalledRoutes, 'replace', (sound, key, version, route, old, ad) => {
        sound(key, version, route, old, ad);
        if (ad) ad.young = false;
      }),
    /through hitless changes/,
  ],
  [
    'a trace that loses the packet in a site',
    () => plant(HostWalk, 'takeOver', () => []),
    /gets it 1 times, and by trace 0/,
  ],
  [
    'an explanation that blames a sound tunnel',
    () => plant(Inquiry, 'tunnel', (sound, ad) => ({ ...sound(ad), ok: false })),
    /gets it, but explain/,
  ],
  [
    'an explanation that never finds a fault',
    () =>
      plant(LocalControl, 'explain', async (sound, flow) => ({
        ...(await sound(flow)),
        ok: true,
        blockedAt: null,
      })),
    /gets nothing, but explain finds no fault/,
  ],
])(
  'it catches %s',
  async (_, fault, complaint) => {
    fault();
    expect((await firstFailure(simulateMvpn, complaint, 100)).message).toMatch(/^seed \d+: /);
  },
  180_000,
);

test('a failure gives a lab file that fails only with the fault', async () => {
  doubleBranches();
  const { file } = await firstFailure(simulateMvpn, /duplicates/);
  await expect(runLab(file)).rejects.toThrow(/duplicates/);
  jest.restoreAllMocks();
  expect((await runLab(file)).passed).toBe(1);
});
