import { type Address, type IpVersion, versionOf } from '../core/address';
import { takeFrom } from '../core/collections';
import { type Flow, formatFlow, type Tree, WILDCARD } from '../core/flow';
import { contains } from '../core/prefix';
import { addressTarget, type RouteTarget } from '../core/vpn-identifiers';
import { multicastKey } from '../forwarding/table';
import { Deadlines } from '../platform/deadlines';
import type { Clock, Log } from '../platform/platform';
import { Alarm } from '../platform/scheduling';
import { AlikeFlows } from './alike-flows';
import { outgoingTunnel } from './attachments';
import { decayed, nextChangeOf, penalized } from './damping';
import { claimFlow } from './flow-claims';
import { FlowLimit } from './flow-limit';
import { type FlowState, type LocalJoin, type RemoteJoin, replaced } from './flow-state';
import { Flows } from './flows';
import { Groups } from './groups';
import { Inclusive } from './inclusive';
import { InstalledRoutes } from './installed-routes';
import { isDefault } from './matching';
import type { PeIdentity, VrfOptions } from './options';
import type { Outputs } from './outputs';
import type { Peering } from './pe-pim/peering';
import { Pmsis } from './pmsis';
import { BidirectionalRanges } from './ranges';
import type { Rates } from './rates';
import { usesSharedTree } from './reception';
import { Selective } from './selective';
import { SitePrefixes } from './site-routes';
import { SwitchOver } from './switch-over';
import { decideTransmission, pruneTimeOf } from './transmission';
import type { TunnelHealth } from './tunnel-health';
import { UnicastRoutes } from './unicast-routes';
import type { VrfParts } from './vrf-parts';

export interface VrfHost {
  readonly pe: PeIdentity;
  readonly outputs: Outputs;
  readonly health: TunnelHealth;
  readonly rates: Rates;
  readonly clock: Clock;
  readonly log: Log;
  /** The VRF wants `settle` called. */
  touched(vrf: Vrf): void;
  /** The VRF of this PE that has this VRF Route Import. */
  ownerOf(routeImport: RouteTarget): Vrf | undefined;
  /** The other VRFs of this PE that exchange routes with this one, in both directions. */
  peersOf(vrf: Vrf): Vrf[];
}

const CONFIGURED: LocalJoin = { origin: 'config' };

/** One VRF: its routes and joins, and the decisions that follow from them. */
export class Vrf implements VrfParts {
  readonly pe: PeIdentity;
  readonly outputs: Outputs;
  readonly health: TunnelHealth;
  readonly clock: Clock;
  readonly log: Log;
  readonly flows: Flows;
  readonly flowLimit: FlowLimit;
  readonly switchOver: SwitchOver;
  readonly unicast: UnicastRoutes;
  readonly groups: Groups = new Groups();
  readonly inclusive: Inclusive = new Inclusive(this);
  readonly selective: Selective = new Selective(this);
  readonly installed: InstalledRoutes = new InstalledRoutes(this, this.inclusive);
  readonly pmsis: Pmsis = new Pmsis(
    this,
    this.installed,
    (key) => this.selective.route(key) ?? this.inclusive.route(key),
  );
  readonly ranges: BidirectionalRanges = new BidirectionalRanges(this);
  /** With PIM between the PEs. */
  readonly peerings: Map<IpVersion, Peering> = new Map();
  readonly sitePrefixes: SitePrefixes = new SitePrefixes(this);
  private readonly alike: AlikeFlows = new AlikeFlows(this);
  private readonly muted: Alarm;
  private groupsChanged: boolean = false;
  private readonly deadlines: Deadlines<FlowState>;

  constructor(
    public options: VrfOptions,
    private readonly host: VrfHost,
  ) {
    this.pe = host.pe;
    this.outputs = host.outputs;
    this.health = host.health;
    this.clock = host.clock;
    this.log = (level, message, fields): void =>
      host.log(level, message, { vrf: options.name, ...fields });
    this.muted = new Alarm(host.clock);
    this.deadlines = new Deadlines(host.clock, (flow) => this.flows.mark([flow]));
    this.flows = new Flows(() => host.touched(this));
    this.flowLimit = new FlowLimit(this);
    this.unicast = new UnicastRoutes((prefix, isExtranet) => {
      this.flows.markWithin(prefix);
      // A Shared Tree Join may name a rendezvous point that we don't know.
      const hasLocal = this.options.prefixes.includes(prefix);
      if (
        isExtranet ||
        hasLocal ||
        this.groups.points.some(({ address }) => contains(prefix, address))
      )
        this.markSharedTrees();
    });
    this.switchOver = new SwitchOver(host.clock, host.pe.address, ({ route, origin }) => {
      if (route.routeType !== 3) return;
      if (this.options.partitioning !== 'flat' && isDefault(route))
        this.flows.mark(this.flows.all());
      else this.flows.markUnder(route, origin === this.pe.address ? undefined : origin);
    });
    this.configure(options);
  }

