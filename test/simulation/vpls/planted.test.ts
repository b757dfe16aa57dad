/** Each check of the VPLS simulation must be able to fail. These faults are planted to show that it does. */
import { LocalControl } from '../../../src/speaker/local-control';
import { Bridge } from '../../../src/vpls/bridge';
import { StandInQuerier } from '../../../src/vpls/igmp/stand-in';
import { IgmpSnooper } from '../../../src/vpls/igmp/snooper';
import { SnoopedPort } from '../../../src/vpls/igmp/port';
import { Vpls } from '../../../src/vpls/vpls';
import { runLab } from '../../support/lab';
import { firstFailure, plant } from '../plant';
import { simulateVpls } from '.';

const sendTwice = () =>
  plant(Bridge, 'send', (sound, port, frame) => {
    sound(port, frame);
    if (!port.startsWith('pw-')) sound(port, frame);
  });

/** The other instance gets one frame in a hundred. */
function leakRarely() {
  let frames = 0;
  plant(Vpls, 'configure', function (sound, all) {
    sound(all);
    for (const bridge of this.bridges.values())
      bridge.other = [...this.bridges.values()].find((one) => one !== bridge);
  });
  plant(Bridge, 'receiveFrom', function (sound, port, frame) {
    sound(port, frame);
    if (++frames % 100 === 0) this.other?.send(this.other.options.circuits[0], frame);
  });
}

afterEach(() => jest.restoreAllMocks());

test.each([
  ['a PE that sends each frame twice', sendTwice, /duplicates|copies on/],
  ['a rare leak between instances', leakRarely, /put a packet of \w+-h\d on the link/],
  [
    'members that are never refreshed',
    () =>
      plant(StandInQuerier, 'query', function () {
        this.heardQuery();
        this.silence.clear();
      }),
    /got 0 of/,
  ],
  [
    'snooping that floods',
    () =>
      plant(IgmpSnooper, 'interestIn', () => ({
        ports: new Map(),
        joined: [],
        flooded: 'planted',
      })),
    /where nobody wants it/,
  ],
  [
    'a reload that forgets the members',
    () =>
      plant(SnoopedPort, 'configure', function (sound, ...args) {
        this.members.clear();
        sound(...args);
      }),
    /the stream .* got \d+ of 35/,
  ],
  [
    'a trace that misses a circuit',
    () =>
      plant(LocalControl, 'crossings', async (sound, flow) =>
        (await sound(flow)).map((one) => ({
          ...one,
          crossings: one.crossings.map((crossing) => ({
            ...crossing,
            outgoing: crossing.outgoing.slice(1),
          })),
        })),
      ),
    /trace has 0 copies/,
  ],
  [
    'an explanation that blocks a working flow',
    () =>
      plant(LocalControl, 'explain', async (sound, flow) => ({
        ...(await sound(flow)),
        steps: [{ ok: false }],
      })),
    /explain says that pe\d blocks/,
  ],
])('it catches %s', async (_, fault, complaint) => {
  fault();
  expect((await firstFailure(simulateVpls)).cause.message).toMatch(complaint);
});

test('a failure gives a lab file that repeats it', async () => {
  sendTwice();
  await expect(runLab((await firstFailure(simulateVpls)).file)).rejects.toThrow('duplicate');
});
