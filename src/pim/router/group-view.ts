/** The macros of RFC 7761 §4.1.5 and §4.6 for one group, as questions about one interface. */
import { type Address, type IpVersion, unspecifiedAddress, versionOf } from '../../core/address';
import { obtain } from '../../core/collections';
import { type Tree, WILDCARD } from '../../core/flow';
import { contains } from '../../core/prefix';
import { VIRTUAL } from '../../forwarding/hooks';
import type { PimLink } from '../link';
import type { Rpf } from './api';
import type { RouterContext } from './context';
import type { RouterInterface } from './interface';
import { type Bid, INFINITE, isBetter, isInfinite, metricOf } from './metric';
import type { GroupState, TreeState } from './state';

export class GroupView {
  readonly group: Address;
  readonly version: IpVersion;
  readonly mode: 'ssm' | 'sparse' | 'bidir';
  readonly rp: Address | undefined;
  readonly isRp: boolean;
  /** At a sparse group's RP, it is the register tunnel. */
  readonly towardRp: Rpf | undefined;
  readonly interfaces: readonly RouterInterface[];
  private readonly routes: Map<Address, Rpf | undefined> = new Map();

  constructor(
    readonly context: RouterContext,
    readonly state: GroupState,
  ) {
    const { rps, surroundings } = context;
    const point = rps.find(state.group);
    this.group = state.group;
    this.version = versionOf(state.group);
    this.mode = point?.mode ?? (rps.isSsm(state.group) ? 'ssm' : 'sparse');
    this.rp = point?.address;
    this.isRp = point !== undefined && surroundings.isLocal(point.address);
    this.interfaces = [...context.interfaces.values()];
    if (point?.mode === 'bidir') this.towardRp = wayToRpa(context, point.address);
    else
      this.towardRp = this.isRp
        ? { interface: VIRTUAL.register, metric: 0 }
        : point && surroundings.rpf(point.address);
  }

  get shared(): TreeState | undefined {
    return this.state.trees.get(WILDCARD);
  }

  rpf({ source }: Tree): Rpf | undefined {
    return source === WILDCARD
      ? this.towardRp
      : obtain(this.routes, source, () => this.context.surroundings.rpf(source));
  }

  link(name: string | undefined): PimLink | undefined {
    return this.context.interfaces.get(name ?? '')?.links.get(this.version);
  }

  isDr(name: string): boolean {
    return this.context.interfaces.get(name)?.isDr(this.version) === true;
  }

  where(test: (name: string) => boolean): string[] {
    return this.interfaces.map(({ name }) => name).filter(test);
  }

  isJoined(source: Tree['source'], name: string): boolean {
    return this.link(name)?.downstream.isJoined({ source, group: this.group }) === true;
  }

  /** pim_include(*,G). */
  hasMembers(name: string): boolean {
    if (this.mode === 'ssm' || !this.state.members.get(name)?.excluded) return false;
    return (
      (this.isDr(name) && !this.hasLost(this.shared, name)) ||
      this.shared?.asserts.get(name)?.isOurs === true
    );
  }

  /** immediate_olist. */
  isImmediate(tree: TreeState, name: string): boolean {
    return this.asksFor(tree, name) && !this.hasLost(tree, name);
  }

  /** inherited_olist(S,G,rpt). */
  isOnSharedTree(tree: TreeState, name: string): boolean {
    const isExempt =
      name === this.towardRp?.interface || (tree.spt && name === this.rpf(tree)?.interface);
    return this.inherits(tree, name) && (isExempt || tree.asserts.get(name)?.isOurs !== false);
  }

  /** inherited_olist(S,G). */
  isInherited(tree: TreeState, name: string): boolean {
    return (
      (this.isOnSharedTree(tree, name) || this.asksFor(tree, name)) && !this.hasLost(tree, name)
    );
  }

  /** RPF'. An RP or a tunnel's sender on our own link is a router, and must be joined too. */
  neighbor(tree: TreeState): Address | undefined {
    const rpf = this.rpf(tree);
    const hop = rpf?.neighbor ?? (tree.source === WILDCARD ? this.rp : tree.source);
    if (!rpf || !hop) return undefined;
    const assert = tree.asserts.get(rpf.interface);
    return assert?.isOurs === false
      ? assert.winner.address
      : this.link(rpf.interface)?.neighbors.find(hop)?.address;
  }