  get routeImport(): RouteTarget {
    return addressTarget(this.pe.address, this.options.number);
  }

  get isMuted(): boolean {
    return this.muted.isSet;
  }

  /** Settling can itself make more to do: it marks flows, and frees labels. */
  get isSettled(): boolean {
    return this.flows.dirty.size === 0 && !this.inclusive.mayRejoin && !this.groupsChanged;
  }

  members(): Address[] {
    return this.inclusive.memberAddresses();
  }

  peeringOf({ group }: Tree): Peering | undefined {
    return this.peerings.size === 0 ? undefined : this.peerings.get(versionOf(group));
  }

  peers(): Vrf[] {
    return this.host.peersOf(this);
  }

  /** Our way to an RP has changed. The other VRFs of the VPN here go by our partition. */
  markSharedTrees(): void {
    const peers = this.groups.hasBidirectional ? this.peers() : [];
    for (const { flows } of [this, ...peers]) flows.markSharedTrees();
  }

  siblingAt(routeImport: RouteTarget): string | undefined {
    return this.host.ownerOf(routeImport)?.options.name;
  }

  configure(options: VrfOptions): void {
    const previous = this.options;
    this.options = options;
    this.groups.configure(options.ssmGroups, options.rendezvousPoints);
    this.sitePrefixes.configure();
    const kept = new Set(options.joins.map(formatFlow));
    for (const tree of previous.joins)
      if (!kept.has(formatFlow(tree))) this.setJoin(tree, CONFIGURED, false);
    for (const tree of options.joins) this.setJoin(tree, CONFIGURED, true);
    for (const flow of previous.activeSources) this.setActive(flow, 'config', false);
    for (const flow of options.activeSources) this.setActive(flow, 'config', true);
    const flows = [...this.flows.all()];
    for (const flow of flows)
      if (!options.versions.includes(versionOf(flow.group))) this.clear(flow);
    this.switchOver.setDelay(options.switchOverDelay);
    this.inclusive.configure();
    this.selective.configure(flows, (flow) => this.isRequested(flow));
    this.pmsis.senders.refresh();
    this.flows.mark(flows);
  }

  /** Another VRF has come to send to a provider group, or has ceased to. */
  reviewGroups(): void {
    this.groupsChanged = true;
    this.flows.touch();
  }

  /** Gives up all that it originates. Its imports and flows drain away after this. */
  retire(): void {
    const inclusive = { type: 'none', providerGroups: undefined } as const;
    const sites = {
      prefixes: [],
      multicastPrefixes: [],
      extranet: [],
      borrowed: [],
      rendezvousPoints: [],
    };
    const flows = { versions: [], selective: [], joins: [], activeSources: [] };
    const timers = { switchOverDelay: 0, pruneDelay: 0, damping: undefined };
    for (const flow of this.flows.all()) flow.siblings = [];
    this.muted.clear();
    this.configure({ ...this.options, ...sites, ...flows, ...timers, inclusive });
  }

  /** Other PEs may still take its labels and tunnels for those of the VPN that had them. */
  mute(): void {
    this.muted.set(this.options.switchOverDelay, () => this.flows.mark(this.flows.all()));
  }

  stop(): void {
    this.muted.clear();
    this.deadlines.clear();
    this.switchOver.stop();
  }

  setJoin(tree: Tree, join: LocalJoin, joined: boolean): void {
    const flow = this.flows.edit(tree);
    const before = flow.localJoins.length;
    const isIt = (other: LocalJoin): boolean =>
      other.origin === join.origin && other.interface === join.interface;
    flow.localJoins = replaced(flow.localJoins, isIt, joined ? join : undefined);
    if (flow.localJoins.length !== before)
      flow.merit = penalized(flow.merit, this.options.damping, this.clock.now());
  }

  /** Our sites want the group, but not this source. */
  setDeclined(source: Flow, declined: boolean): void {
    this.flows.edit(source).isDeclined = declined;
  }

  /** The flow's rate has changed, and may have passed a rule's threshold. */
  remeasure(source: Flow): void {
    const flow = this.flows.find(source);
    if (flow && this.selective.quotaFor(source)?.rule.threshold) this.flows.mark([flow]);
  }

