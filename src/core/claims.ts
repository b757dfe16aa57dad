import { compareText, NestedMap } from './collections';

const NONE: readonly never[] = [];

/** A share in something that lasts as long as anyone holds a share. */
export interface Claim {
  release(): void;
}

export interface Lease<Value> extends Claim {
  readonly value: Value;
}

/** The claims of one owner. New ones are taken before the old go, so what both need survives. */
export class Holding {
  private claims: readonly Claim[] = NONE;

  replace(claims: readonly Claim[]): void {
    for (const claim of this.claims) claim.release();
    // The copy sheds the spare room that `push` reserves.
    this.claims = claims.length > 0 ? claims.slice() : NONE;
  }
}

interface Entry<Value> {
  readonly scope: string;
  readonly key: string;
  variants: readonly Variant<Value>[];
  published: Value | undefined;
  publishedSignature: string | undefined;
}

class Variant<Value> implements Claim {
  count: number = 0;

  constructor(
    readonly value: Value,
    readonly signature: string,
    private readonly entry: Entry<Value>,
    private readonly changed: Set<Entry<Value>>,
  ) {}

  release(): void {
    if (--this.count > 0) return;
    const { variants } = this.entry;
    this.entry.variants =
      variants.length === 1 ? NONE : variants.filter((variant) => variant !== this);
    this.changed.add(this.entry);
  }
}

export interface Change<Value> {
  readonly key: string;
  /** Undefined once nobody wants it. */
  readonly value: Value | undefined;
  readonly previous: Value | undefined;
}

/**
 * What many owners want to exist, by key, as plain data. `flush` reports the net difference, and
 * it does not depend on the order in which claims were made.
 */
export class Claims<Value> {
  private readonly entries: NestedMap<string, string, Entry<Value>> = new NestedMap();
  private readonly changed: Set<Entry<Value>> = new Set();

  /** `merge` settles differing claims to one key. It gets them in a fixed order. */
  constructor(private readonly merge: (values: Value[]) => Value = (values): Value => values[0]) {}

  /** Two values of one key are the same if their signatures are. Each `scope` has its own keys. */
  acquire(
    key: string,
    value: Value,
    signature: string = JSON.stringify(value),
    scope: string = '',
  ): Claim {
    let entry = this.entries.get(scope, key);
    if (!entry) {
      entry = { scope, key, variants: NONE, published: undefined, publishedSignature: undefined };
      this.entries.set(scope, key, entry);
    }
    let variant = entry.variants.find((other) => other.signature === signature);
    if (!variant) {
      variant = new Variant(value, signature, entry, this.changed);
      entry.variants = entry.variants.length === 0 ? [variant] : entry.variants.concat(variant);
      this.changed.add(entry);
    }
    variant.count++;
    return variant;
  }

  flush(): Change<Value>[] {
    const changes: Change<Value>[] = [];
    for (const entry of this.changed) {
      const { key, variants, published: previous } = entry;
      let value = variants.at(0)?.value;
      let signature = variants.at(0)?.signature;
      if (variants.length === 0) this.entries.set(entry.scope, key, undefined);
      if (variants.length > 1) {
        const sorted = variants.toSorted((one, other) =>
          compareText(one.signature, other.signature),
        );
        value = this.merge(sorted.map((variant) => variant.value));
        signature = JSON.stringify(value);
      }
      if (signature === entry.publishedSignature) continue;
      entry.published = value;
      entry.publishedSignature = signature;
      changes.push({ key, value, previous });
    }
    this.changed.clear();
    return changes;
  }
}

/** How many freed values an allocator of tunnel identifiers keeps from other keys. */
export const RESTING_VALUES = 4096;

/** Hands each key a value that no other key has, for as long as the key is claimed. */
export class Allocator<Value> {
  private readonly leases: Map<string | number, Lease<Value> & { count: number }> = new Map();
  private readonly taken: Set<Value> = new Set();
  /** With the key that had each, the oldest first. */
  private readonly resting: Map<Value, string | number> = new Map();

  /** The last `memory` freed values go to another key only if no other is left: peers may still hold them. */
  constructor(private readonly memory: number = 0) {}

  /** Tries `candidate(0)` up to `candidate(size - 1)`. Returns undefined if all are taken. */
  acquire(
    key: string | number,
    size: number,
    candidate: (attempt: number) => Value,
  ): Lease<Value> | undefined {
    const held = this.leases.get(key);
    if (held) {
      held.count++;
      return held;
    }
    let lastResort: Value | undefined;
    for (let attempt = 0; attempt < size; attempt++) {
      const value = candidate(attempt);
      if (this.taken.has(value)) continue;
      if ((this.resting.get(value) ?? key) === key) return this.lease(key, value);
      lastResort ??= value;
    }
    return lastResort === undefined ? undefined : this.lease(key, lastResort);
  }

  private lease(key: string | number, value: Value): Lease<Value> {
    const lease = {
      value,
      count: 1,
      release: (): void => {
        if (--lease.count > 0) return;
        this.leases.delete(key);
        this.taken.delete(value);
        if (this.memory === 0) return;
        this.resting.set(value, key);
        if (this.resting.size > this.memory)
          this.resting.delete(this.resting.keys().next().value ?? value);
      },
    };
    this.leases.set(key, lease);
    this.taken.add(value);
    this.resting.delete(value);
    return lease;
  }
}
