/**
 * Reads a packet socket's frames as they would be on a wire. Linux hands over less: it takes the
 * outer VLAN tag out of a frame, and leaves checksums and segmentation to hardware (packet(7)).
 */
import { DecodeError } from '../../../core/errors';
import { ETHERTYPE, withTag } from '../../../core/ethernet';
import { lossOf } from '../../losses';
import type { LossHandler } from '../../platform';
import { Message } from './message';
import { wireFrames } from './offload';
import type { LinuxSocket } from './socket';

const PACKET_OUTGOING = 4;
const STATUS = { vlanValid: 0x10, tpidValid: 0x40 } as const;
/** The longest IP packet, with room for the headers before it. */
const MESSAGE_BYTES = (1 << 16) + 512;

let shared: Message | undefined;

/** Call it before the socket hears anything. From then on it also sends behind an offload header. */
export function askForWireDetails(socket: LinuxSocket): void {
  socket.set('PACKET_AUXDATA', 1);
  socket.set('PACKET_VNET_HDR', 1);
}

/** The message's control part is a `tpacket_auxdata`. */
function framesIn(message: Message, size: number): Buffer[] {
  const { data, control } = message;
  if (size === data.length) throw new DecodeError('it is longer than 64 KiB');
  const frames = wireFrames(data.subarray(0, size));
  const status = message.hasControl ? control.readUInt32LE(0) : 0;
  if (!(status & STATUS.vlanValid)) return frames;
  const type = status & STATUS.tpidValid ? control.readUInt16LE(18) : ETHERTYPE.vlan;
  return frames.map((frame) => withTag(frame, type, control.readUInt16LE(16)));
}

/** Reads what others have sent, until none waits or `limit` is reached. Returns how much it read. */
export function readFrames(
  socket: LinuxSocket,
  limit: number,
  receive: (frame: Buffer, interfaceIndex: number) => void,
  lost?: LossHandler,
): number {
  const message = (shared ??= new Message(MESSAGE_BYTES));
  let count = 0;
  while (count < limit && socket.isOpen) {
    const size = socket.receiveMessage(message);
    if (typeof size === 'string' && size !== 'EINVAL') break;
    let frames: Buffer[] = [];
    try {
      if (typeof size === 'string') throw new DecodeError('Linux does not say how to cut it up');
      // The sender is a `sockaddr_ll`.
      if (message.sender[10] !== PACKET_OUTGOING) frames = framesIn(message, size);
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      lost?.(lossOf(`${error.message}; turn the sender's offloads off with ethtool -K`));
    }
    const index = message.sender.readInt32LE(4);
    for (const frame of frames) if (socket.isOpen) receive(frame, index);
    count += Math.max(1, frames.length);
  }
  return count;
}
