/** PIM snooping for one IP version of an instance: it keeps the state, and settles where each message goes. */
import { type Address, type IpVersion, isUnicast, versionOf } from '../../core/address';
import type { NeighborEvent } from '../../pim/link/options';
import type { Graft, GroupSet, JoinPrune, PimMessage } from '../../pim/wire';
import { DeferredTask } from '../../platform/scheduling';
import type { Bridge } from '../bridge';
import { mayForward, type Verdict } from '../ports';
import { SnoopedAsserts } from './asserts';
import { ConnectedSources } from './connected-sources';
import { portsToward, sendAs, type SnoopingContext } from './context';
import { receiveDense, receiveSparse, refreshPrunes, tidy, treeSets } from './joins';
import { isAmong, type PimSnoopingMode, type PimSnoopingOptions } from './options';
import { JoinProxy } from './proxy';
import { relayDense, showPrunes } from './relay';
import { type Sender, SnoopedRouters } from './routers';
import { PortStates } from './states';
import { SuppressedJoins } from './suppressed-joins';

const MOST_RPS = 1000;

export class SnoopedLan implements SnoopingContext {
  readonly routers: SnoopedRouters;
  readonly states: PortStates;
  readonly asserts: SnoopedAsserts;
  readonly connected: ConnectedSources;
  proxy: JoinProxy | undefined;
  refused: number = 0;
  private readonly changedGroups: Set<Address> = new Set();
  private readonly started: Set<Address> = new Set();
  private readonly reasonsLogged: Set<string> = new Set();
  private readonly suppressed: SuppressedJoins;
  private readonly task: DeferredTask;
  private hasAllChanged: boolean = false;
  private lastWarning: string | undefined;

  constructor(
    readonly bridge: Bridge,
    readonly version: IpVersion,
    public options: PimSnoopingOptions,
  ) {
    const { clock } = bridge.host.platform;
    this.task = new DeferredTask(clock, () => this.settle());
    this.routers = new SnoopedRouters(clock, (address, event) =>
      this.routerChanged(address, event),
    );
    this.states = new PortStates(
      clock,
      (group) => this.changed(group),
      (join) => this.proxy?.echo(join),
    );
    this.asserts = new SnoopedAsserts(this);
    this.connected = new ConnectedSources(this);
    this.suppressed = new SuppressedJoins(this);
    this.configure(options);
  }

  /** RFC 8220 §2.4.3 */
  get mode(): Exclude<PimSnoopingMode, 'auto'> {
    if (this.options.mode !== 'auto') return this.options.mode;
    return this.routers.tracking ? 'snooping' : 'relay';
  }

  get warning(): string | undefined {
    return this.mode === 'snooping' && !this.routers.tracking
      ? 'a PIM router suppresses joins, so plain snooping can cut it off: use mode auto, relay or proxy'
      : undefined;
  }

  configure(options: PimSnoopingOptions): void {
    this.options = options;
    this.reasonsLogged.clear();
    if (options.mode !== 'proxy') {
      this.proxy?.handOver();
      this.proxy?.stop();
    }
    this.proxy = options.mode === 'proxy' ? (this.proxy ?? new JoinProxy(this)) : undefined;
    this.states.removeWhere(
      ({ kind, group }) => (kind === 'dense-prune') !== isAmong(options.denseGroups, group),
    );
    this.allChanged();
  }

  changed(group: Address): void {
    this.changedGroups.add(group);
    this.task.request();
  }

  refuse(reason: string): void {
    this.refused++;
    this.bridge.host.forwarder.counters.discard(reason);
    if (!this.reasonsLogged.has(reason)) this.warn(reason);
    this.reasonsLogged.add(reason);
  }

  portChanged(name: string, isUp: boolean): void {
    if (!isUp) {
      this.states.removeWhere(({ port }) => port.name === name);
      this.routers.forgetPort(name);
    }
    this.allChanged();
  }

