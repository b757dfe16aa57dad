/**
 * An IGMPv1, IGMPv2 or MLDv1 host that hears another's report sends none (RFC 2236 §3). A PE that
 * does not snoop floods the reports of other sites, so its members fall silent. After such a
 * report, each pseudowire that has not reported the group lately is therefore asked by itself.
 */
import type { Address } from '../../core/address';
import type { QuerierOptions } from '../../membership/querier';
import { Deadlines } from '../../platform/deadlines';
import type { Instance } from './instance';
import type { SnoopedPort } from './port';

export interface SuppressionOwner {
  readonly timers: QuerierOptions;
  readonly holdTime: number;
  isRouter(port: SnoopedPort): boolean;
  askQuietly(port: SnoopedPort, group: Address): void;
}

export class SuppressedMembers {
  private readonly pending: Set<Address> = new Set();
  private readonly deadlines: Deadlines<Address>;

  constructor(
    private readonly instance: Instance,
    private readonly owner: SuppressionOwner,
  ) {
    this.deadlines = new Deadlines(instance.bridge.host.platform.clock, (group) => {
      this.pending.delete(group);
      for (const port of this.silentOn(group)) owner.askQuietly(port, group);
    });
  }

  heardOlderReport(group: Address): void {
    const silent = this.silentOn(group);
    if (silent.length === 0) return;
    const { robustness, lastMemberInterval } = this.owner.timers;
    const due = this.instance.bridge.host.platform.clock.now() + lastMemberInterval;
    // The report may have cancelled the answer to a query after a leave.
    for (const { members } of silent) members.keep(group, due + robustness * lastMemberInterval);
    if (!this.pending.has(group)) this.deadlines.set(group, due);
    this.pending.add(group);
  }

  stop(): void {
    this.deadlines.clear();
  }

  /** Router ports get such a group in any case. */
  private silentOn(group: Address): SnoopedPort[] {
    const { instance, owner } = this;
    const now = instance.bridge.host.platform.clock.now();
    const lately = now + owner.holdTime - owner.timers.queryInterval / 2;
    return [...instance.ports.values()].filter(
      (one) =>
        one.port.kind !== 'circuit' &&
        one.options.role !== 'host' &&
        !owner.isRouter(one) &&
        (one.members.groups.get(group)?.groupTimer ?? 0) < lately,
    );
  }
}
