/**
 * The table of trees. An event only edits a group's state and marks it. A marked group is decided
 * again as a whole, and only the differences are sent and installed.
 */
import { Subject } from 'rxjs';
import { type Address, isUnicast } from '../../core/address';
import { obtain, sameData, takeFrom } from '../../core/collections';
import { type Flow, formatFlow, type Tree, WILDCARD } from '../../core/flow';
import { VIRTUAL } from '../../forwarding/hooks';
import type { ForwardingTable } from '../../forwarding/table';
import { Deadlines } from '../../platform/deadlines';
import { DeferredTask } from '../../platform/scheduling';
import type { Demand, SourceChange } from './api';
import { assertOnData, reviewAsserts } from './asserts';
import type { RouterContext } from './context';
import { GroupView } from './group-view';
import type { RouterInterface } from './interface';
import { isConnected } from './metric';
import { planBidirectional, planSharedTree, planSourceTree } from './plans';
import { KEEPALIVE_MS } from './registers';
import { GroupState, NO_PLAN, type Plan, TreeState } from './state';

const GROUPS_PER_SLICE = 256;

export class Trees {
  readonly demands$: Subject<readonly Demand[]> = new Subject();
  readonly sources$: Subject<readonly SourceChange[]> = new Subject();
  /** The groups that have been decided again. */
  readonly changes$: Subject<readonly Address[]> = new Subject();
  readonly groups: Map<Address, GroupState> = new Map();
  private size: number = 0;
  private readonly marked: Set<Address> = new Set();
  /** The groups that wait for room under the limit. */
  private readonly starved: Set<Address> = new Set();
  private readonly decided: Set<Address> = new Set();
  private demands: Demand[] = [];
  private sources: SourceChange[] = [];
  private readonly task: DeferredTask;
  private readonly deadlines: Deadlines<Address>;

  constructor(
    private readonly context: RouterContext,
    private readonly table: ForwardingTable,
  ) {
    const { clock } = context.platform;
    this.task = new DeferredTask(clock, () => this.work());
    this.deadlines = new Deadlines(clock, (group) => this.mark(group));
  }

  mark(group: Address): void {
    this.marked.add(group);
    this.task.request();
  }

  markAll(): void {
    for (const group of this.groups.keys()) this.mark(group);
  }

  /** A group's state for editing. It is dropped again unless something needs it. */
  edit(group: Address): GroupState {
    this.mark(group);
    return this.stateOf(group);
  }

  view(group: Address): GroupView {
    return new GroupView(this.context, this.groups.get(group) ?? new GroupState(group));
  }

  find({ source, group }: Tree): TreeState | undefined {
    return this.groups.get(group)?.trees.get(source);
  }

  isStarved(group: Address): boolean {
    return this.starved.has(group);
  }

  /** Undefined at the limit. */
  admit(tree: Tree): TreeState | undefined {
    const known = this.find(tree);
    if (known) return known;
    if (this.size >= this.context.options.maxRoutes) return void this.refuse(tree);
    this.mark(tree.group);
    return this.create(tree);
  }

  /** RFC 7761 §4.2. The entry is right when it returns, as the packet is about to use it. */
  seen(name: string, flow: Flow): void {
    if (!isUnicast(flow.source) || name === VIRTUAL.register) return;
    if (this.marked.has(flow.group)) this.decide(flow.group);
    const view = new GroupView(this.context, this.stateOf(flow.group));
    const rpf = view.rpf(flow);
    let tree = this.find(flow);
    const isFromSource = name === rpf?.interface;
    if (this.keepsAlive(view, name, flow, tree)) {
      tree = this.admit(flow);
      if (tree) tree.keepaliveUntil = this.context.platform.clock.now() + KEEPALIVE_MS;
    }
    if (tree?.plan.isJoinDesired && isFromSource && name !== view.towardRp?.interface)
      tree.spt = true;
    if (view.mode !== 'bidir' && !(isFromSource && isConnected(rpf)))
      assertOnData(view, flow.source, name);
    this.decide(flow.group);
  }

  decide(group: Address): void {
    const view = new GroupView(this.context, this.stateOf(group));
    const { trees, members, external } = view.state;
    const needed = this.neededBy(view);
    const waiting = [...needed].filter((source) => {
      if (!trees.has(source) && this.size < this.context.options.maxRoutes)
        this.create({ source, group });
      return !trees.has(source);
    });
    if (waiting.length > 0 && !this.starved.has(group)) this.refuse({ source: waiting[0], group });
    if (waiting.length > 0) this.starved.add(group);
    else this.starved.delete(group);

    // The sources' plans build on that of the shared tree.
    if (view.shared) this.decideTree(view, view.shared);
    let due = Infinity;
    for (const tree of trees.values()) {
      if (tree.source !== WILDCARD) this.decideTree(view, tree);
      due = Math.min(due, tree.nextDeadline);
      if (needed.has(tree.source) || tree.nextDeadline < Infinity) continue;
      this.apply(view, tree, NO_PLAN);
      trees.delete(tree.source);
      this.size--;
    }
    this.deadlines.set(group, due);
    if (trees.size + members.size + external.size + waiting.length === 0) this.groups.delete(group);
    this.marked.delete(group);
    this.decided.add(group);
    this.task.request();
  }

