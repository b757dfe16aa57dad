import type { Interests } from '../../bgp/constraint/local-memberships';
import type { LocalRoute } from '../../bgp/rib/rib';
import type { ImportedPath } from '../../bgp/route-changes';
import type { VplsRoute } from '../../bgp/wire/vpls-route';
import type { Address } from '../../core/address';
import type { Claim, Lease } from '../../core/claims';
import { unique } from '../../core/collections';
import type { Label } from '../../core/label';
import type { TunnelId } from '../../core/tunnel';
import { addressTarget, type RouteDistinguisher } from '../../core/vpn-identifiers';
import type { LabelPool } from '../../forwarding/labels';
import type { TunnelRequest } from '../../tunnels/request';
import type { Tunnels } from '../../tunnels/tunnels';
import type { VplsOptions } from '../options';
import type { TreeOptions } from './options';
import type { TreeReceivers } from './tree-receivers';

/** What the BGP side of all instances has in common. */
export interface VplsBgpHost {
  readonly address: Address;
  readonly routerId: Address;
  /** Shared with the VRFs. */
  readonly outputs: {
    readonly labels: LabelPool;
    readonly contextLabels: {
      acquire(root: Address, label: Label, tunnel: string, user: string): Claim;
    };
    originate(route: LocalRoute): Claim;
    request(request: TunnelRequest): Claim;
  };
  readonly tunnels: Tunnels;
  readonly treeReceivers: TreeReceivers;
  readonly treeIds: {
    tunnel(rd: RouteDistinguisher, options: TreeOptions, carried: string): Lease<TunnelId>;
    label(rd: RouteDistinguisher): Lease<Label> | undefined;
  };
  /** Publishes the claims on `outputs`. */
  flushSoon(): void;
}

/** Another PE's A-D route of the L2VPN family. */
export interface Member {
  readonly route: VplsRoute;
  readonly path: ImportedPath;
}

export function withVplsInterests(
  interests: Interests,
  all: readonly VplsOptions[],
  address: Address,
): Interests {
  const instances = all.flatMap(({ bgp }) => bgp ?? []);
  // RFC 7117 §8.2: Leaf A-D routes come with this target.
  const forLeaves = instances.some(({ selective }) => selective.length > 0)
    ? [addressTarget(address, 0)]
    : [];
  return {
    ...interests,
    importTargets: unique([
      ...interests.importTargets,
      ...instances.flatMap((one) => one.routeTargets),
    ]),
    multicastTargets: unique([...interests.multicastTargets, ...forLeaves]),
  };
}
