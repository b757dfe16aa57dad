/**
 * A program for the switch namespace. It writes each frame that comes in on any interface to its
 * output, until its input ends. `capture.ts` describes the records.
 */
import { messageOf } from '../../core/errors';
import { systemClock } from '../../platform/system/clock';
import { askForWireDetails, readFrames } from '../../platform/system/linux/frame-reader';
import { FAMILY, LinuxSocket, TYPE } from '../../platform/system/linux/socket';
import { tapRecord } from './capture';

/** ETH_P_ALL, in network order. */
const EVERY_PROTOCOL = 0x0300;
const FRAMES_PER_TURN = 1024;
const BUFFER_BYTES = 64 << 20;

function tap(): void {
  const socket = LinuxSocket.open(FAMILY.packet, TYPE.raw, EVERY_PROTOCOL);
  askForWireDetails(socket);
  const copy = (limit: number): void => {
    const records: Buffer[] = [];
    readFrames(socket, limit, (frame, index) =>
      records.push(tapRecord(index, systemClock.now(), frame)),
    );
    process.stdout.write(Buffer.concat(records));
  };
  socket.growBuffer('SO_RCVBUF', BUFFER_BYTES);
  socket.watch('readable', () => copy(FRAMES_PER_TURN));
  process.stdin.resume().on('end', () => {
    copy(Infinity);
    socket.close();
  });
  // An empty record says that nothing will be missed from here on.
  process.stdout.write(tapRecord(0, 0, Buffer.alloc(0)));
}

try {
  tap();
} catch (error) {
  process.stderr.write(messageOf(error));
  process.exitCode = 1;
}