  /** `origin` has learned that the source sends to the group, or no longer does. */
  setActive(source: Flow, origin: string, active: boolean): void {
    const flow = this.flows.edit(source);
    flow.activeBy = replaced(
      flow.activeBy,
      (other) => other === origin,
      active ? origin : undefined,
    );
    this.flows.pin({ source: WILDCARD, group: flow.group }, flow.source, flow.activeBy.length > 0);
  }

  setRemoteJoin(tree: Tree, key: string, join: RemoteJoin | undefined): void {
    const flow = this.flows.edit(tree);
    const wasSent =
      flow.remoteJoins.length > 0 &&
      flow.transmission?.route !== undefined &&
      !flow.transmission.hold;
    flow.remoteJoins = replaced(flow.remoteJoins, (other) => other.key === key, join);
    const fallsBack =
      tree.source !== WILDCARD &&
      usesSharedTree(this, tree.group) &&
      this.groups.rendezvousFor(tree.group);
    if (join) flow.lingersUntil = 0;
    else if (wasSent && fallsBack && flow.remoteJoins.length === 0)
      flow.lingersUntil = this.clock.now() + this.options.pruneDelay;
  }

  /** Decides up to `limit` of the flows that changes have touched, and returns them. */
  settle(limit: number): FlowState[] {
    this.installed.admitWaiting();
    const { groupsChanged } = this;
    this.groupsChanged = false;
    if (groupsChanged) this.inclusive.configure();
    const membersChanged = this.inclusive.flush();
    if (groupsChanged || (membersChanged && this.options.partitioning === 'hierarchical')) {
      this.selective.readvertise();
      this.flows.mark(this.flows.all());
    }
    this.pmsis.senders.follow(membersChanged);
    this.selective.flush();
    const flows = takeFrom(this.flows.dirty, limit);
    const now = this.clock.now();
    for (const flow of flows) {
      if (flow.lingersUntil <= now) flow.lingersUntil = 0;
      flow.merit = decayed(flow.merit, this.options.damping, now);
      this.flowLimit.update(flow);
      this.selective.setActive(flow, this.isRequested(flow));
    }
    // The sources of a group inherit from its shared tree.
    for (const { source, group } of flows)
      if (source === WILDCARD) this.flows.mark(this.flows.ofGroup(group));
    for (const flow of flows) this.decide(flow);
    this.alike.clear();
    this.flowLimit.admitWaiting();
    this.ranges.refresh();
    return flows;
  }

  decide(flow: FlowState): void {
    // A source that nothing singles out any more goes back to its group's entry.
    const exists = (flow.isNeeded && flow.place !== 'awaited') || flow.range !== undefined;
    const reception = exists ? this.alike.reception(flow) : undefined;
    const transmission = exists ? decideTransmission(this, flow, reception) : undefined;
    this.flows.dirty.delete(flow);
    if (flow.range) Object.assign(flow, { reception, transmission });
    else this.flows.record(flow, reception, transmission);
    const from = this.alike.incoming(flow);
    const to = outgoingTunnel(this, flow);
    flow.holding.replace(exists ? claimFlow(this, flow, from, to) : []);
    flow.entryKey ??= multicastKey(this.options.name, {
      source: flow.source,
      group: flow.range ?? flow.group,
    });
    const entry = exists ? this.alike.entry(flow, from, to) : undefined;
    this.outputs.forwarding.setMulticast(flow.entryKey, entry);
    const awaitsPrune = transmission?.inherited && transmission.hold !== 'pruned';
    const pruneTime = awaitsPrune ? pruneTimeOf(this, flow) : Infinity;
    this.deadlines.set(
      flow,
      Math.min(
        pruneTime,
        flow.lingersUntil || Infinity,
        nextChangeOf(flow.merit, this.options.damping),
      ),
    );
  }

  /** Other PEs want this source of ours, and it sends enough for a tunnel of its own. */
  private isRequested(flow: FlowState): boolean {
    const { source, group, remoteJoins, lingersUntil, place } = flow;
    if (place === 'awaited') return false;
    if (source === WILDCARD || (remoteJoins.length === 0 && lingersUntil === 0)) return false;
    const route = this.unicast.localRouteTo(source);
    if (!route || this.groups.isBidirectional(group)) return false;
    const threshold = this.selective.quotaFor({ source, group })?.rule.threshold;
    // An exported flow is measured in the VRF where it enters.
    const entry = route.lender ?? this.options.name;
    return !threshold || this.host.rates.of(entry, { source, group }) >= threshold;
  }

  private clear(flow: FlowState): void {
    const { source, group } = flow;
    if (source !== WILDCARD)
      for (const origin of flow.activeBy) this.setActive({ source, group }, origin, false);
    flow.localJoins = [];
    flow.isDeclined = false;
    flow.lingersUntil = 0;
    flow.merit = undefined;
  }
}
