import type { Lease } from '../../core/claims';
import type { Label } from '../../core/label';
import type { TunnelId } from '../../core/tunnel';
import type { RouteDistinguisher } from '../../core/vpn-identifiers';
import { NamedLabels, UPSTREAM_LABELS } from '../../forwarding/labels';
import type { VrfOptions } from '../../mvpn/options';
import type { TunnelIds } from '../../mvpn/tunnel-ids';
import type { TreeOptions } from '../../vpls/bgp/options';
import type { VplsOptions } from '../../vpls/options';

/** What an instance's identifiers are derived from. */
interface Identity {
  readonly instance: string;
  readonly rd: RouteDistinguisher;
  /** Its RD, unless that was another instance's a moment ago. */
  readonly key: string;
  readonly label: Lease<Label> | undefined;
  /** When a reload removed it. */
  goneAt: number | undefined;
}

/** Longer than a leaf keeps the routes of a session that has silently failed. */
const HOLD_DOWN_MS = 600_000;

/** Identifiers for the trees that we root. They come from the VRFs' allocator, so none is also a VRF's. */
export class TreeIds {
  private readonly labels: NamedLabels = new NamedLabels(UPSTREAM_LABELS.vplsInstances);
  /** The opaque values that VRFs have fixed by configuration, which the allocator does not know. */
  private reserved: ReadonlySet<string | undefined> = new Set();
  private identities: readonly Identity[] = [];
  private keys: ReadonlyMap<RouteDistinguisher, string> = new Map();

  constructor(private readonly ids: TunnelIds) {}

  avoid(vrfs: readonly VrfOptions[]): void {
    const tunnels = vrfs.flatMap(({ inclusive, selective }) => [
      inclusive,
      ...selective.map((rule) => rule.tunnel),
    ]);
    this.reserved = new Set(tunnels.map(({ opaque }) => opaque));
  }

  /**
   * A leaf with a stale route must never take one instance's frames for another's. So no instance
   * gets what another had lately, and the order of events does not settle a collision of hashes.
   */
  identify(all: readonly VplsOptions[], now: number): void {
    const wanted = all
      .flatMap(({ name, bgp }) => (bgp ? { instance: name, rd: bgp.rd } : []))
      .sort((one, other) => (one.rd < other.rd ? -1 : 1));
    const isSame = (one: (typeof wanted)[number], other: Identity): boolean =>
      one.instance === other.instance && one.rd === other.rd;
    const kept = this.identities.filter((old) => {
      old.goneAt = wanted.some((one) => isSame(one, old)) ? undefined : (old.goneAt ?? now);
      const isHeld = now - (old.goneAt ?? now) < HOLD_DOWN_MS;
      if (!isHeld) old.label?.release();
      return isHeld;
    });
    for (const one of wanted) {
      if (kept.some((old) => isSame(one, old))) continue;
      const key = kept.some((old) => old.key === one.rd) ? `${one.rd} of ${one.instance}` : one.rd;
      kept.push({ ...one, key, label: this.labels.acquire(key), goneAt: undefined });
    }
    this.identities = kept;
    this.keys = new Map(
      kept.flatMap(({ rd, key, goneAt }) => (goneAt === undefined ? [[rd, key]] : [])),
    );
  }

  /** No VRF has number 0, and no name of a VRF's shared tunnel has a space. */
  tunnel(
    rd: RouteDistinguisher,
    { type, shared, constraints }: TreeOptions,
    carried: string,
  ): Lease<TunnelId> {
    const name =
      shared === undefined ? `vpls ${this.keys.get(rd) ?? rd} ${carried}` : `vpls shared ${shared}`;
    const options = {
      type,
      constraints,
      shared: undefined,
      providerGroups: undefined,
      root: undefined,
      opaque: undefined,
    };
    for (let attempt = 0; ; attempt++) {
      const lease = this.ids.acquire(
        { name, number: 0, rd, exportTargets: [] },
        options,
        `${name} ${attempt}`,
      );
      if (!('opaque' in lease.value && this.reserved.has(lease.value.opaque))) return lease;
      lease.release();
    }
  }

  /** What marks an instance's frames on a shared tree. */
  label(rd: RouteDistinguisher): Lease<Label> | undefined {
    return this.labels.acquire(this.keys.get(rd) ?? rd);
  }
}
