/** The limits on broadcast and unknown unicast (draft-serbest-l2vpn-vpls-mcast-02 §4). */
import type { Bridge } from './bridge';
import type { BridgePort } from './ports';

type Kind = 'broadcast' | 'unknown-unicast';

/** It holds a second's worth of frames. */
interface Bucket {
  frames: number;
  filledAt: number;
  loggedAt: number;
}

const LOG_INTERVAL_MS = 60_000;

/** Each port has its own, so a storm at one site does not cost the others their ARP. */
export class FloodLimits {
  private readonly buckets: Record<Kind, Map<string, Bucket>> = {
    broadcast: new Map(),
    'unknown-unicast': new Map(),
  };

  constructor(private readonly bridge: Pick<Bridge, 'options' | 'host' | 'discard'>) {}

  /** A frame that it does not admit is counted. */
  admits({ name }: BridgePort, kind: Kind): boolean {
    const { options, host } = this.bridge;
    const rate = kind === 'broadcast' ? options.broadcastLimit : options.unknownUnicastLimit;
    if (rate === Infinity) return true;
    const now = host.platform.clock.now();
    const bucket = this.buckets[kind].get(name) ?? {
      frames: rate,
      filledAt: now,
      loggedAt: -Infinity,
    };
    this.buckets[kind].set(name, bucket);
    bucket.frames = Math.min(rate, bucket.frames + ((now - bucket.filledAt) * rate) / 1000);
    bucket.filledAt = now;
    if (bucket.frames >= 1) {
      bucket.frames--;
      return true;
    }
    this.bridge.discard(`${name} is over its ${kind}-limit`);
    if (now - bucket.loggedAt >= LOG_INTERVAL_MS) {
      bucket.loggedAt = now;
      const fields = { vpls: options.name, port: name, limit: rate };
      host.log(
        'warn',
        `a port is over its ${kind}-limit: look for a loop there, or raise it`,
        fields,
      );
    }
    return false;
  }

  forget(port: string): void {
    for (const buckets of Object.values(this.buckets)) buckets.delete(port);
  }
}
