/** The framing of rtnetlink (RFC 3549): dumps, their attributes, and notice of changes. */
import { codeOfErrno, SystemCallError } from './libc';
import { FAMILY, integers, LinuxSocket, TYPE } from './socket';

const HEADER_BYTES = 16;
const NLMSG_ERROR = 2;
const NLMSG_DONE = 3;
const REQUEST_A_DUMP = 0x301;
const DUMP_INTERRUPTED = 0x10;
const DUMP_ATTEMPTS = 5;
const NOTICES_PER_TURN = 256;

/**
 * Links, the addresses and routes of both IP versions, and nexthop objects. Linux sends no notice
 * for the routes that change with a nexthop object.
 */
const GROUPS = 0x1 | 0x10 | 0x40 | 0x100 | 0x400 | 0x80000000;

/** The request, and the size of the header that its answers start with. */
export const DUMPS = {
  links: { type: 18, header: 16 },
  addresses: { type: 22, header: 8 },
  routes: { type: 26, header: 12 },
  nextHops: { type: 106, header: 8 },
} as const;
type Dump = (typeof DUMPS)[keyof typeof DUMPS];

export function aligned(length: number): number {
  return (length + 3) & ~3;
}

function netlinkAddress(groups: number): Buffer {
  return integers(FAMILY.netlink, 0, groups);
}

export function attributesOf(bytes: Buffer, start: number): Map<number, Buffer> {
  const attributes = new Map<number, Buffer>();
  for (let at = start; at + 4 <= bytes.length;) {
    const length = bytes.readUInt16LE(at);
    if (length < 4) break;
    attributes.set(bytes.readUInt16LE(at + 2) & 0x3fff, bytes.subarray(at + 4, at + length));
    at += aligned(length);
  }
  return attributes;
}

/** The kernel writes each part as it is read, so this never has to wait. */
function dumpOnce(socket: LinuxSocket, kind: Dump): { bodies: Buffer[]; isWhole: boolean } {
  const request = Buffer.alloc(HEADER_BYTES + kind.header);
  request.writeUInt32LE(request.length, 0);
  request.writeUInt16LE(kind.type, 4);
  request.writeUInt16LE(REQUEST_A_DUMP, 6);
  const refusal = socket.send(request, netlinkAddress(0));
  if (refusal) throw new SystemCallError('netlink', refusal);
  const scratch = Buffer.allocUnsafe(1 << 16);
  const bodies: Buffer[] = [];
  let isWhole = true;
  for (;;) {
    const size = socket.receive(scratch);
    if (typeof size === 'string') throw new SystemCallError('netlink', size);
    const part = Buffer.from(scratch.subarray(0, size));
    for (let at = 0; at < size; at += aligned(part.readUInt32LE(at))) {
      const type = part.readUInt16LE(at + 4);
      const body = part.subarray(at + HEADER_BYTES, at + part.readUInt32LE(at));
      if (part.readUInt16LE(at + 6) & DUMP_INTERRUPTED) isWhole = false;
      if (type !== NLMSG_DONE && type !== NLMSG_ERROR) {
        bodies.push(body);
        continue;
      }
      const status = body.readInt32LE(0);
      if (status < 0) throw new SystemCallError('netlink', codeOfErrno(-status));
      return { bodies, isWhole };
    }
  }
}

/** The bodies of the kernel's answers. A dump that a change cut across may lack some. */
export function dump(kind: Dump): Buffer[] {
  const socket = LinuxSocket.open(FAMILY.netlink, TYPE.raw);
  try {
    for (let attempt = 0; attempt < DUMP_ATTEMPTS; attempt++) {
      const { bodies, isWhole } = dumpOnce(socket, kind);
      if (isWhole) return bodies;
    }
    throw new SystemCallError('netlink', 'EINTR');
  } finally {
    socket.close();
  }
}

/** Notices are not decoded, so ENOBUFS, which says that some were lost, is one like any other. */
export function watchChanges(changed: () => void): LinuxSocket {
  return LinuxSocket.open(FAMILY.netlink, TYPE.raw).prepare((socket) => {
    const scratch = Buffer.alloc(HEADER_BYTES);
    socket.bind(netlinkAddress(GROUPS));
    socket.watch('readable', () => {
      for (let count = 0; count < NOTICES_PER_TURN; count++) {
        if (socket.receive(scratch) === 'EAGAIN') break;
      }
      changed();
    });
  });
}
