/** A packet socket on one interface. */
import { InputError } from '../../core/errors';
import { lossOf, tooBig } from '../losses';
import type { FrameSocket, LossHandler } from '../platform';
import { askForWireDetails, readFrames } from './linux/frame-reader';
import { libc, SystemCallError } from './linux/libc';
import { OFFLOAD_HEADER } from './linux/offload';
import { FAMILY, integers, LinuxSocket, TYPE } from './linux/socket';
import { describeOpenError, sendLoss } from './socket-errors';

/** ETH_P_ALL, in network order. */
const EVERY_PROTOCOL = 0x0300;
const PROMISCUOUS = 1;
const READS_PER_TURN = 256;
const BUFFER_BYTES = 8 << 20;

/** A frame is sent from here, behind an offload header that asks for nothing. */
const outgoing = Buffer.alloc(1 << 17);

/** A `sockaddr_ll`. */
function linkAddress(index: number, protocol: number): Buffer {
  const address = Buffer.alloc(20);
  address.writeUInt16LE(FAMILY.packet, 0);
  address.writeUInt16LE(protocol, 2);
  address.writeInt32LE(index, 4);
  return address;
}

function openOn(name: string, index: number): LinuxSocket {
  try {
    if (index === 0) throw new SystemCallError('if_nametoindex', 'ENODEV');
    // With protocol 0 it hears nothing until it is bound.
    return LinuxSocket.open(FAMILY.packet, TYPE.raw).prepare((socket) => {
      socket.growBuffer('SO_RCVBUF', BUFFER_BYTES);
      socket.growBuffer('SO_SNDBUF', BUFFER_BYTES);
      askForWireDetails(socket);
      socket.bind(linkAddress(index, EVERY_PROTOCOL));
      socket.set('PACKET_ADD_MEMBERSHIP', integers(index, PROMISCUOUS, 0, 0));
    });
  } catch (error) {
    if (!(error instanceof SystemCallError)) throw error;
    throw new InputError(`can't open a packet socket on ${name}: ${describeOpenError(error)}`);
  }
}

/** Throws an InputError that names the cause and the fix. */
export function openFrames(
  name: string,
  receive: (frame: Buffer) => void,
  lost?: LossHandler,
): FrameSocket {
  const index = libc().interfaceIndex(name);
  const socket = openOn(name, index);
  const address = linkAddress(index, 0);
  socket.watch('readable', () => {
    // A buffer that has overflowed holds more than one frame.
    const drops = readFrames(socket, READS_PER_TURN, receive, lost) > 1 ? socket.newDrops() : 0;
    if (drops > 0) lost?.(lossOf('the receive buffer is full', drops));
  });
  return {
    mac: socket.localAddress().subarray(12, 18),
    send(frame): void {
      if (!socket.isOpen) return;
      frame.copy(address, 2, 12, 14);
      const size = OFFLOAD_HEADER + frame.copy(outgoing, OFFLOAD_HEADER);
      const code = socket.send(outgoing.subarray(0, size), address);
      if (code) lost?.(code === 'EMSGSIZE' ? tooBig(frame) : sendLoss(code));
    },
    close: (): void => socket.close(),
  };
}
