/** Turns the messages that a router gets into edits of its state. */
import {
  type Address,
  type IpVersion,
  isLinkLocalGroup,
  isMulticast,
  isUnicast,
  versionOf,
} from '../../core/address';
import { DecodeError } from '../../core/errors';
import { type Flow, type Tree, WILDCARD } from '../../core/flow';
import { type IpPacket, PROTOCOL, readIp } from '../../core/ip';
import { type PacketPath, VIRTUAL } from '../../forwarding/hooks';
import type { LinkOwner, NeighborEvent, PimLink } from '../link';
import { type Assert, ChecksumError, decodePim, type PimMessage, type Register } from '../wire';
import { receiveAssert } from './asserts';
import type { Bidirectional } from './bidirectional';
import type { BootstrapZone } from './bootstrap';
import type { RouterContext } from './context';
import type { RouterInterface } from './interface';
import { receiveRegister, receiveRegisterStop } from './registers';
import type { Trees } from './trees';

function isRoutable({ source, group }: Flow, version: IpVersion): boolean {
  const isOfVersion = versionOf(source) === version && versionOf(group) === version;
  return isOfVersion && isUnicast(source) && isMulticast(group) && !isLinkLocalGroup(group);
}

export class Receiver {
  constructor(
    private readonly context: RouterContext,
    private readonly trees: Trees,
    private readonly zones: Readonly<Record<IpVersion, BootstrapZone>>,
    private readonly bidirectional: Bidirectional,
    private readonly path: PacketPath,
  ) {}

  ownerFor(place: RouterInterface, version: IpVersion): LinkOwner {
    return {
      downstreamChanged: ({ group }): void => this.trees.mark(group),
      neighborChanged: (address, event): void =>
        this.neighborChanged(place, version, address, event),
      message: (message, packet): void => this.dispatch(place, message, packet),
      discarded: (reason): void => this.context.discard(reason),
      acceptsJoin: (tree, address): boolean => this.acceptsJoin(place.name, tree, address),
      acceptsPrune: (group, rp): boolean => this.acceptsPrune(group, rp),
    };
  }

  receive(name: string, packet: IpPacket): void {
    const { context } = this;
    if (packet.protocol !== PROTOCOL.pim) return;
    const place = context.interfaces.get(name);
    if (isMulticast(packet.destination)) {
      if (isLinkLocalGroup(packet.destination))
        place?.links.get(versionOf(packet.source))?.receive(packet);
      return;
    }
    if (!context.surroundings.isLocal(packet.destination) || !isUnicast(packet.source)) return;
    // A passive interface has only hosts, which have no business with an RP.
    if (place?.options.link && !place.options.pim) return context.discard('pim-passive-interface');
    if (packet.fragment) return context.discard('pim-fragment');
    try {
      this.dispatch(place, decodePim(packet), packet);
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      context.log('warn', 'PIM packet dropped', {
        interface: name,
        source: packet.source,
        cause: error.message,
      });
      context.discard(error instanceof ChecksumError ? 'pim-bad-checksum' : 'pim-malformed');
    }
  }

  private dispatch(
    place: RouterInterface | undefined,
    message: PimMessage,
    packet: IpPacket,
  ): void {
    const { source, destination } = packet;
    const version = versionOf(source);
    const link = place?.links.get(version);
    if (message.type === 'register') {
      this.register(message, packet);
    } else if (message.type === 'register-stop') {
      receiveRegisterStop(this.trees.view(message.group), message.source, source);
      this.trees.mark(message.group);
    } else if (message.type === 'candidate-rp') {
      this.zones[version].receiveCandidate(message, destination);
    } else if (place && link && message.type === 'bootstrap') {
      this.zones[version].receive(message, packet, place.name, link);
    } else if (!place || !isMulticast(destination)) {
      this.context.discard('pim-wrong-destination');
    } else if (message.type === 'assert') {
      this.assert(place.name, message, source);
    } else if (message.type === 'df-election') {
      if (versionOf(message.rp) === version)
        place.elections.get(message.rp)?.receive(message, source);
    } else {
      this.context.discard('pim-dense-mode');
    }
  }

