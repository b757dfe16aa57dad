/** Downstream state for each port, source, group and upstream neighbor (RFC 8220 §2.6.1, §2.9.1). */
import type { Address } from '../../core/address';
import { NestedMap, obtain } from '../../core/collections';
import type { Tree } from '../../core/flow';
import type { EncodedSource } from '../../pim/wire';
import { Deadlines } from '../../platform/deadlines';
import type { Clock } from '../../platform/platform';
import type { BridgePort } from '../ports';

export interface StateKey extends Tree {
  /** A join of (*,G) or (S,G), a prune of (S,G,rpt), or a prune in dense mode. */
  readonly kind: 'join' | 'rpt-prune' | 'dense-prune';
  readonly port: BridgePort;
  readonly upstream: Address;
}

export interface PortState extends StateKey {
  /** Who last asked, and in what words. */
  sender: Address;
  entry: EncodedSource;
  holdtime: number;
  /** As the join's B bit or a DF election shows, whatever `bidir-groups` says. */
  isBidir: boolean;
  /** It came when RFC 8220 would have ignored it, and so counts only for its own port. */
  wasIgnored?: boolean;
  expires: number;
  /** The Prune-Pending Timer. At its end a join goes, and a prune takes effect. */
  pendingUntil: number | undefined;
}

const nameOf = ({ kind, port, upstream }: StateKey): string => `${kind} ${port.name} ${upstream}`;

export class PortStates {
  size: number = 0;
  private readonly byGroup: Map<Address, NestedMap<Tree['source'], string, PortState>> = new Map();
  private readonly deadlines: Deadlines<PortState>;

  constructor(
    private readonly clock: Clock,
    private readonly changed: (group: Address) => void,
    private readonly pruned: (join: PortState) => void,
  ) {
    this.deadlines = new Deadlines(clock, (state) => this.fallDue(state));
  }

  groups(): Iterable<Address> {
    return this.byGroup.keys();
  }

  sources(group: Address): Tree['source'][] {
    return [...(this.byGroup.get(group)?.keys() ?? [])];
  }

  of(source: Tree['source'], group: Address): PortState[] {
    return this.byGroup.get(group)?.values(source) ?? [];
  }

  ofGroup(group: Address): PortState[] {
    return this.sources(group).flatMap((source) => this.of(source, group));
  }

  all(): PortState[] {
    return [...this.groups()].flatMap((group) => this.ofGroup(group));
  }

  get(key: StateKey): PortState | undefined {
    return this.byGroup.get(key.group)?.get(key.source, nameOf(key));
  }

  /** Whether the port of a (*,G) join has taken the source off that shared tree. */
  isPrunedOff(shared: StateKey, source: Tree['source']): boolean {
    const prune = this.get({ ...shared, source, kind: 'rpt-prune' });
    return prune !== undefined && prune.pendingUntil === undefined;
  }

  add(state: PortState): void {
    obtain(this.byGroup, state.group, () => new NestedMap()).set(
      state.source,
      nameOf(state),
      state,
    );
    this.size++;
    this.schedule(state);
    this.changed(state.group);
  }

  remove(key: StateKey): void {
    const state = this.get(key);
    const sources = this.byGroup.get(key.group);
    if (!state || !sources) return;
    sources.set(key.source, nameOf(key), undefined);
    if (sources.size === 0) this.byGroup.delete(key.group);
    this.size--;
    this.deadlines.set(state, Infinity);
    this.changed(key.group);
  }

  removeWhere(test: (state: PortState) => boolean): void {
    for (const state of this.all().filter(test)) this.remove(state);
  }

  /** To be called when one of its timers has changed. */
  schedule(state: PortState): void {
    this.deadlines.set(state, Math.min(state.expires, state.pendingUntil ?? Infinity));
  }

  stop(): void {
    this.deadlines.clear();
  }

  private fallDue(state: PortState): void {
    if (state.pendingUntil === undefined || state.expires <= this.clock.now())
      return this.remove(state);
    if (state.kind === 'join') {
      this.remove(state);
      return this.pruned(state);
    }
    state.pendingUntil = undefined;
    this.schedule(state);
    this.changed(state.group);
  }
}