  stop(): void {
    this.task.stop();
    this.deadlines.clear();
    for (const { trees } of this.groups.values()) {
      for (const { source, group } of trees.values())
        this.table.setRoute({ vrf: this.context.vrf, source, group }, undefined);
    }
    this.groups.clear();
  }

  private keepsAlive(
    view: GroupView,
    name: string,
    flow: Flow,
    tree: TreeState | undefined,
  ): boolean {
    const { options } = this.context;
    if (view.mode !== 'sparse') return false;
    const rpf = view.rpf(flow);
    if (name === rpf?.interface && (isConnected(rpf) || tree?.plan.isJoinDesired)) return true;
    // It has come from the source's PE, and the RP would send a second copy through the site.
    if (name === VIRTUAL.backbone && name === rpf?.interface && view.link(view.towardRp?.interface))
      return view.shared?.plan.isJoinDesired === true;
    // §4.2.1. Only hosts make us a last-hop router, and a virtual interface has none.
    const hasHosts = ({ name: other, options: { link } }: RouterInterface): boolean =>
      link !== undefined &&
      view.hasMembers(other) &&
      !view.state.members.get(other)?.excluded?.has(flow.source);
    return (
      options.switchToSpt &&
      !tree?.spt &&
      name === view.towardRp?.interface &&
      view.interfaces.some(hasHosts)
    );
  }

  private neededBy(view: GroupView): Set<Tree['source']> {
    const needed = new Set<Tree['source']>(view.state.external);
    for (const { name } of view.interfaces) {
      const members = view.state.members.get(name);
      if (members?.excluded && view.mode !== 'ssm')
        for (const source of [WILDCARD, ...members.excluded] as const) needed.add(source);
      for (const source of members?.included ?? [])
        needed.add(view.mode === 'bidir' ? WILDCARD : source);
      for (const { source } of view.link(name)?.downstream.ofGroup(view.group) ?? [])
        needed.add(source);
    }
    return needed;
  }

  private decideTree(view: GroupView, tree: TreeState): void {
    const now = this.context.platform.clock.now();
    if (tree.keepaliveUntil <= now) tree.keepaliveUntil = 0;
    if (tree.registeredUntil <= now) tree.registeredUntil = 0;
    const { source, group } = tree;
    const plan = (): Plan => {
      if (view.mode === 'bidir' && view.rp) return planBidirectional(view, tree, view.rp);
      return source === WILDCARD
        ? planSharedTree(view, tree)
        : planSourceTree(view, tree, { source, group });
    };
    this.apply(view, tree, plan());
    if (reviewAsserts(view, tree)) this.apply(view, tree, plan());
  }

  private apply(view: GroupView, tree: TreeState, plan: Plan): void {
    const { source, group, plan: old } = tree;
    const place = { vrf: this.context.vrf, source, group };
    tree.plan = plan;
    const stays = old.rpf?.interface === plan.rpf?.interface;
    if (!stays) view.link(old.rpf?.interface)?.upstream.set(tree, undefined);
    const target = plan.neighbor && {
      neighbor: plan.neighbor,
      rp: source === WILDCARD ? view.rp : undefined,
    };
    view
      .link(plan.rpf?.interface)
      ?.upstream.set(tree, target, stays && (plan.byAssert === true || old.byAssert === true));
    if (!sameData(old.entry, plan.entry))
      this.table.setRoute(place, plan.entry && { kind: 'route', ...place, ...plan.entry });
    if (old.isDemanded !== plan.isDemanded)
      this.demands.push({ kind: 'join', tree: { source, group }, on: plan.isDemanded });
    if (source === WILDCARD) return;
    const flow = { source, group };
    if (old.prunedOn !== plan.prunedOn)
      view.link(old.prunedOn)?.upstream.setSharedPrune(flow, false);
    view.link(plan.prunedOn)?.upstream.setSharedPrune(flow, true);
    if (!old.isDeclined !== !plan.isDeclined)
      this.demands.push({ kind: 'decline', tree: flow, on: !old.isDeclined });
    if (!sameData(old.active, plan.active))
      this.sources.push({
        flow,
        origin: plan.active?.origin,
        rendezvous: (plan.active ?? old.active)?.rendezvous,
      });
  }

  private work(): void {
    const room = this.context.options.maxRoutes - this.size;
    for (const group of this.starved) {
      if (this.marked.size >= room) break;
      this.marked.add(group);
    }
    for (const group of takeFrom(this.marked, GROUPS_PER_SLICE)) this.decide(group);
    const { demands, sources } = this;
    [this.demands, this.sources] = [[], []];
    if (demands.length > 0) this.demands$.next(demands);
    if (sources.length > 0) this.sources$.next(sources);
    if (this.decided.size > 0) this.changes$.next(takeFrom(this.decided, Infinity));
  }

  private stateOf(group: Address): GroupState {
    return obtain(this.groups, group, () => new GroupState(group));
  }

  private create({ source, group }: Tree): TreeState {
    const tree = new TreeState(source, group);
    this.stateOf(group).trees.set(source, tree);
    this.size++;
    return tree;
  }

  private refuse(tree: Tree): void {
    const { vrf, options } = this.context;
    this.context.log('warn', 'PIM limit reached', {
      vrf,
      reason: 'pim-route-limit',
      limit: options.maxRoutes,
      tree: formatFlow(tree),
    });
    this.context.discard('pim-route-limit');
  }
}
