/** Being the root or a leaf of an instance's trees (RFC 7117 §4.2, §5). */
import type { ImportedPath } from '../../bgp/route-changes';
import { type PmsiTunnel, providerAddressOf } from '../../bgp/wire/pmsi-tunnel';
import type { Address } from '../../core/address';
import type { Claim } from '../../core/claims';
import { obtain } from '../../core/collections';
import { NO_LABEL } from '../../core/label';
import { formatTunnel } from '../../core/tunnel';
import type { RouteDistinguisher } from '../../core/vpn-identifiers';
import type { TunnelPort } from '../../forwarding/table';
import { sortLeaves } from '../../tunnels/request';
import type { Bridge } from '../bridge';
import { type JoinedTree, pseudowireName } from '../ports';
import type { VplsBgpHost } from './context';
import { TREE_TYPES, type TreeOptions } from './options';

export interface RootedTree {
  readonly pmsi: PmsiTunnel;
  readonly port: TunnelPort;
}

/** Undefined unless it names a tree. With ingress replication, frames come on the pseudowire. */
export function portOf(pmsi: PmsiTunnel | undefined): TunnelPort | undefined {
  if (!pmsi || !TREE_TYPES.some((type) => type === pmsi.tunnel.type)) return undefined;
  return {
    via: 'tunnel',
    tunnel: formatTunnel(pmsi.tunnel),
    ...(pmsi.label !== NO_LABEL && { innerLabels: [pmsi.label] }),
  };
}

/** The methods add what they take to `claims`. */
export class TreeEnds {
  /** One for each tree and label, however many routes name it: a second would double each frame. */
  private readonly takers: Map<string, JoinedTree & { count: number; readonly claim: Claim }> =
    new Map();

  constructor(
    private readonly bridge: Bridge,
    private readonly host: VplsBgpHost,
  ) {}

  joined(): Iterable<JoinedTree> {
    return this.takers.values();
  }

  /** `carried` tells it from the instance's other trees. Only RSVP-TE needs `leaves`. */
  root(
    rd: RouteDistinguisher,
    options: TreeOptions,
    carried: string,
    leaves: readonly Address[],
    claims: Claim[],
  ): RootedTree | undefined {
    const { treeIds, outputs } = this.host;
    const label = options.shared === undefined ? undefined : treeIds.label(rd);
    if (options.shared !== undefined && !label) return undefined;
    const lease = treeIds.tunnel(rd, options, carried);
    const pmsi = {
      leafInformationRequired: false,
      leafInformationRequiredPerFlow: false,
      label: label?.value ?? NO_LABEL,
      tunnel: lease.value,
    };
    const port = portOf(pmsi);
    const request = outputs.request({
      role: 'root',
      name: formatTunnel(lease.value),
      tunnel: lease.value,
      leaves: sortLeaves(leaves.map((address) => ({ address }))),
      constraints: options.constraints,
    });
    claims.push(lease, request, ...(label ? [label] : []));
    return port && { pmsi, port };
  }

  join({ attributes: { pmsiTunnel: pmsi } }: ImportedPath, pe: Address, claims: Claim[]): void {
    const port = portOf(pmsi);
    if (!pmsi || !port) return;
    const { outputs, address } = this.host;
    // An Extended Tunnel ID need not be an address.
    const root = providerAddressOf(pmsi.tunnel) ?? pe;
    if (root === address) return;
    claims.push(
      outputs.request({ role: 'leaf', name: port.tunnel, tunnel: pmsi.tunnel, root }),
      this.take({ port, root: pe }),
    );
    if (port.innerLabels)
      claims.push(
        outputs.contextLabels.acquire(root, pmsi.label, port.tunnel, this.bridge.options.name),
      );
  }

  private take({ port, root }: JoinedTree): Claim {
    const { bridge } = this;
    const key = `${port.tunnel} ${port.innerLabels?.join()}`;
    const taker = obtain(this.takers, key, () => ({
      port,
      root,
      count: 0,
      claim: this.host.treeReceivers.take(port, (frame) =>
        bridge.receiveFrom(pseudowireName(taker.root), frame),
      ),
    }));
    this.takers.set(key, Object.assign(taker, { root, count: taker.count + 1 }));
    return {
      release: (): void => {
        if (--taker.count > 0) return;
        taker.claim.release();
        this.takers.delete(key);
      },
    };
  }
}
