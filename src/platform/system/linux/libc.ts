/** The system calls that Node lacks. koffi is loaded at the first use, so all else runs without it. */
import type * as Koffi from 'koffi';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { InputError, messageOf } from '../../../core/errors';

/** Structures are Buffers. They are little-endian, as every machine that koffi supports is. */
export interface Libc {
  socket(family: number, type: number, protocol: number): number;
  close(fd: number): number;
  bind(fd: number, address: Buffer, length: number): number;
  connect(fd: number, address: Buffer, length: number): number;
  listen(fd: number, backlog: number): number;
  accept4(fd: number, address: Buffer, length: Buffer, flags: number): number;
  getsockname(fd: number, address: Buffer, length: Buffer): number;
  setsockopt(fd: number, level: number, name: number, value: Buffer, length: number): number;
  getsockopt(fd: number, level: number, name: number, value: Buffer, length: Buffer): number;
  sendto(fd: number, data: Buffer, size: number, flags: number, to: Buffer, length: number): number;
  recvfrom(
    fd: number,
    into: Buffer,
    size: number,
    flags: number,
    from: Buffer,
    length: Buffer,
  ): number;
  recvmsg(fd: number, message: Buffer, flags: number): number;
  /** For a pointer inside a structure. The buffer must be kept for as long as that is used. */
  addressOf(bytes: Buffer): bigint;
  readonly wordBytes: number;
  interfaceIndex(name: string): number;
  errno(): number;
  poll: typeof Koffi.node.poll;
}

let loaded: Libc | undefined;

function load(): Libc {
  const koffi = createRequire(__filename)('koffi') as typeof Koffi;
  // The C library that Node already has, whether that is glibc or musl.
  const library = koffi.load(null);
  return {
    socket: library.func('int socket(int, int, int)'),
    close: library.func('int close(int)'),
    bind: library.func('int bind(int, void *, uint32_t)'),
    connect: library.func('int connect(int, void *, uint32_t)'),
    listen: library.func('int listen(int, int)'),
    accept4: library.func('int accept4(int, void *, void *, int)'),
    getsockname: library.func('int getsockname(int, void *, void *)'),
    setsockopt: library.func('int setsockopt(int, int, int, void *, uint32_t)'),
    getsockopt: library.func('int getsockopt(int, int, int, void *, void *)'),
    sendto: library.func('long sendto(int, void *, size_t, int, void *, uint32_t)'),
    recvfrom: library.func('long recvfrom(int, void *, size_t, int, void *, void *)'),
    recvmsg: library.func('long recvmsg(int, void *, int)'),
    addressOf: (bytes): bigint => koffi.address(bytes),
    wordBytes: koffi.sizeof('void *'),
    interfaceIndex: library.func('unsigned int if_nametoindex(const char *)'),
    errno: (): number => koffi.errno(),
    poll: koffi.node.poll,
  };
}

const FEATURES = 'kernel routes, LDP, RSVP, TCP-MD5 and TTL security';

/** Throws an InputError that names the fix. */
export function libc(): Libc {
  if (loaded) return loaded;
  if (process.platform !== 'linux') {
    throw new InputError(`${FEATURES} need Linux: run it there, or in a lab with --driver memory`);
  }
  try {
    return (loaded = load());
  } catch (error) {
    const [cause] = messageOf(error).split('\n');
    const fix = 'install mvpnd again on this host, without --omit=optional';
    throw new InputError(
      `${FEATURES} need the package koffi, which did not load (${cause}): ${fix}`,
    );
  }
}

/** Of two names for one number, the first is the usual one. */
const CODES: ReadonlyMap<number, string> = new Map(
  Object.entries(constants.errno)
    .reverse()
    .map(([code, errno]) => [errno, code]),
);

/** Like `EAGAIN`. `util.getSystemErrorName` would not do: it lacks some, like `EINPROGRESS`. */
export function codeOfErrno(errno: number): string {
  return CODES.get(errno) ?? `error ${errno}`;
}

/** Why the last call failed. */
export function lastCode(): string {
  return codeOfErrno(libc().errno());
}

/** Has a `code`, like Node's own errors. */
export class SystemCallError extends Error {
  override readonly name: string = 'SystemCallError';

  constructor(
    readonly call: string,
    readonly code: string,
  ) {
    super(`${call} failed with ${code}`);
  }
}

export function checked(call: string, result: number): number {
  if (result < 0) throw new SystemCallError(call, lastCode());
  return result;
}
