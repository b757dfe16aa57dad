/** Watches the hosts' packets on the customers' links. It reads the frames with no code of the product. */

const HOST_PORT = 5001;
const UDP = 17;

/** The number of a burst and of the packet in it, if the frame holds such a packet. */
function numbersIn(frame) {
  const type = frame.length > 42 ? frame.readUInt16BE(12) : 0;
  let udp;
  if (type === 0x0800 && frame[23] === UDP) udp = 14 + 4 * (frame[14] & 15);
  else if (type === 0x86dd && frame[20] === UDP) udp = 54;
  if (!udp || frame.length < udp + 16 || frame.readUInt16BE(udp + 2) !== HOST_PORT) return;
  return { id: frame.readUInt32BE(udp + 8), sequence: frame.readUInt32BE(udp + 12) };
}

export class Wiretap {
  /** In the order in which they began, each with its `id`, the host it is `from`, and how many were `sent`. */
  bursts = new Map();
  last = undefined;
  /** Of any kind, on any link. */
  frames = 0;
  /** Given the sending host and a link, says whether its packets may ever be there. */
  isAllowed = () => true;
  /** The first packet that was not. */
  leak = undefined;

  constructor(private readonly driver) {
    driver.network.frames.frames$.subscribe(({ time, port, frame }) => {
      this.frames++;
      const numbers = port.link.subnets && numbersIn(frame);
      if (numbers) this.see(numbers, port, time);
    });
  }

  /** What a host's socket has had of a burst: `received` different packets, and `duplicates`. */
  tally(host, burst = this.last) {
    return burst ? this.driver.hosts.get(host).tally(burst.id) : { received: 0, duplicates: 0 };
  }

  private see({ id }, { node, link }, time) {
    if (!this.bursts.has(id)) this.bursts.set(id, (this.last = { id, from: node, sent: 0 }));
    const burst = this.bursts.get(id);
    if (node === burst.from) burst.sent++;
    else if (!this.isAllowed(burst.from, link))
      this.leak ??= `at ${time} ms, ${node} put a packet of ${burst.from} on the link ${link.ends.join(' - ')}`;
  }
}
