import type { Address } from '../../core/address';
import { NestedMap } from '../../core/collections';
import { formatFlow, type Tree, WILDCARD } from '../../core/flow';
import type { PimLink } from '../../pim/link/link';
import { pimAddress, type PimWish } from './peering';

/** The wishes of the VRFs that share a link. The upstream PE sees one router, so they are summed. */
export class Requests {
  /** By tree, and then by VRF. */
  private readonly joins: NestedMap<string, string, PimWish> = new NestedMap();
  /** By group, and then by source and VRF. */
  private readonly prunes: NestedMap<Address, string, PimWish> = new NestedMap();
  private readonly counts: Map<string, number> = new Map();

  /** `peers` are those of this PE's other VRFs on the same LAN, which speak from the same address. */
  constructor(
    private readonly link: PimLink,
    private readonly peers: () => Requests[] = () => [],
  ) {}

  get vrfs(): string[] {
    return [...this.counts.keys()];
  }

  of(vrf: string): PimWish[] {
    const joins = [...this.joins.keys()].flatMap((key) => this.joins.values(key));
    const prunes = [...this.prunes.keys()].flatMap((group) => this.prunes.values(group));
    return [...joins, ...prunes].filter((wish) => wish.vrf === vrf);
  }

  set(wish: PimWish, on: boolean): void {
    const { vrf, source, group } = wish;
    const count = (this.counts.get(vrf) ?? 0) + (on ? 1 : -1);
    if (count > 0) this.counts.set(vrf, count);
    else this.counts.delete(vrf);
    if (wish.rpt) {
      this.prunes.set(group, `${source} ${vrf}`, on ? wish : undefined);
      for (const one of [this, ...this.peers()]) one.updatePrune(wish);
      return;
    }
    // A PE does not hear its own prune, so no other VRF of ours could override it.
    if (!on && this.peers().some((peer) => peer.joinsLike(wish).length > 0))
      this.link.upstream.forget(wish);
    this.joins.set(formatFlow(wish), vrf, on ? wish : undefined);
    const first = this.joins.values(formatFlow(wish)).at(0);
    const neighbor = first && pimAddress(first.upstreamPe, this.link.version);
    const rp = source === WILDCARD ? first?.root : undefined;
    this.link.upstream.set(wish, neighbor && { neighbor, rp });
    if (source !== WILDCARD) return;
    for (const one of [this, ...this.peers()])
      for (const prune of one.prunes.values(group)) one.updatePrune(prune);
  }

  private joinsLike(wish: PimWish): PimWish[] {
    return this.joins
      .values(formatFlow(wish))
      .filter(({ upstreamPe }) => upstreamPe === wish.upstreamPe);
  }

  private updatePrune({ source, group }: Tree): void {
    if (source === WILDCARD) return;
    const joined = this.joins.values(formatFlow({ source: WILDCARD, group }));
    const prunes = (one: Requests, wishes: readonly PimWish[]): boolean =>
      wishes.every(({ vrf }) => one.prunes.get(group, `${source} ${vrf}`));
    const isPruned =
      joined.length > 0 &&
      prunes(this, joined) &&
      this.peers().every((peer) => prunes(peer, peer.joinsLike(joined[0])));
    this.link.upstream.setSharedPrune({ source, group }, isPruned);
  }
}
