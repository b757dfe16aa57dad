import type { Address } from '../../core/address';
import type { Log, Platform } from '../../platform/platform';
import { rateLimited } from '../../platform/scheduling';

/** Each has its own allowance, so that a flood of faults can't hide the end of a session. */
export interface NeighborLogs {
  readonly faults: Log;
  readonly changes: Log;
}

const MOST_REMEMBERED = 4096;

/** A neighbor from a range is made anew for each session, but its allowance of lines must not be. */
export class RecentLogs {
  private readonly byAddress: Map<Address, NeighborLogs> = new Map();

  constructor(private readonly platform: Pick<Platform, 'clock' | 'log'>) {}

  of(address: Address): NeighborLogs {
    const { byAddress } = this;
    const logs = byAddress.get(address) ?? {
      faults: this.create(address),
      changes: this.create(address),
    };
    byAddress.delete(address);
    byAddress.set(address, logs);
    const [oldest] = byAddress.keys();
    if (byAddress.size > MOST_REMEMBERED) byAddress.delete(oldest);
    return logs;
  }

  private create(neighbor: Address): Log {
    const limited = rateLimited(this.platform.log, this.platform.clock);
    return (level, message, fields): void => limited(level, message, { neighbor, ...fields });
  }
}
