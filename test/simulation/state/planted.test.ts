import { Bgp } from '../../../src/bgp/bgp';
import { Rib } from '../../../src/bgp/rib/rib';
import { ForwardingTable } from '../../../src/forwarding/table';
import { Selective } from '../../../src/mvpn/selective';
import { Vrf } from '../../../src/mvpn/vrf';
import { VrfImport } from '../../../src/mvpn/vrf-import';
import { runLab } from '../../support/lab';
import { firstFailure, plant } from '../plant';
import { simulateState } from '.';

function every(clock, milliseconds, action) {
  clock.after(milliseconds, () => {
    action();
    every(clock, milliseconds, action);
  });
}

const doubleBranches = () =>
  plant(ForwardingTable, 'setTunnel', (sound, name, branches) =>
    sound(name, branches && [...branches, ...branches]),
  );

afterEach(() => jest.restoreAllMocks());

test.each([
  ['a root that sends each copy twice', doubleBranches, /gets it 2 times/],
  [
    "a PE that imports the other VPN's routes",
    () => plant(VrfImport, 'importing', (sound) => sound(['65000:1', '65000:2'])),
    /gets it \d time/,
  ],
  [
    'a root that never forgets a leaf',
    () => plant(Selective, 'setLeaf', (sound, ...args) => args[3] && sound(...args)),
    /not that of a fresh start/,
  ],
  [
    'a speaker that keeps asking for a refresh',
    () =>
      plant(Bgp, 'configure', function (sound, ...args) {
        sound(...args);
        every(this.distribution.clock, 30_000, () =>
          this.distribution.peerings.forEach((peering) => peering.requestRefresh()),
        );
      }),
    /not quiet/,
  ],
  [
    'an I-PMSI A-D route that is never withdrawn',
    () =>
      plant(
        Rib,
        'withdraw',
        (sound, family, route, border) => route.routeType === 1 || sound(family, route, border),
      ),
    /no rows in routes|not that of a fresh start/,
  ],
  [
    'a removed VRF that leaves a timer behind',
    () =>
      plant(Vrf, 'retire', function (sound) {
        sound();
        every(this.clock, 60_000, () => undefined);
      }),
    /timers run/,
  ],
])('it catches %s', async (_, fault, complaint) => {
  fault();
  expect((await firstFailure(simulateState)).cause.message).toMatch(complaint);
});

test('a failure gives its seed, and a lab file that fails only with the fault', async () => {
  doubleBranches();
  const { message, file } = await firstFailure(simulateState);
  expect(message).toMatch(/^seed \d+: /);
  expect(message).toContain(file);
  await expect(runLab(file)).rejects.toThrow('gets it 2 times');
  jest.restoreAllMocks();
  expect((await runLab(file)).passed).toBeGreaterThan(7);
});
