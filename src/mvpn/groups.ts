import type { Address } from '../core/address';
import { isStandardSsmGroup, STANDARD_SSM_RANGES, type Tree, WILDCARD } from '../core/flow';
import { addressAt, contains, type Prefix, prefixSize } from '../core/prefix';
import { PrefixTree } from '../core/prefix-tree';
import type { RendezvousPoint } from './options';

/** What kind each customer group is: source-specific, sparse or bidirectional. */
export class Groups {
  private ssm: readonly Prefix[] = [];
  private tree: PrefixTree<RendezvousPoint> = new PrefixTree();
  /** One for each range of groups. */
  points: readonly RendezvousPoint[] = [];

  /** Of two for the same range, the first wins. */
  configure(ssm: readonly Prefix[], points: readonly RendezvousPoint[]): void {
    this.ssm = ssm;
    this.tree = new PrefixTree();
    this.points = points.filter((point) => {
      if (this.tree.get(point.groups)) return false;
      this.tree.set(point.groups, point);
      return true;
    });
  }

  get hasBidirectional(): boolean {
    return this.points.some(({ mode }) => mode === 'bidir');
  }

  isSsm(group: Address): boolean {
    return isStandardSsmGroup(group) || this.ssm.some((range) => contains(range, group));
  }

  rendezvousFor(group: Address): RendezvousPoint | undefined {
    return this.points.length === 0 || this.isSsm(group)
      ? undefined
      : this.tree.longestMatch(group);
  }

  isBidirectional(group: Address): boolean {
    return this.rendezvousFor(group)?.mode === 'bidir';
  }

  /** A group that stands for a range. Undefined if longer ranges seem to leave it none. */
  memberOf(point: RendezvousPoint): Address | undefined {
    const size = prefixSize(point.groups);
    const samples = Array.from({ length: 17 }, (_, step) =>
      addressAt(point.groups, Math.floor(((size - 1) * step) / 16)),
    );
    return samples.find((group) => this.rendezvousFor(group) === point);
  }

  /** The ranges inside a bidirectional one that are of another kind. */
  holesIn({ groups }: RendezvousPoint): Prefix[] {
    const sparse = this.points.filter(({ mode }) => mode === 'sparse').map((point) => point.groups);
    const others = [...STANDARD_SSM_RANGES, ...this.ssm, ...sparse];
    return others.filter((range) => range !== groups && contains(groups, range));
  }

  /** Why nobody can join this tree, if nobody can. */
  refusalOf({ source, group }: Tree): string | undefined {
    if (source === WILDCARD)
      return this.isSsm(group) ? `${group} is source-specific: name the source` : undefined;
    return this.isBidirectional(group)
      ? `${group} is bidirectional, and has no source trees: use source any`
      : undefined;
  }
}