  hasRoute(tree: Tree): boolean {
    return !isInfinite(metricOf(this.rpf(tree)));
  }

  couldAssert(tree: TreeState, name: string): boolean {
    // Without a route our bid is infinite, and two such routers would answer each other forever.
    if (!this.hasRoute(tree) || name === this.rpf(tree)?.interface) return false;
    if (tree.source === WILDCARD) return this.asksFor(tree, name);
    return tree.spt && (this.inherits(tree, name) || this.asksFor(tree, name));
  }

  /** AssertTrackingDesired. */
  tracksAsserts(tree: TreeState, name: string): boolean {
    const { source } = tree;
    const members = this.state.members.get(name);
    const isWanted =
      source === WILDCARD ? members?.excluded !== undefined : members?.included.has(source);
    if (isWanted && this.isDr(name)) return true;
    if (this.asksFor(tree, name) || this.inherits(tree, name)) return true;
    if (name === this.rpf(tree)?.interface && tree.plan.isJoinDesired) return true;
    return (
      name === this.towardRp?.interface && !tree.spt && this.shared?.plan.isJoinDesired === true
    );
  }

  /** my_assert_metric. */
  ownBid(tree: TreeState, name: string): Bid {
    const basis = [tree, this.shared].find((one) => one && this.couldAssert(one, name));
    return basis
      ? this.bidFor(basis, name)
      : { ...INFINITE, rpt: true, address: this.addressOn(name) };
  }

  private bidFor(tree: TreeState, name: string): Bid {
    return {
      ...metricOf(this.rpf(tree)),
      rpt: tree.source === WILDCARD,
      address: this.addressOn(name),
    };
  }

  private addressOn(name: string): Address {
    return this.link(name)?.address ?? unspecifiedAddress(this.version);
  }

  /** In a routing loop, our upstream neighbor's joins and our own would chase each other's prunes forever. */
  private isJoinedFromBelow(tree: TreeState, name: string): boolean {
    if (!this.isJoined(tree.source, name)) return false;
    const rpf = this.rpf(tree);
    const neighbors = name === rpf?.interface ? this.link(name)?.neighbors : undefined;
    return !(rpf?.neighbor && neighbors?.size === 1 && neighbors.find(rpf.neighbor));
  }

  /** joins (+) pim_include. */
  private asksFor(tree: TreeState, name: string): boolean {
    const { source } = tree;
    if (source === WILDCARD)
      return this.hasMembers(name) || (this.mode !== 'ssm' && this.isJoinedFromBelow(tree, name));
    if (this.isJoinedFromBelow(tree, name)) return true;
    if (!this.state.members.get(name)?.included.has(source)) return false;
    return (
      (this.isDr(name) && !this.hasLost(tree, name)) || tree.asserts.get(name)?.isOurs === true
    );
  }

  /** The shared tree's interfaces that want this source, whatever the source's own Asserts say. */
  private inherits({ source, group }: Tree, name: string): boolean {
    if (source === WILDCARD || this.mode === 'ssm' || this.hasLost(this.shared, name)) return false;
    if (this.isJoined(WILDCARD, name) && !this.link(name)?.downstream.isPruned({ source, group }))
      return true;
    return this.hasMembers(name) && !this.state.members.get(name)?.excluded?.has(source);
  }

  /** lost_assert. */
  private hasLost(tree: TreeState | undefined, name: string): boolean {
    const assert = tree?.asserts.get(name);
    if (!tree || !assert || assert.isOurs || name === this.rpf(tree)?.interface) return false;
    return tree.source === WILDCARD || isBetter(assert.winner, this.bidFor(tree, name));
  }
}

/** RFC 5015 §3.3.1: an RPA is on a link, whoever has it, or else is a loopback that leads nowhere. */
export function wayToRpa(
  { interfaces, surroundings }: RouterContext,
  rpa: Address,
): Rpf | undefined {
  const elsewhere = surroundings.rpaElsewhere?.(rpa);
  if (elsewhere) return elsewhere;
  for (const { name, options } of interfaces.values()) {
    if (options.link?.addresses.some(({ subnet }) => contains(subnet, rpa)))
      return { interface: name, metric: 0 };
  }
  return surroundings.isLocal(rpa)
    ? { interface: VIRTUAL.register, metric: 0 }
    : surroundings.rpf(rpa);
}
