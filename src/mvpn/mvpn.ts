/**
 * The PE (RFC 6513, 6514, 6625, 7988, 8534).
 *
 * A change of routes, joins or configuration only marks the flows that it touches. They are decided
 * again in slices, each decision claims what it needs (outputs.ts), and only the net difference
 * leaves on the streams below. So the outcome never depends on the order of events.
 */
import { Subject } from 'rxjs';
import type { Interests } from '../bgp/constraint/local-memberships';
import type { LocalRoute } from '../bgp/rib/rib';
import type { RouteChange } from '../bgp/route-changes';
import { isLinkLocalGroup, versionOf } from '../core/address';
import type { Change } from '../core/claims';
import { sameData, unique } from '../core/collections';
import { InputError } from '../core/errors';
import { type Flow, formatFlow, linkLocalRefusal, type Tree, WILDCARD } from '../core/flow';
import { suggest } from '../core/text';
import type { RouteTarget } from '../core/vpn-identifiers';
import type { LabelPool } from '../forwarding/labels';
import type { ForwardingTable } from '../forwarding/table';
import type { Clock, Log, Platform } from '../platform/platform';
import { DeferredTask, rateLimited } from '../platform/scheduling';
import type { TunnelRequest } from '../tunnels/request';
import type { Tunnels } from '../tunnels/tunnels';
import type { FlowState } from './flow-state';
import { FormerOwners } from './former-owners';
import type { PeIdentity, VrfOptions } from './options';
import { Outputs, type SiblingJoin } from './outputs';
import { Rates } from './rates';
import { TunnelHealth } from './tunnel-health';
import { Vrf, type VrfHost } from './vrf';
import { VrfImport } from './vrf-import';

/** Flows of one VRF that were decided again. */
export interface Bindings {
  readonly vrf: Vrf;
  readonly flows: readonly FlowState[];
}

const FLOWS_PER_TURN = 500;

function refuseLinkLocal({ group }: Tree): void {
  if (isLinkLocalGroup(group))
    throw new InputError(`${linkLocalRefusal(group)}: use a group of wider scope`);
}

/** A person is told at once that there is no room, where a neighbor's state would wait. */
function withPlace(vrf: Vrf, tree: Tree, add: () => void): void {
  const refusal = vrf.flowLimit.refusalOf(tree);
  if (refusal !== undefined)
    throw new InputError(`no room for ${formatFlow(tree)} in ${vrf.options.name}: ${refusal}`);
  add();
  vrf.flowLimit.update(vrf.flows.edit(tree));
}

export class Mvpn implements VrfHost {
  readonly routes$: Subject<readonly Change<LocalRoute>[]> = new Subject();
  readonly tunnelRequests$: Subject<readonly Change<TunnelRequest>[]> = new Subject();
  readonly bindings$: Subject<readonly Bindings[]> = new Subject();
  readonly vrfs: Map<string, Vrf> = new Map();
  readonly rates: Rates = new Rates();
  readonly formerOwners: FormerOwners = new FormerOwners();
  readonly outputs: Outputs;
  readonly health: TunnelHealth;
  readonly clock: Clock;
  readonly log: Log;
  private readonly imports: VrfImport;
  private readonly unsettled: Set<Vrf> = new Set();
  private readonly task: DeferredTask;

  constructor(
    readonly pe: PeIdentity,
    platform: Platform,
    labels: LabelPool,
    forwarding: ForwardingTable,
    tunnels: Tunnels,
  ) {
    this.health = new TunnelHealth(platform.clock, tunnels);
    this.clock = platform.clock;
    this.log = rateLimited(platform.log, platform.clock);
    this.outputs = new Outputs(pe.address, labels, forwarding, platform.clock);
    this.outputs.tunnelIds.groups.changes$.subscribe(() => {
      for (const vrf of this.vrfs.values()) vrf.reviewGroups();
    });
    this.imports = new VrfImport(pe);
    this.task = new DeferredTask(platform.clock, () => this.settle(FLOWS_PER_TURN));
  }

  get interests(): Interests {
    const vrfs = [...this.vrfs.values()];
    const routeImports = vrfs.map((vrf) => vrf.routeImport);
    return {
      importTargets: unique(vrfs.flatMap((vrf) => vrf.options.importTargets)),
      multicastTargets: vrfs.length > 0 ? [this.imports.leafTarget, ...routeImports] : [],
      crossesAs: vrfs.some((vrf) => vrf.options.interAs === 'non-segmented'),
    };
  }

  /** A VRF whose options are the same is left alone. Joins made through the API stay. */
  configure(all: readonly VrfOptions[]): void {
    const names = new Set(all.map((options) => options.name));
    const retired = [...this.vrfs.values()].filter((vrf) => !names.has(vrf.options.name));
    const changed = all.filter(
      (options) => !sameData(options, this.vrfs.get(options.name)?.options),
    );
    if (retired.length + changed.length === 0) return;
    const now = this.clock.now();
    const ended = [...retired, ...changed.flatMap(({ name }) => this.vrfs.get(name) ?? [])];
    this.formerOwners.record(
      ended.map((vrf) => vrf.options),
      now,
    );
    this.outputs.tunnelIds.configure(all);
    for (const vrf of retired) {
      this.vrfs.delete(vrf.options.name);
      vrf.retire();
    }
    for (const options of changed) {
      const vrf = this.vrfs.get(options.name);
      if (vrf) vrf.configure(options);
      else this.vrfs.set(options.name, new Vrf(options, this));
      if (this.formerOwners.haveClaimOn(options, now)) this.vrf(options.name).mute();
    }
    this.imports.setVrfs([...this.vrfs.values()]);
    // The entries of a bidirectional group name the other VRFs that are in it.
    for (const { groups, flows } of this.vrfs.values())
      if (groups.hasBidirectional) flows.markSharedTrees();
    // A later VRF of the same name must not find this one's forwarding entries still being removed.
    if (retired.length > 0) this.settle(Infinity);
  }

