import { libc } from './libc';

const ADDRESS_BYTES = 128;
const CONTROL_BYTES = 128;

/** A `msghdr` for recvmsg(2), with the buffers that it points to. Each field takes one word. */
export class Message {
  readonly header: Buffer;
  readonly sender: Buffer = Buffer.alloc(ADDRESS_BYTES);
  readonly data: Buffer;
  /** What follows the `cmsghdr` of the first control message. */
  readonly control: Buffer;
  private readonly vector: Buffer;
  private readonly word: number = libc().wordBytes;

  constructor(size: number) {
    const control = Buffer.alloc(CONTROL_BYTES);
    this.data = Buffer.allocUnsafeSlow(size);
    this.control = control.subarray(this.word + 8);
    this.vector = this.words(this.data, size);
    this.header = this.words(this.sender, 0, this.vector, 1, control, 0, 0);
  }

  get hasControl(): boolean {
    return this.header.readUInt32LE(5 * this.word) > 0;
  }

  /** The kernel writes over the lengths. */
  reset(): void {
    this.header.writeUInt32LE(ADDRESS_BYTES, this.word);
    this.header.writeUInt32LE(CONTROL_BYTES, 5 * this.word);
  }

  private words(...values: (Buffer | number)[]): Buffer {
    const bytes = Buffer.allocUnsafeSlow(values.length * 8);
    // With words of four bytes, each value covers the empty half of the one before.
    values.forEach((value, index) => {
      const number = typeof value === 'number' ? BigInt(value) : libc().addressOf(value);
      bytes.writeBigUInt64LE(number, index * this.word);
    });
    return bytes;
  }
}
