import { type Address, type IpVersion, unmapIpv4 } from '../../core/address';
import { Holding } from '../../core/claims';
import { sameData } from '../../core/collections';
import { type Flow, type Tree, WILDCARD } from '../../core/flow';
import type { IpPacket } from '../../core/ip';
import type { TunnelPort } from '../../forwarding/table';
import { PimLink } from '../../pim/link/link';
import type { NeighborEvent } from '../../pim/link/options';
import type { LeafRequest } from '../../tunnels/request';
import { type AdRoute, bindingKey, isBidirectional, openGroupOf } from '../ad-route';
import { isOtherVpn } from '../extranet';
import { leafRequest } from '../leaves';
import type { Vrf } from '../vrf';
import { Announcer } from './announcer';
import { Asserts } from './asserts';
import { type Listener, type PePimContext, tunnelLink } from './context';
import { HeardBindings } from './heard-bindings';
import { type PePimOptions, PIM_JOIN } from './options';
import { type Peering, pimAddress } from './peering';
import { Repeats } from './repeats';
import { Requests } from './requests';
import { controlPort, memberPorts, pimJoinName } from './wishes';

/**
 * A VRF's PIM instance for one IP version, on its own default PMSI: the inclusive tunnels of the
 * VPN as one LAN (RFC 6513 §5.2), or our MS-PMSI. The other PEs' joins arrive here.
 */
export class Instance implements Listener, Peering {
  readonly link: PimLink;
  readonly requests: Requests;
  readonly asserts: Asserts;
  readonly announcer: Announcer;
  readonly heard: HeardBindings;
  /** The first is the one that we send on. */
  ports: readonly TunnelPort[] = [];
  pmsi: AdRoute | undefined;
  private held: LeafRequest | undefined;
  private readonly repeats: Repeats;
  private readonly holding: Holding = new Holding();

  constructor(
    private readonly context: PePimContext,
    readonly vrf: Vrf,
    readonly version: IpVersion,
  ) {
    const { platform } = context;
    const send = (packet: IpPacket): void => this.pmsi && context.send(this.ports[0], packet);
    this.link = new PimLink(
      tunnelLink(`${vrf.options.name} PMSI`, context, send),
      version,
      platform,
      {
        downstreamChanged: (tree): void => this.setDownstream(tree),
        neighborChanged: (address, event): void => this.neighborChanged(address, event),
        message: (message, { source }): void => {
          if (message.type === 'assert') this.asserts.receive(message, source);
        },
        discarded: (reason): void => context.discarded(reason),
        acceptsJoin: (tree): boolean => this.acceptsJoin(tree),
      },
    );
    this.requests = new Requests(this.link, () =>
      vrf.peers().flatMap(({ peerings }) => {
        const peer = peerings.get(version);
        return peer instanceof Instance ? peer.requests : [];
      }),
    );
    this.asserts = new Asserts(vrf, this.link, () => this.pmsi);
    this.announcer = new Announcer(platform.clock, this.link);
    this.heard = new HeardBindings(context, vrf, version);
    this.repeats = new Repeats(platform.clock, () => {
      this.link.greet();
      this.link.upstream.refreshAll();
      this.asserts.repeat();
      this.announcer.repeat();
    });
    vrf.peerings.set(version, this);
  }

  /** PEs that join on a bidirectional tunnel send no Hellos there. */
  private get isOpen(): boolean {
    return this.pmsi !== undefined && isBidirectional(this.pmsi);
  }

  /** Follows the VRF's options and A-D routes. */
  update({ helloInterval, joinInterval, maxStates }: PePimOptions): void {
    const { vrf, context, ports: previous } = this;
    this.pmsi = vrf.pmsis.defaultPmsi(this.version, undefined);
    this.heard.forget((pe) => vrf.installed.from(pe, bindingKey(this.version)).length === 0);
    const { isOpen, pmsi } = this;
    const { generationId } = context;
    this.link.configure({
      helloInterval,
      joinInterval,
      maxStates,
      generationId,
      acceptJoinsWithoutHello: isOpen,
      hiddenNeighbors: isOpen,
    });
    // On a single tunnel, only a PE with sources has to be there to hear joins.
    const { prefixes, multicastPrefixes, borrowed } = vrf.options;
    const hasSources = prefixes.length + multicastPrefixes.length + borrowed.length > 0;
    const request = pmsi && hasSources ? leafRequest(vrf, pmsi) : undefined;
    this.hold(request);
    const ports = pmsi
      ? [controlPort(vrf, pmsi, vrf.pe.address), ...this.otherPorts(pmsi), ...this.guestPorts(pmsi)]
      : [];
    if (sameData(ports, previous)) return;
    this.ports = ports;
    context.listen(this, previous);
    this.hurry();
  }

