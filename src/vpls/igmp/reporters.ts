/** The switch's own reports: of static members and, as a proxy, of the members on its circuits. */
import { type Address, type IpVersion, versionOf } from '../../core/address';
import { type Wildcard, WILDCARD } from '../../core/flow';
import type { IpPacket } from '../../core/ip';
import { MemberHost } from '../../membership/host';
import type { Instance } from './instance';
import { PROXY_ADDRESS } from './packets';
import type { SnoopedPort } from './port';

/** One host's worth of reports. */
interface Reporter {
  /** The router circuit that it reports to. Undefined stands for all pseudowires. */
  readonly circuit: SnoopedPort | undefined;
  readonly host: MemberHost;
  readonly reported: Map<Address, ReadonlySet<Address | Wildcard>>;
}

/** Each router circuit has a reporter of its own, since its members are left out (RFC 8220 §2.8). */
export class Reporters {
  private readonly all: Map<SnoopedPort | undefined, Reporter> = new Map();

  constructor(
    private readonly instance: Instance,
    private readonly ipVersion: IpVersion,
    private readonly send: (circuit: SnoopedPort | undefined, packet: IpPacket) => void,
  ) {
    this.add(undefined);
  }

  /** A new router is told of every group at once. */
  setCircuits(circuits: readonly SnoopedPort[]): void {
    for (const { circuit, host } of this.all.values()) {
      if (!circuit || circuits.includes(circuit)) continue;
      host.stop();
      this.all.delete(circuit);
    }
    for (const circuit of circuits) {
      if (this.all.has(circuit)) continue;
      const reporter = this.add(circuit);
      for (const group of this.instance.groups())
        if (versionOf(group) === this.ipVersion) this.update(reporter, group);
    }
  }

  answer(query: IpPacket): void {
    for (const { host } of this.all.values()) host.receive(query);
  }

  /** Brings the reports of a group in line with its members. */
  reconcile(group: Address): void {
    for (const reporter of this.all.values()) this.update(reporter, group);
  }

  stop(): void {
    for (const { host } of this.all.values()) host.stop();
  }

  private add(circuit: SnoopedPort | undefined): Reporter {
    const { options, host } = this.instance.bridge;
    const link = {
      name: options.name,
      addresses: [],
      addressOf: (): Address => PROXY_ADDRESS[this.ipVersion],
      send: (packet: IpPacket): void => this.send(circuit, packet),
    };
    const reporter = {
      circuit,
      host: new MemberHost(link, host.platform, () => this.instance.versionOf(this.ipVersion)),
      reported: new Map(),
    };
    this.all.set(circuit, reporter);
    return reporter;
  }

  private update({ circuit, host, reported }: Reporter, group: Address): void {
    const wanted = new Set<Address | Wildcard>();
    for (const holder of this.instance.holdersOf(group)) {
      const isProxied =
        this.instance.options.proxy && holder.port.kind === 'circuit' && holder !== circuit;
      for (const source of holder.statics.get(group)) wanted.add(source);
      for (const source of isProxied ? holder.learned(group) : []) wanted.add(source);
    }
    const before = reported.get(group) ?? [];
    if (wanted.size > 0) reported.set(group, wanted);
    else reported.delete(group);
    // In this order, no source that is still wanted is ever given up.
    if (wanted.has(WILDCARD)) host.join({ source: WILDCARD, group });
    for (const source of wanted) host.join({ source, group });
    for (const source of before) if (!wanted.has(source)) host.leave({ source, group });
  }
}
