/** Hands the frames of each joined tree to the instance that their label names (RFC 7117 §5.2). */
import type { Claim } from '../../core/claims';
import { obtain } from '../../core/collections';
import { admits } from '../../forwarding/data-plane';
import type { Forwarder } from '../../forwarding/forwarder';
import type { TunnelPort } from '../../forwarding/table';

interface Receiver {
  readonly port: TunnelPort;
  receive(frame: Buffer): void;
}

interface JoinedTunnel {
  readonly receivers: Set<Receiver>;
  readonly claim: Claim;
}

export class TreeReceivers {
  private readonly tunnels: Map<string, JoinedTunnel> = new Map();

  constructor(private readonly forwarder: Forwarder) {}

  take(port: TunnelPort, receive: (frame: Buffer) => void): Claim {
    const receiver = { port, receive };
    const { receivers, claim } = obtain(this.tunnels, port.tunnel, () => this.open(port.tunnel));
    receivers.add(receiver);
    return {
      release: (): void => {
        if (!receivers.delete(receiver) || receivers.size > 0) return;
        claim.release();
        this.tunnels.delete(port.tunnel);
      },
    };
  }

  private open(tunnel: string): JoinedTunnel {
    const { forwarder } = this;
    const receivers = new Set<Receiver>();
    const claim = forwarder.takeFrames(tunnel, (exit, frame) => {
      const takers = [...receivers].filter(({ port }) => admits(port, exit));
      if (takers.length === 0)
        forwarder.counters.discard(
          'a frame on a shared tree is for no VPLS instance that wants it here',
        );
      for (const taker of takers) taker.receive(frame);
    });
    return { receivers, claim };
  }
}
