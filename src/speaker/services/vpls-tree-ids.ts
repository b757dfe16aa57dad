import type { Lease } from '../../core/claims';
import type { Label } from '../../core/label';
import type { TunnelId } from '../../core/tunnel';
import type { RouteDistinguisher } from '../../core/vpn-identifiers';
import { NamedLabels, UPSTREAM_LABELS } from '../../forwarding/labels';
import type { VrfOptions } from '../../mvpn/options';
import type { TunnelIds } from '../../mvpn/tunnel-ids';
import type { TreeOptions } from '../../vpls/bgp/options';

/** Identifiers for the trees that we root. They come from the VRFs' allocator, so none is also a VRF's. */
export class TreeIds {
  private readonly labels: NamedLabels = new NamedLabels(UPSTREAM_LABELS.vplsInstances);
  /** The opaque values that VRFs have fixed by configuration, which the allocator does not know. */
  private reserved: ReadonlySet<string | undefined> = new Set();
  private reservations: readonly (Lease<Label> | undefined)[] = [];

  constructor(private readonly ids: TunnelIds) {}

  avoid(vrfs: readonly VrfOptions[]): void {
    const tunnels = vrfs.flatMap(({ inclusive, selective }) => [
      inclusive,
      ...selective.map((rule) => rule.tunnel),
    ]);
    this.reserved = new Set(tunnels.map(({ opaque }) => opaque));
  }

  /**
   * Where two hashes collide, the order of events must not decide who gets the label: a leaf with a
   * stale route would give one instance's frames to the other.
   */
  reserveLabels(rds: readonly RouteDistinguisher[]): void {
    const old = this.reservations;
    this.reservations = rds.toSorted().map((rd) => this.labels.acquire(rd));
    for (const lease of old) lease?.release();
  }

  /** No VRF has number 0, and no name of a VRF's shared tunnel has a space. */
  tunnel(
    rd: RouteDistinguisher,
    { type, shared, constraints }: TreeOptions,
    carried: string,
  ): Lease<TunnelId> {
    const name = shared === undefined ? `vpls ${rd} ${carried}` : `vpls shared ${shared}`;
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
    return this.labels.acquire(rd);
  }
}
