import type { LocalRoute } from '../bgp/rib/rib';
import type { PathAttributes } from '../bgp/wire/attributes';
import type { JoinRoute } from '../bgp/wire/mvpn-route';
import { formatRoute } from '../bgp/wire/nlri';
import type { Address } from '../core/address';
import { type Claim, Claims } from '../core/claims';
import { obtain } from '../core/collections';
import type { Tree } from '../core/flow';
import type { LabelPool } from '../forwarding/labels';
import type { ForwardingTable } from '../forwarding/table';
import type { Clock } from '../platform/platform';
import { mergeRequests, requestKey, type TunnelRequest } from '../tunnels/request';
import { ContextLabels } from './context-labels';
import type { DatagramBinding, PimWish } from './pe-pim/peering';
import { TunnelIds } from './tunnel-ids';
import { TunnelUsers } from './tunnel-users';

/** One VRF takes a flow from another VRF of the same PE. */
export interface SiblingJoin extends Tree {
  readonly from: string;
  readonly to: string;
}

/** All that the VRFs of a PE want of the world. Several flows or VRFs may want the same thing. */
export class Outputs {
  readonly routes: Claims<LocalRoute> = new Claims();
  readonly tunnels: Claims<TunnelRequest> = new Claims(mergeRequests);
  readonly siblingJoins: Claims<SiblingJoin> = new Claims();
  /** One VRF tells another that a source is active. */
  readonly siblingSources: Claims<SiblingJoin> = new Claims();
  readonly pimWishes: Claims<PimWish> = new Claims();
  readonly spmsiJoins: Claims<DatagramBinding> = new Claims();
  readonly tunnelUsers: TunnelUsers = new TunnelUsers();
  readonly tunnelIds: TunnelIds;
  readonly contextLabels: ContextLabels;
  private lastJoin: { readonly route: JoinRoute; readonly scope: string } | undefined;
  private readonly signatures: WeakMap<PathAttributes, string> = new WeakMap();

  constructor(
    private readonly address: Address,
    readonly labels: LabelPool,
    readonly forwarding: ForwardingTable,
    clock: Clock,
  ) {
    this.contextLabels = new ContextLabels(forwarding);
    this.tunnelIds = new TunnelIds(address, clock);
  }

  originate(local: LocalRoute): Claim {
    const { family, route, border } = local;
    if ('routeType' in route && (route.routeType === 6 || route.routeType === 7) && !border)
      return this.routes.acquire(route.group, local, this.signatureOf(local), this.scopeOf(route));
    return this.routes.acquire(`${border ? 'border ' : ''}${family} ${formatRoute(route)}`, local);
  }

  request(request: TunnelRequest): Claim {
    return this.tunnels.acquire(requestKey(request.role, request.name), request);
  }

  wish(wish: PimWish): Claim {
    return this.pimWishes.acquire(`${wish.vrf} ${wish.source} ${wish.group} ${wish.rpt}`, wish);
  }

  announce(binding: DatagramBinding): Claim {
    const { vrf, version, source, group } = binding;
    return this.spmsiJoins.acquire(`${vrf} ${version} ${source} ${group}`, binding);
  }

  joinSibling(join: SiblingJoin): Claim {
    return this.siblingJoins.acquire(`${join.from} ${join.to} ${join.source} ${join.group}`, join);
  }

  informSibling(news: SiblingJoin): Claim {
    return this.siblingSources.acquire(
      `${news.from} ${news.to} ${news.source} ${news.group}`,
      news,
    );
  }

  /** All of a join's key but its group. Joins come in runs that share it. */
  private scopeOf(route: JoinRoute): string {
    const { routeType, rd, sourceAs, source } = route;
    const last = this.lastJoin?.route;
    if (
      !this.lastJoin ||
      last?.source !== source ||
      last.rd !== rd ||
      last.sourceAs !== sourceAs ||
      last.routeType !== routeType
    )
      this.lastJoin = { route, scope: [routeType, rd, sourceAs, source].join(' ') };
    return this.lastJoin.scope;
  }

  /** A join's key says all but its next hop and its attributes, which many joins share. */
  private signatureOf(join: LocalRoute): string {
    const { nextHop, attributes } = join;
    return nextHop === this.address
      ? obtain(this.signatures, attributes, () => JSON.stringify(attributes))
      : JSON.stringify(join);
  }
}
