/** GRE tunnels along the provider's PIM trees (RFC 6513 §6.4.1, §12.1.1; RFC 6514 §5). */
import { Subject, type Subscription } from 'rxjs';
import { type Address, isLinkLocalGroup, isMulticast, isUnicast, versionOf } from '../core/address';
import type { Change } from '../core/claims';
import { NestedMap, unique } from '../core/collections';
import { type Tree, WILDCARD } from '../core/flow';
import type { TunnelId } from '../core/tunnel';
import { VIRTUAL } from '../forwarding/hooks';
import type { ForwardingTable } from '../forwarding/table';
import type { Members } from '../pim/router/api';
import { upstreamState } from '../pim/router/plans';
import type { PimRouter } from '../pim/router/router';
import { down, type TunnelDriver } from './driver';
import type { TunnelRequest, TunnelStatus } from './request';

type PimTunnel = Extract<TunnelId, { sender: Address }>;
type PimRequest = TunnelRequest & { readonly tunnel: PimTunnel };

function isPim(request: TunnelRequest | undefined): request is PimRequest {
  return request !== undefined && 'sender' in request.tunnel;
}

/** BGP names a sparse tunnel's sender, so its leaves need no shared tree to find it. */
function treeOf({ type, sender, group }: PimTunnel): Tree {
  return { source: type === 'pim-bidir' ? WILDCARD : sender, group };
}

export class PimTunnels implements TunnelDriver {
  readonly changes$: Subject<readonly string[]> = new Subject();
  /** By group, and then by role and name. */
  private readonly requests: NestedMap<Address, string, PimRequest> = new NestedMap();
  private router: PimRouter | undefined;
  private subscription: Subscription | undefined;

  constructor(
    private readonly address: Address,
    private readonly forwarding: ForwardingTable,
  ) {}

  /** Without a router, PIM is off. */
  use(router: PimRouter | undefined): void {
    if (router === this.router) return;
    this.router = router;
    this.subscription?.unsubscribe();
    this.subscription = router?.trees.changes$.subscribe((groups) => this.announce(groups));
    const groups = [...this.requests.keys()];
    for (const group of groups) this.install(group);
    this.announce(groups);
  }

  apply(changes: readonly Change<TunnelRequest>[]): void {
    const groups = new Set<Address>();
    for (const { key, value, previous } of changes) {
      const request = value ?? previous;
      if (!isPim(request)) continue;
      const { group } = request.tunnel;
      this.requests.set(group, key, value && request);
      groups.add(group);
      if (!this.requests.values(group).some(({ name }) => name === request.name))
        this.forwarding.setGre(request.name, undefined);
    }
    for (const group of groups) this.install(group);
  }

  statusOf(request: TunnelRequest): TunnelStatus {
    const { router } = this;
    if (!router || !isPim(request))
      return { state: 'not-signalled', detail: 'PIM is off: add "pim: { interfaces: all }"' };
    const { type, sender, group } = request.tunnel;
    const refusal = this.refusalOf(request.tunnel);
    if (refusal !== undefined) return down(refusal);
    const view = router.trees.view(group);
    if (type === 'pim-bidir' && view.mode !== 'bidir')
      return down(`${group} has no bidirectional RP: add one to pim.rendezvous-points`);
    if (type !== 'pim-bidir' && view.mode === 'bidir')
      return down(`${group} is bidirectional here: use pim-bidir, or another provider-group`);
    const tree = router.trees.find(treeOf(request.tunnel));
    const outgoing = tree?.plan.entry?.outgoing.filter((name) => name !== VIRTUAL.tunnels) ?? [];
    if (type !== 'pim-bidir' && sender === this.address) {
      if (outgoing.length === 0) return { state: 'no-leaves', detail: 'no router has joined it' };
      return { state: 'up', detail: `we send it on ${outgoing.join(', ')}` };
    }
    const root = type === 'pim-bidir' ? `the RP ${view.rp}` : sender;
    const { neighbor, rpf } = tree?.plan ?? {};
    switch (tree && upstreamState(view, tree)) {
      case 'joined':
        return {
          state: 'up',
          detail: `we have joined it through ${neighbor} on ${rpf?.interface}`,
        };
      case 'root':
        return { state: 'up', detail: `${root} is here or on a link of ours` };
      case 'no-route':
        return down(`there is no route to ${root}`);
      case 'no-neighbor':
        return down(
          type === 'pim-bidir'
            ? `no designated forwarder is elected on ${rpf?.interface}`
            : `the next hop to ${root}, ${rpf?.neighbor} on ${rpf?.interface}, is no PIM neighbor`,
        );
      default:
        return down(
          router.trees.isStarved(group)
            ? 'PIM holds as many routes as pim.limit allows'
            : 'it is being set up',
        );
    }
  }

  /** Another PE's route may name anything. */
  private refusalOf({ sender, group }: PimTunnel): string | undefined {
    if (!isMulticast(group) || isLinkLocalGroup(group))
      return `${group} is not a group that routers forward`;
    if (!isUnicast(sender)) return `its sender ${sender} is not a unicast address`;
    return undefined;
  }

  private install(group: Address): void {
    const { router, address } = this;
    const requests = this.requests
      .values(group)
      .filter(({ tunnel }) => this.refusalOf(tunnel) === undefined);
    const joined = requests.filter(
      ({ role, tunnel }) => role === 'leaf' || tunnel.type === 'pim-bidir',
    );
    const received = new Set(joined.map(({ name }) => name));
    const sources = joined.flatMap(({ tunnel }) =>
      tunnel.type === 'pim-bidir' ? [] : tunnel.sender,
    );
    const isShared = sources.length < joined.length;
    const members: Members = isShared
      ? { mode: 'exclude', sources: [], joined: sources }
      : { mode: 'include', sources };
    router?.setMembers(VIRTUAL.tunnels, group, joined.length > 0 ? members : undefined);
    for (const { name, tunnel } of requests) {
      const isBidirectional = tunnel.type === 'pim-bidir';
      const maySend =
        (isBidirectional || tunnel.sender === address) && versionOf(group) === versionOf(address);
      this.forwarding.setGre(
        name,
        router && {
          group,
          source: maySend ? address : undefined,
          // Other VPNs may use the group too, so only the sender tells whose a packet is.
          from: received.has(name) ? tunnel.sender : undefined,
        },
      );
    }
  }

  private announce(groups: readonly Address[]): void {
    const names = groups.flatMap((group) => this.requests.values(group).map(({ name }) => name));
    if (names.length > 0) this.changes$.next(unique(names));
  }
}