  import(changes: readonly RouteChange[]): void {
    for (const change of changes) this.imports.apply(change);
  }

  vrf(name: string): Vrf {
    const vrf = this.vrfs.get(name);
    if (vrf) return vrf;
    throw new InputError(`there is no VRF "${name}": ${suggest(name, [...this.vrfs.keys()])}`);
  }

  /** The VRF, which must serve the flow's IP version. */
  vrfFor(name: string, flow: Tree): Vrf {
    const vrf = this.vrf(name);
    const version = versionOf(flow.group);
    if (vrf.options.versions.includes(version)) return vrf;
    throw new InputError(`VRF ${name} does not serve ${version}: add it to the VRF's families`);
  }

  /** Returns whether anything changed. */
  join(name: string, tree: Tree): boolean {
    const vrf = this.vrfFor(name, tree);
    refuseLinkLocal(tree);
    const refusal = vrf.groups.refusalOf(tree);
    if (refusal !== undefined) throw new InputError(refusal);
    if (vrf.flows.find(tree)?.localJoins.some(({ origin }) => origin === 'api')) return false;
    withPlace(vrf, tree, () => vrf.setJoin(tree, { origin: 'api' }, true));
    return true;
  }

  /** Returns whether anything changed. */
  leave(name: string, tree: Tree): boolean {
    const vrf = this.vrfFor(name, tree);
    // A configured join that is left stays away until the VRF's configuration changes.
    const joins =
      vrf.flows.find(tree)?.localJoins.filter((join) => join.interface === undefined) ?? [];
    for (const join of joins) vrf.setJoin(tree, join, false);
    return joins.length > 0;
  }

  /** Returns whether anything changed. */
  setActive(name: string, flow: Flow, active: boolean): boolean {
    const vrf = this.vrfFor(name, flow);
    if (active) refuseLinkLocal(flow);
    if (active && vrf.groups.isSsm(flow.group)) {
      throw new InputError(
        `${flow.group} is source-specific, so its sources are not announced: join them by name`,
      );
    }
    const origins = vrf.flows.find(flow)?.activeBy ?? [];
    const changed = (active ? ['api'] : ['api', 'config']).filter(
      (origin) => origins.includes(origin) !== active,
    );
    for (const origin of changed) {
      if (active) withPlace(vrf, flow, () => vrf.setActive(flow, origin, true));
      else vrf.setActive(flow, origin, false);
    }
    return changed.length > 0;
  }

  /** The forwarder has measured a flow that enters a VRF from its site. */
  setRate(name: string, flow: Flow, rate: number): void {
    this.rates.set(name, flow, rate);
    const vrf = this.vrfs.get(name);
    vrf?.remeasure(flow);
    for (const sibling of vrf?.flows.find(flow)?.siblings ?? [])
      this.vrfs.get(sibling)?.remeasure(flow);
  }

  /** Publishes claims that were changed from outside a VRF. */
  flushSoon(): void {
    this.task.request();
  }

  touched(vrf: Vrf): void {
    this.unsettled.add(vrf);
    this.task.request();
  }

  ownerOf(routeImport: RouteTarget): Vrf | undefined {
    return this.imports.ownerOf(routeImport);
  }

  peersOf(vrf: Vrf): Vrf[] {
    return this.imports.peersOf(vrf);
  }

  stop(): void {
    this.task.stop();
    this.health.stop();
    this.outputs.tunnelIds.groups.stop();
    for (const vrf of this.vrfs.values()) vrf.stop();
  }

  private settle(limit: number): void {
    const bindings: Bindings[] = [];
    for (const vrf of this.unsettled) {
      const flows = vrf.settle(limit);
      this.unsettled.delete(vrf);
      if (!vrf.isSettled) this.touched(vrf);
      bindings.push({ vrf, flows });
      limit -= flows.length;
      if (limit <= 0) break;
    }
    const { routes, tunnels, siblingJoins, siblingSources } = this.outputs;
    for (const { value, previous } of siblingJoins.flush())
      this.setSibling(value ?? previous, !!value);
    for (const { value, previous } of siblingSources.flush())
      this.setSiblingSource(value ?? previous, !!value);
    this.outputs.contextLabels.flush();
    this.routes$.next(routes.flush());
    this.tunnelRequests$.next(tunnels.flush());
    this.bindings$.next(bindings);
    if (this.unsettled.size > 0) this.task.request();
  }

  private setSiblingSource(news: SiblingJoin | undefined, active: boolean): void {
    if (!news || news.source === WILDCARD) return;
    const { from, to, source, group } = news;
    this.vrfs.get(to)?.setActive({ source, group }, `vrf ${from}`, active);
  }

  private setSibling(join: SiblingJoin | undefined, joined: boolean): void {
    const flow = join && this.vrfs.get(join.from)?.flows.edit(join);
    if (!join || !flow) return;
    const others = flow.siblings.filter((name) => name !== join.to);
    flow.siblings = joined ? [...others, join.to].sort() : others;
  }
}