  receive(sender: Sender, message: PimMessage): Verdict {
    const { routers } = this;
    const isKnown = routers.has(sender.address);
    if (message.type === 'join-prune') return this.receiveJoinPrune(sender, message);
    if (message.type === 'graft') this.receiveGraft(sender, message);
    if (message.type === 'state-refresh') refreshPrunes(this, sender.address, message);
    if (message.type === 'assert') this.asserts.hear(message);
    if (message.type === 'hello') {
      if (isKnown || routers.size < this.options.maxNeighbors) routers.hear(sender, message);
      else this.refuse('PIM snooping has too many neighbors: raise max-neighbors');
    }
    if (message.type === 'df-election' && isKnown) {
      if (routers.forwarders.size >= MOST_RPS && !routers.forwarders.has(message.rp))
        this.refuse(`PIM snooping knows the forwarders of ${MOST_RPS} RPs already`);
      else if (routers.elect(sender.address, message)) this.allChanged();
    }
    return 'flood';
  }

  stop(): void {
    for (const part of [
      this.task,
      this.routers,
      this.states,
      this.asserts,
      this.connected,
      this.suppressed,
      this.proxy,
    ])
      part?.stop();
  }

  private isDense({ group }: GroupSet): boolean {
    return isAmong(this.options.denseGroups, group.address);
  }

  private receiveGraft(sender: Sender, message: Graft): void {
    for (const set of treeSets(message, sender.address))
      if (this.isDense(set)) receiveDense(this, sender, message, { ...set, prunes: [] });
  }

  private receiveJoinPrune(sender: Sender, message: JoinPrune): Verdict {
    if (versionOf(message.upstream) !== this.version || !isUnicast(message.upstream))
      return 'flood';
    const sets = treeSets(message, sender.address);
    const dense = { ...message, groups: sets.filter((set) => this.isDense(set)) };
    const sparse = { ...message, groups: sets.filter((set) => !this.isDense(set)) };
    for (const set of dense.groups) receiveDense(this, sender, message, set);
    for (const set of sparse.groups) receiveSparse(this, sender, message, set);
    this.suppressed.heard(sparse);

    const upstream = this.routers.find(message.upstream);
    if (this.mode === 'snooping' || !upstream) return 'flood';
    if (dense.groups.length > 0) relayDense(this, sender, upstream, dense);
    // The proxy can speak only as a router whose Hello it has heard. Until then it relays.
    if (this.proxy && this.routers.has(sender.address)) {
      if (!mayForward(sender.port, upstream.port)) this.proxy.see(sender, sparse);
      return [];
    }
    showPrunes(this, sender, sparse);
    const ports = portsToward(this, upstream).filter((port) => mayForward(sender.port, port));
    if (dense.groups.length === 0) return ports.map(({ name }) => name);
    if (sparse.groups.length > 0) for (const { name } of ports) sendAs(this, sender, name, sparse);
    return [];
  }

  private routerChanged(address: Address, event: NeighborEvent): void {
    const router = this.routers.find(address);
    if (router && (event === 'up' || event === 'restarted')) {
      this.started.add(address);
      // It has pruned nothing yet, and if it is upstream it has forgotten the others' prunes.
      this.states.removeWhere(
        ({ kind, port, upstream }) =>
          kind === 'dense-prune' && (port.name === router.port.name || upstream === address),
      );
    }
    if (event === 'down') this.started.delete(address);
    this.allChanged();
  }

  private allChanged(): void {
    this.hasAllChanged = true;
    this.task.request();
  }

  private settle(): void {
    const { warning, changedGroups } = this;
    if (warning && warning !== this.lastWarning) this.warn(warning);
    this.lastWarning = warning;
    if (this.hasAllChanged) this.bridge.routerChanges$.next();
    if (this.hasAllChanged) for (const group of this.states.groups()) changedGroups.add(group);
    this.hasAllChanged = false;
    for (const group of [...changedGroups]) {
      tidy(this, group);
      changedGroups.delete(group);
      this.proxy?.update(group);
      this.bridge.groupChanges$.next(group);
    }
    for (const address of this.started) this.proxy?.remind(address);
    this.started.clear();
  }

  private warn(message: string): void {
    this.bridge.host.log('warn', message, {
      vpls: this.bridge.options.name,
      version: this.version,
    });
  }
}
