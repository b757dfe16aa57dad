/** The ports of an instance, and the parts that plug into its bridge. */
import type { Address, IpVersion } from '../core/address';
import type { Flow, Tree } from '../core/flow';
import type { IpPacket } from '../core/ip';
import type { Label } from '../core/label';
import type { TunnelPort } from '../forwarding/table';

export interface BridgePort {
  /** A circuit's interface, or `pw-PEER`. */
  readonly name: string;
  readonly kind: 'circuit' | 'mesh' | 'spoke';
  /** Of a pseudowire. */
  readonly peer: Address | undefined;
}

/** A pseudowire that is up, however it was signalled. */
export interface Pseudowire {
  readonly signalling: 'static' | 'ldp' | 'bgp';
  readonly spoke: boolean;
  readonly incoming: Label;
  readonly outgoing: Label;
  readonly controlWord: boolean;
}

export function pseudowireName(peer: Address): string {
  return `pw-${peer}`;
}

/** Never back, and never from the mesh into the mesh (RFC 4762 §4.4). */
export function mayForward(from: BridgePort, to: BridgePort): boolean {
  return from.name !== to.name && !(from.kind === 'mesh' && to.kind === 'mesh');
}

/** What a snooper knows of a flow. */
export interface Interest {
  /** The ports that it must go to, each with the reason in a few words, like `IGMP member`. */
  readonly ports: ReadonlyMap<string, string>;
  /** Those among them behind which somebody has asked for it. */
  readonly joined: readonly string[];
  /** Why it goes to every port, if it does. */
  readonly flooded?: string;
  /** Other PEs can't know that they need it, so they would not join its selective tree. */
  readonly avoidsTrees?: boolean;
}

/** The names of the ports that a frame is to go to, or all of them. */
export type Verdict = readonly string[] | 'flood';

/** Listens to one protocol's control packets, and so learns where multicast is wanted. */
export interface Snooper {
  /**
   * Gets every IP packet to a group. For one of its own protocol it returns the ports to pass the
   * frame on to, or `flood`; the bridge then applies split horizon. For any other, undefined.
   */
  control(from: BridgePort, packet: IpPacket, frame: Buffer): Verdict | undefined;
  /** Undefined where it has no state for the flow. It is called for every packet. */
  interestIn(flow: Flow): Interest | undefined;
  /** The ports that lead to multicast routers. */
  routerPorts(version: IpVersion): Iterable<string>;
  /** The trees that somebody has asked for, each with the ports that it has joined on. */
  trees(): Iterable<{ readonly tree: Tree; readonly ports: readonly string[] }>;
  /** A source for each way in which it treats sources that have no state of their own. */
  specialSources?(version: IpVersion): Address[];
  /** Whether a router may need the flow although it has seen no join for it. */
  mayBeNeededUnjoined(flow: Flow): boolean;
  /** What it can add to an explanation of a flow, like a refused join. */
  notesOn(flow: Flow): string[];
  portChanged(port: BridgePort, isUp: boolean): void;
}

export interface JoinedTree {
  readonly port: TunnelPort;
  /** The PE whose pseudowire it stands in for. */
  readonly root: Address;
}

/** Provider trees in place of a copy on each mesh pseudowire (RFC 7117). */
export interface TreeSender {
  /** The tree for a frame that goes to the mesh, if there is one. `flow` is known for IP multicast data. */
  treeFor(flow: Flow | undefined): TunnelPort | undefined;
  /** The trees that we take frames from, each as if they had come on the pseudowire of its root. */
  incoming(): Iterable<JoinedTree>;
}