  private register(message: Register, outer: IpPacket): void {
    // Some routers leave a Null-Register's inner header without a length or checksum.
    const inner = readIp(message.packet, message.isNull);
    const flow = { source: inner.source, group: inner.destination };
    if (!isRoutable(flow, versionOf(outer.source)))
      throw new DecodeError('a Register holds no multicast packet');
    const forwards = receiveRegister(this.trees.view(flow.group), flow, message, outer, () =>
      this.trees.admit(flow),
    );
    this.trees.decide(flow.group);
    if (forwards) this.path.inject(this.context.vrf, VIRTUAL.register, message.packet);
  }

  private assert(name: string, message: Assert, from: Address): void {
    const { source, group, rpt } = message;
    if (versionOf(group) !== versionOf(from) || !this.trees.groups.has(group)) return;
    const view = this.trees.view(group);
    if (view.mode === 'bidir') return;
    const isSourceTree = !rpt && isRoutable(message, view.version);
    const tree = isSourceTree
      ? this.trees.admit({ source, group })
      : this.trees.find({ source, group });
    receiveAssert(view, tree, name, message, from);
    this.trees.mark(group);
  }

  /** RFC 7761 §4.5.1 and §4.8.1, RFC 5015 §3.4.1. */
  private acceptsJoin(name: string, tree: Tree, address: Address): boolean {
    const { rps } = this.context;
    const point = rps.find(tree.group);
    const refuse = (reason: string): boolean => {
      this.context.discard(reason);
      return false;
    };
    if (tree.source === WILDCARD ? rps.isSsm(tree.group) : point?.mode === 'bidir')
      return refuse('pim-join-wrong-mode');
    if (tree.source === WILDCARD && point && point.address !== address)
      return refuse('pim-join-wrong-rp');
    const state = this.trees.admit(tree);
    // §4.6.1: a router that joins through us does not know of the winner, which may be gone.
    if (state?.asserts.get(name)?.isOurs === false) {
      state.asserts.delete(name);
      this.trees.mark(tree.group);
    }
    return state !== undefined;
  }

  /** RFC 5015 §3.4.1. In sparse mode a prune counts whatever RP it names. */
  private acceptsPrune(group: Address, rp: Address): boolean {
    const point = this.context.rps.find(group);
    if (point?.mode !== 'bidir' || point.address === rp) return true;
    this.context.discard('pim-prune-wrong-rp');
    return false;
  }

  private neighborChanged(
    place: RouterInterface,
    version: IpVersion,
    address: Address,
    event: NeighborEvent,
  ): void {
    const { name, links, elections } = place;
    const link = links.get(version);
    if (event === 'down' || event === 'restarted') {
      for (const { trees } of this.trees.groups.values()) {
        for (const { asserts } of trees.values())
          if (asserts.get(name)?.winner.address === address) asserts.delete(name);
      }
    }
    if (event === 'up' || event === 'restarted') this.repeatAsserts(name, version);
    for (const [rpa, election] of elections)
      if (versionOf(rpa) === version) election.neighborChanged(address, event);
    if (link && (event === 'up' || event === 'restarted')) this.welcome(link, address);
    this.trees.markAll();
  }

  /** A neighbor that has been out of touch may hold itself the winner too, and then no packet starts an Assert. */
  private repeatAsserts(name: string, version: IpVersion): void {
    const due = this.context.platform.clock.now();
    for (const { group, trees } of this.trees.groups.values()) {
      if (versionOf(group) !== version) continue;
      for (const { asserts } of trees.values()) {
        const state = asserts.get(name);
        if (state?.isOurs) asserts.set(name, { ...state, due });
      }
    }
  }

  private welcome(link: PimLink, address: Address): void {
    if (link.isDr || link.dr === address) this.zones[link.version].prime(link);
    // RFC 5015 §3.2.
    if (this.bidirectional.isInUse && !link.neighbors.find(address)?.hello.bidirectional)
      this.context.log('warn', 'PIM neighbor is not capable of BIDIR-PIM', {
        interface: link.link.name,
        neighbor: address,
      });
  }
}
