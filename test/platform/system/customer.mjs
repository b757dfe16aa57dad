/** A customer's computer on one interface, with the kernel's own TCP and UDP, for a test to drive. */
import { Buffer } from 'node:buffer';
import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import process from 'node:process';
import { openFrames } from '../../../dist/platform/system/frames.js';
import { libc } from '../../../dist/platform/system/linux/libc.js';
import { integers, socketAddress } from '../../../dist/platform/system/linux/socket.js';

const PORT = 7000;
const frames = [];
const datagrams = [];
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');
const pattern = (size) => Buffer.alloc(size, 'a text of a prime length: 29.');

/** Sends on a new socket that has one option set. */
function sendWith([family, type], [level, option, value], bytes, to) {
  const fd = libc().socket(family, type, 0);
  const failed =
    libc().setsockopt(fd, level, option, integers(value), 4) < 0 ||
    libc().sendto(fd, bytes, bytes.length, 0, to, to.length) < 0;
  if (failed) throw new Error(`errno ${libc().errno()}`);
  libc().close(fd);
}

const calls = {
  async listen(device) {
    openFrames(device, (frame) => frames.push(frame.toString('hex')));
    const udp = createSocket('udp6').on('message', (bytes) => datagrams.push(bytes.toString()));
    const tcp = createServer((connection) => connection.pipe(connection));
    await Promise.all([once(udp.bind(PORT), 'listening'), once(tcp.listen(PORT), 'listening')]);
  },
  frames: (part) => frames.filter((frame) => frame.includes(part)),
  datagrams: () => datagrams,
  /** Whether the other end sends the same bytes back. */
  async echo(host, size) {
    const connection = connect({ host, port: PORT, timeout: 20_000 });
    connection.on('timeout', () => connection.destroy(new Error('the connection has stalled')));
    const back = await connection.end(pattern(size)).toArray();
    return digest(Buffer.concat(back)) === digest(pattern(size));
  },
  /** With UDP_SEGMENT, one write is several datagrams. */
  sendDatagrams(host, text, size) {
    const family = host.includes(':') ? 10 : 2;
    sendWith([family, 2], [17, 103, size], Buffer.from(text), socketAddress(host, PORT));
  },
  /** `offload` is a `virtio_net_hdr`, for PACKET_VNET_HDR. */
  sendFrame(device, frame, offload = '00'.repeat(10)) {
    const to = integers(17, libc().interfaceIndex(device), 0, 0, 0);
    sendWith([17, 3], [263, 15, 1], Buffer.from(offload + frame, 'hex'), to);
  },
};

process.on('message', async ([name, ...args]) => {
  try {
    process.send({ result: await calls[name](...args) });
  } catch (error) {
    process.send({ error: `${error.name}: ${error.message}` });
  }
});
