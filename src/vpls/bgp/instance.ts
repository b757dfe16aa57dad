/**
 * The BGP side of one instance (RFC 4761 §3; RFC 7117 §4, §8, §12).
 *
 * Routes, ports and snooped state only mark what they touch: the membership, or a group. Each is
 * then decided again, and claims the routes and trees that it needs.
 */
import type { Subscription } from 'rxjs';
import type { ImportedPath, RouteChange } from '../../bgp/route-changes';
import { encodeLayer2Info, VPLS_ENCAPSULATION } from '../../bgp/wire/vpls-route';
import { type Address } from '../../core/address';
import { type Claim, Holding } from '../../core/claims';
import { obtain, sameData } from '../../core/collections';
import { type Flow, type Wildcard, WILDCARD } from '../../core/flow';
import { addressTarget, type RouteTarget } from '../../core/vpn-identifiers';
import type { TunnelPort } from '../../forwarding/table';
import { Deadlines } from '../../platform/deadlines';
import { DeferredTask } from '../../platform/scheduling';
import type { Bridge } from '../bridge';
import type { JoinedTree, TreeSender } from '../ports';
import type { Member, VplsBgpHost } from './context';
import type { VplsBgpOptions } from './options';
import { SelectiveLeaves } from './selective-leaves';
import { type GroupKey, SelectiveRoots } from './selective-roots';
import { Signalling } from './signalling';
import { type RootedTree, TreeEnds } from './tree-ends';

export class BgpInstance implements TreeSender {
  readonly members: Map<string, Member> = new Map();
  readonly roots: SelectiveRoots;
  readonly leaves: SelectiveLeaves;
  inclusive: RootedTree | undefined;
  private memberAddresses: ReadonlySet<Address> = new Set();
  /** A spoke that is a member would get each frame twice, and its own back, so we root no tree. */
  private spokeMember: Address | undefined;
  private readonly ends: TreeEnds;
  private readonly signalling: Signalling;
  private readonly holding: Holding = new Holding();
  private readonly dirtyGroups: Set<GroupKey> = new Set();
  private membersAreDirty: boolean = false;
  private routersAreDirty: boolean = false;
  private readonly task: DeferredTask;
  private readonly deadlines: Deadlines<GroupKey>;
  private readonly subscription: Subscription;

  constructor(
    readonly bridge: Bridge,
    public options: VplsBgpOptions,
    private readonly host: VplsBgpHost,
  ) {
    const { clock } = bridge.host.platform;
    this.ends = new TreeEnds(bridge, host);
    this.signalling = new Signalling(bridge, host.outputs.labels, () => this.markAll());
    this.roots = new SelectiveRoots(bridge, host, this.ends);
    this.leaves = new SelectiveLeaves(bridge, host, this.ends);
    this.task = new DeferredTask(clock, () => this.settle());
    this.deadlines = new Deadlines(clock, (group) => this.mark(group));
    this.subscription = bridge.groupChanges$.subscribe((group) => this.mark(group));
    this.subscription.add(bridge.portChanges$.subscribe(() => this.markAll()));
    this.subscription.add(bridge.routerChanges$.subscribe(() => this.markRouters()));
    bridge.trees = this;
  }

  configure(options: VplsBgpOptions): void {
    if (!sameData(options, this.options)) this.options = options;
    this.markAll();
  }

  import({ key, route, paths }: RouteChange): void {
    const { address } = this.host;
    const pathWith = (targets: readonly RouteTarget[]): ImportedPath | undefined =>
      paths.find(
        ({ local, nextHop, attributes }) =>
          !local &&
          nextHop !== address &&
          attributes.routeTargets?.some((target) => targets.includes(target)),
      );
    const path = pathWith(this.options.routeTargets);
    if ('veId' in route || 'peAddress' in route) {
      if (path) this.members.set(key, { route, path });
      else if (!this.members.delete(key)) return;
      this.membersAreDirty = true;
      this.task.request();
    } else if ('routeType' in route && route.routeType === 3) {
      if (!this.leaves.hear(key, route, path, this.options)) return;
      this.dirtyGroups.add(route.group);
      this.task.request();
    } else if ('routeKey' in route && route.routeKey.routeType === 3) {
      const isOurs = route.routeKey.rd === this.options.rd && route.routeKey.originator === address;
      this.roots.setLeaf(key, route, isOurs && pathWith([addressTarget(address, 0)]) !== undefined);
      if (isOurs) this.mark(route.routeKey.group);
    }
  }

  /** A mesh peer that BGP has not shown to be a member would miss what goes on a tree. */
  stranger(): Address | undefined {
    for (const [peer, { spoke }] of this.bridge.pseudowires)
      if (!spoke && !this.memberAddresses.has(peer)) return peer;
    return undefined;
  }

  treeFor(flow: Flow | undefined): TunnelPort | undefined {
    if (this.stranger()) return undefined;
    const now = this.bridge.host.platform.clock.now();
    const usable = (group: GroupKey, source: Address | Wildcard): RootedTree | undefined => {
      const binding = this.roots.bindings.get(group, source);
      return binding && binding.usableAt <= now ? binding : undefined;
    };
    // An (S,G) whose tree is down skips the (*,G) tree, which its receivers may have left.
    const specific = flow && (usable(flow.group, flow.source) ?? usable(flow.group, WILDCARD));
    return [specific, usable(WILDCARD, WILDCARD), this.inclusive].find(
      (tree) => tree && this.host.tunnels.find('root', tree.port.tunnel)?.state === 'up',
    )?.port;
  }

