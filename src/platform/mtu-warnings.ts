import type { Log, Platform } from './platform';
import { rateLimited } from './scheduling';

const REPEAT_MS = 60_000;

/** Logs the MTU that a link needs: again when it needs more, and otherwise once a minute. */
export class MtuWarnings {
  private readonly last: Map<string, { readonly needed: number; readonly at: number }> = new Map();
  private readonly log: Log;

  constructor(
    private readonly platform: Platform,
    /** What happens to such packets, like `frames are dropped`. */
    private readonly outcome: string,
  ) {
    this.log = rateLimited(platform.log, platform.clock);
  }

  warn(name: string, needed: number): void {
    const { clock, host } = this.platform;
    const last = this.last.get(name);
    if (last && needed <= last.needed && clock.now() < last.at + REPEAT_MS) return;
    this.last.set(name, { needed, at: clock.now() });
    const fix = `run "ip link set ${name} mtu ${needed}", and likewise at its other end`;
    this.log('warn', `${name} needs an MTU of ${needed}, and until then ${this.outcome}: ${fix}`, {
      interface: name,
      mtu: host.mtuOf(name),
      needed,
    });
  }
}