  users(): Iterable<string> {
    return [this.vrf.options.name];
  }

  hurry(): void {
    this.repeats.start();
  }

  winnerOf(tree: Tree): Address | undefined {
    return this.asserts.winnerOf(tree);
  }

  isPruned(flow: Flow): boolean {
    return this.link.downstream.isPruned(flow);
  }

  problem(pe?: Address): string | undefined {
    if (!this.link.address) return 'this PE has no IPv4 address to send IPv4 PIM from';
    const neighbor = pe && pimAddress(pe, this.version);
    if (!neighbor || this.link.neighbors.has(neighbor)) return undefined;
    return `${pe} has sent no PIM Hello: set "c-multicast: pim" there, and check its inclusive tunnel`;
  }

  stop(): void {
    const states = this.link.downstream.all();
    for (const part of [this.repeats, this.asserts, this.announcer, this.heard, this.link])
      part.stop();
    for (const state of states) this.setDownstream(state);
    const previous = this.ports;
    this.ports = [];
    this.context.listen(this, previous);
    this.hold(undefined);
    this.vrf.peerings.delete(this.version);
  }

  private hold(request: LeafRequest | undefined): void {
    if (sameData(request, this.held)) return;
    this.held = request;
    this.holding.replace(request ? [this.vrf.outputs.request(request)] : []);
    this.context.mvpn.flushSoon();
  }

  /** The rest of the LAN. Another VPN's default PMSI is another interface (draft §8.2). */
  private otherPorts(pmsi: AdRoute): TunnelPort[] {
    const { vrf } = this;
    const paths = vrf.unicast.extranetRoutes().flatMap(({ candidates }) => candidates);
    const foreign = new Set(
      paths.filter((path) => isOtherVpn(vrf.options, path)).map(({ rd }) => rd),
    );
    const isLan = pmsi.route.routeType === 1 && vrf.options.partitioning !== 'hierarchical';
    return [...(isLan ? vrf.inclusive.peers() : []), ...vrf.pmsis.alternativesTo(pmsi)]
      .filter(
        (ad) =>
          ad.version === this.version && ad.tunnelName !== undefined && !foreign.has(ad.route.rd),
      )
      .map((ad) => controlPort(vrf, ad, ad.origin));
  }

  /** The PEs of another VPN that join our extranet sources are not members (draft §8.2.1). */
  private guestPorts(pmsi: AdRoute): TunnelPort[] {
    const { vrf } = this;
    const ports = memberPorts(vrf, pmsi);
    if (vrf.options.extranet.length === 0 || !openGroupOf(pmsi)) return ports;
    return [...ports, { ...controlPort(vrf, pmsi, vrf.pe.address), senders: WILDCARD }];
  }

  private acceptsJoin(tree: Tree): boolean {
    if (this.vrf.groups.refusalOf(tree) !== undefined) return false;
    this.asserts.joined(tree);
    // The sender may only just have come on our tunnel.
    if (this.isOpen) this.announcer.repeat();
    return true;
  }

  private setDownstream({ source, group }: Tree): void {
    const tree = { source, group };
    const state = this.link.downstream.joinOf(tree);
    const join = state && {
      key: PIM_JOIN,
      name: pimJoinName(tree, state.address),
      root: state.address,
      standby: false,
    };
    this.vrf.setRemoteJoin(tree, PIM_JOIN, join);
    if (source !== WILDCARD) this.vrf.flows.pin(tree, PIM_JOIN, this.isPruned({ source, group }));
  }

  private neighborChanged(address: Address, event: NeighborEvent): void {
    if (event === 'down' || event === 'restarted') this.asserts.forget(address);
    if (event === 'restarted') this.heard.forget((pe) => pe === unmapIpv4(address));
    if (event === 'up' || event === 'restarted') this.hurry();
  }
}