  incoming(): Iterable<JoinedTree> {
    return this.ends.joined();
  }

  stop(): void {
    this.subscription.unsubscribe();
    this.task.stop();
    this.deadlines.clear();
    this.bridge.trees = undefined;
    this.signalling.stop();
    this.roots.stop();
    this.leaves.stop();
    this.holding.replace([]);
    this.host.flushSoon();
  }

  private mark(group: GroupKey): void {
    if (this.options.selective.length === 0 && this.leaves.heard.size === 0) return;
    this.dirtyGroups.add(group);
    this.task.request();
  }

  private markAll(): void {
    this.membersAreDirty = true;
    this.task.request();
  }

  private markRouters(): void {
    if (this.leaves.heard.size === 0) return;
    this.routersAreDirty = true;
    this.task.request();
  }

  private settle(): void {
    const everything = this.membersAreDirty || this.routersAreDirty;
    if (this.membersAreDirty) this.settleMembers();
    // The pseudowires that it has just changed need no second look.
    this.membersAreDirty = false;
    this.routersAreDirty = false;
    const hasGroups =
      this.options.selective.length + this.leaves.heard.size + this.roots.bindings.size > 0;
    if (this.dirtyGroups.size > 0 || (everything && hasGroups)) this.settleGroups(everything);
    this.host.flushSoon();
  }

  private settleMembers(): void {
    const { options, bridge } = this;
    const { address, outputs } = this.host;
    // RFC 4761 §3.3: a PE that has lost all its sites withdraws its label blocks.
    const isCutOff =
      options.veId !== undefined &&
      bridge.options.circuits.length > 0 &&
      [...bridge.ports.values()].every(({ kind }) => kind === 'mesh');
    const claims: Claim[] = [];
    const members = isCutOff ? [] : [...this.members.values()];
    this.memberAddresses = new Set(members.map(({ path }) => path.nextHop));
    this.findSpokeMember();
    const blocks = this.signalling.update(options, members);
    this.inclusive =
      options.inclusive && !isCutOff && !this.spokeMember
        ? this.ends.root(
            options.rd,
            options.inclusive,
            'inclusive',
            [...this.memberAddresses],
            claims,
          )
        : undefined;
    for (const { path } of members) this.ends.join(path, path.nextHop, claims);

    const { controlWord, mtu } = bridge.options;
    const info = encodeLayer2Info({
      encapsulation: VPLS_ENCAPSULATION,
      controlWord,
      sequenced: false,
      mtu,
    });
    const attributes = {
      routeTargets: [...options.routeTargets],
      otherExtendedCommunities: options.veId === undefined ? undefined : [info],
      pmsiTunnel: this.inclusive?.pmsi,
    };
    const routes =
      options.veId === undefined ? [{ rd: options.rd, peAddress: this.host.routerId }] : blocks;
    for (const route of isCutOff ? [] : routes)
      claims.push(outputs.originate({ family: 'l2vpn-vpls', route, nextHop: address, attributes }));
    this.holding.replace(claims);
  }

  private findSpokeMember(): void {
    const { options, bridge } = this;
    const hasTrees = options.inclusive !== undefined || options.selective.length > 0;
    const peer = bridge.options.pseudowires.find(
      (one) => hasTrees && one.spoke && this.memberAddresses.has(one.peer),
    )?.peer;
    if (peer && peer !== this.spokeMember)
      bridge.host.log('warn', 'no tree is used while a spoke is a member: remove its bgp key', {
        vpls: bridge.options.name,
        peer,
      });
    this.spokeMember = peer;
  }

  private settleGroups(everything: boolean): void {
    const { roots, leaves, bridge } = this;
    const options = this.spokeMember ? { ...this.options, selective: [] } : this.options;
    const groups = new Set<GroupKey>([WILDCARD, ...this.dirtyGroups]);
    this.dirtyGroups.clear();
    const all = bridge.snoopers.flatMap((snooper) => [...snooper.trees()]);
    if (everything) {
      for (const group of [
        ...roots.bindings.keys(),
        ...roots.waiting,
        ...leaves.heard.keys(),
        ...all.map(({ tree }) => tree.group),
      ])
        groups.add(group);
    }
    const snooped = new Map<GroupKey, typeof all>([[WILDCARD, all]]);
    for (const entry of all)
      if (groups.has(entry.tree.group)) obtain(snooped, entry.tree.group, () => []).push(entry);
    let hasRoom = false;
    for (const group of groups) {
      const entries = snooped.get(group) ?? [];
      const asked = entries.filter(({ ports }) =>
        ports.some((name) => bridge.ports.get(name)?.kind === 'mesh'),
      );
      if (
        roots.update(
          options,
          group,
          asked.map(({ tree }) => tree),
        )
      )
        hasRoom = true;
      this.deadlines.set(
        group,
        leaves.update(
          group,
          entries.map(({ tree }) => tree),
        ),
      );
    }
    if (hasRoom) for (const group of roots.waiting) this.mark(group);
    for (const group of leaves.admissible()) this.mark(group);
  }
}
