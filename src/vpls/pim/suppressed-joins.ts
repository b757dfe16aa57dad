/**
 * A PE that does not snoop floods the joins of other sites, and its routers then suppress their own
 * (RFC 7761 §4.5.4). So after a join, each mesh pseudowire with routers that has not joined that tree
 * lately is shown a prune, like a Prune-Echo. A router there that wants the tree overrides it. The
 * upstream router never sees the prune, and a PE that snoops shows it to nobody who has not joined.
 */
import type { Address } from '../../core/address';
import { obtain } from '../../core/collections';
import { WILDCARD } from '../../core/flow';
import { Outbox } from '../../pim/link/outbox';
import type { EncodedSource, JoinPrune } from '../../pim/wire';
import { Deadlines } from '../../platform/deadlines';
import type { Clock } from '../../platform/platform';
import type { BridgePort } from '../ports';
import { isDormant, sendAs, type SnoopingContext } from './context';
import { isSharedPrune, sourceOf } from './joins';
import type { Sender } from './routers';
import type { PortState } from './states';

interface Probe {
  readonly group: Address;
  readonly upstream: Address;
  readonly entry: EncodedSource;
  readonly holdtime: number;
  /** The ports that have been shown the prune. */
  shown?: readonly BridgePort[];
}

const DELAY_MS = 1000;
/** Routers refresh after 1/3.5 of the hold time, so with less than this left one was missed. */
const FRESH_SHARE = 0.6;
/** Within a prune's propagation delay, so after any override and before the prune takes effect. */
const REJOIN_MARGIN_MS = 300;

export class SuppressedJoins {
  private readonly waiting: Map<string, Probe> = new Map();
  private readonly outboxes: Map<string, Outbox> = new Map();
  private readonly deadlines: Deadlines<Probe>;
  private readonly clock: Clock;

  constructor(private readonly context: SnoopingContext) {
    this.clock = context.bridge.host.platform.clock;
    this.deadlines = new Deadlines(this.clock, (probe) =>
      probe.shown ? this.rejoin(probe, probe.shown) : this.prune(probe),
    );
  }

  heard({ upstream, holdtime, groups }: JoinPrune): void {
    if (this.context.routers.tracking) return;
    for (const { group, joins } of groups) {
      for (const { address, wildcard, rpt } of joins.filter((one) => !isSharedPrune(one))) {
        const probe = {
          group: group.address,
          upstream,
          entry: { address, wildcard, rpt },
          holdtime,
        };
        const key = keyOf(probe);
        if (this.waiting.has(key) || this.waiting.size >= this.context.options.maxStates) continue;
        this.waiting.set(key, probe);
        this.deadlines.set(probe, this.clock.now() + DELAY_MS);
      }
    }
  }

  stop(): void {
    this.deadlines.clear();
    for (const outbox of this.outboxes.values()) outbox.stop();
  }

  private joinsOf({ entry, group, upstream }: Probe): PortState[] {
    return this.context.states
      .of(sourceOf(entry), group)
      .filter(
        (one) => one.kind === 'join' && one.upstream === upstream && one.pendingUntil === undefined,
      );
  }

  /** As a router of our own sites, since another's MAC address must not come from here. */
  private speakerFor({ upstream }: Probe): Sender | undefined {
    const { routers } = this.context;
    return [routers.find(upstream), ...routers.all()].find(
      (one) => one && one.port.kind !== 'mesh',
    );
  }

  private prune(probe: Probe): void {
    const { context } = this;
    const { routers, bridge } = context;
    this.waiting.delete(keyOf(probe));
    const joins = this.joinsOf(probe);
    const [upstream, speaker] = [routers.find(probe.upstream), this.speakerFor(probe)];
    if (!upstream || !speaker || joins.length === 0) return;
    const mayBeBidir = sourceOf(probe.entry) === WILDCARD && routers.bidirPorts.size > 0;
    if (!mayBeBidir && joins.every((join) => isDormant(context, join))) return;
    const now = this.clock.now();
    const fresh = joins.filter(
      ({ expires, holdtime }) => expires - now > FRESH_SHARE * holdtime * 1000,
    );
    const shown = [...bridge.ports.values()].filter(
      ({ name, kind }) =>
        kind === 'mesh' &&
        routers.ports.has(name) &&
        name !== upstream.port.name &&
        !fresh.some(({ port }) => port.name === name),
    );
    for (const port of shown) this.send(port, speaker, probe, false);
    if (shown.length > 0)
      this.deadlines.set({ ...probe, shown }, now + routers.pruneDelay - REJOIN_MARGIN_MS);
  }

  /** A PE that snoops has taken the prune for that of our own sites, so it is overridden for them. */
  private rejoin(probe: Probe, ports: readonly BridgePort[]): void {
    const join = this.joinsOf(probe).find(({ port }) => port.kind !== 'mesh');
    const speaker = join && this.context.routers.find(join.sender);
    if (speaker) for (const port of ports) this.send(port, speaker, probe, true);
  }

  private send({ name }: BridgePort, speaker: Sender, probe: Probe, isJoin: boolean): void {
    const { holdtime } = probe;
    const key = `${name} ${speaker.address} ${holdtime}`;
    const send = (upstream: Address, groups: JoinPrune['groups']): void => {
      this.outboxes.delete(key);
      sendAs(this.context, speaker, name, { type: 'join-prune', upstream, holdtime, groups });
    };
    obtain(this.outboxes, key, () => new Outbox(this.clock, send)).add(
      probe.upstream,
      probe.group,
      probe.entry,
      isJoin,
    );
  }
}

function keyOf({ entry, group, upstream }: Probe): string {
  return `${sourceOf(entry)} ${group} ${upstream}`;
}
