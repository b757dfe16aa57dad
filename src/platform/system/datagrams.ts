import { type Address, versionOf } from '../../core/address';
import { messageOf } from '../../core/errors';
import { HANDLING_FAILED, lossOf, otherVersion } from '../losses';
import {
  type Datagram,
  type DatagramBinding,
  type DatagramSocket,
  type Log,
  type Loss,
  type LossHandler,
  versionOfBinding,
} from '../platform';
import { describeBinding, openBinding } from './linux/datagram-setup';
import { endpointOf, type LinuxSocket, socketAddress } from './linux/socket';
import { sendLoss } from './socket-errors';

interface Outgoing {
  readonly to: Address;
  readonly payload: Buffer;
  readonly routerAlert: boolean;
}

/** RFC 2113 */
const ROUTER_ALERT = Buffer.from([0x94, 4, 0, 0]);
const NO_OPTIONS = Buffer.alloc(0);
const READS_PER_TURN = 256;
const MOST_QUEUED_BYTES = 16 << 20;
/** What a waiting datagram costs beside its payload. */
const OVERHEAD_BYTES = 128;
/** By a timer, since no poll tells when ENOBUFS is over. */
const RETRY_MS = 1;

const scratch = Buffer.allocUnsafe(1 << 16);

export class SystemDatagrams implements DatagramSocket {
  private readonly socket: LinuxSocket;
  private queue: Outgoing[] = [];
  private queuedBytes: number = 0;
  private retry: NodeJS.Timeout | undefined;
  private alerting: boolean = false;
  private lastLoss: string | undefined;

  constructor(
    private readonly binding: DatagramBinding,
    private readonly receive: (datagram: Datagram) => void,
    private readonly log: Log,
    private readonly lost?: LossHandler,
  ) {
    this.socket = openBinding(binding);
    this.socket.watch('readable', () => {
      this.read();
      this.noteDrops();
    });
  }

  send(to: Address, payload: Buffer, options?: { readonly routerAlert?: boolean }): void {
    if (!this.socket.isOpen) return;
    if (versionOf(to) !== versionOfBinding(this.binding))
      return this.noteLoss(to, otherVersion(to));
    const datagram = { to, payload, routerAlert: options?.routerAlert ?? false };
    if (this.queue.length === 0 && this.transmit(datagram)) return;
    if (this.queuedBytes > MOST_QUEUED_BYTES) return this.noteLoss(to, lossOf('the queue is full'));
    this.queue.push({ ...datagram, payload: Buffer.from(payload) });
    this.queuedBytes += payload.length + OVERHEAD_BYTES;
    this.retry ??= setTimeout(() => this.flush(), RETRY_MS);
  }

  close(): void {
    if (!this.socket.isOpen) return;
    this.flush();
    clearTimeout(this.retry);
    this.queue = [];
    this.socket.close();
  }

  private flush(): void {
    clearTimeout(this.retry);
    let sent = 0;
    while (sent < this.queue.length && this.transmit(this.queue[sent])) {
      this.queuedBytes -= this.queue[sent++].payload.length + OVERHEAD_BYTES;
    }
    this.queue.splice(0, sent);
    this.retry = this.queue.length > 0 ? setTimeout(() => this.flush(), RETRY_MS) : undefined;
  }

  /** False asks for another try. */
  private transmit({ to, payload, routerAlert }: Outgoing): boolean {
    try {
      if (routerAlert !== this.alerting) {
        this.socket.set('IP_OPTIONS', routerAlert ? ROUTER_ALERT : NO_OPTIONS);
        this.alerting = routerAlert;
      }
      const port = this.binding.kind === 'raw' ? 0 : this.binding.port;
      const code = this.socket.send(payload, socketAddress(to, port));
      if (code === 'EAGAIN' || code === 'ENOBUFS') return false;
      if (code) this.noteLoss(to, sendLoss(code, to));
    } catch (error) {
      this.noteLoss(to, lossOf(messageOf(error)));
    }
    return true;
  }

  /** Losses come in floods, so a cause is told only when it is another than the last. */
  private noteLoss(to: Address, loss: Loss): void {
    this.lost?.(loss);
    const reason = loss.cause;
    if (reason === this.lastLoss) return;
    this.lastLoss = reason;
    this.log('warn', 'a datagram was not sent', {
      socket: describeBinding(this.binding),
      to,
      reason,
    });
  }

  private noteDrops(): void {
    const drops = this.lost ? this.socket.newDrops() : 0;
    if (drops > 0) this.lost?.(lossOf('the receive buffer is full, or the checksum is bad', drops));
  }

  private read(): void {
    for (let count = 0; count < READS_PER_TURN && this.socket.isOpen; count++) {
      const size = this.socket.receive(scratch);
      if (typeof size === 'string') return;
      const start = this.binding.kind === 'raw' ? (scratch[0] & 0xf) * 4 : 0;
      const from = endpointOf(this.socket.sender).address;
      try {
        this.receive({ from, payload: Buffer.from(scratch.subarray(start, size)) });
      } catch (error) {
        const fields = { socket: describeBinding(this.binding), from, reason: messageOf(error) };
        this.lost?.(HANDLING_FAILED);
        this.log('error', 'handling a datagram failed', fields);
      }
    }
  }
}
