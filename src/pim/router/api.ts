/** What the users of a PimRouter give it and get from it. */
import type { Observable } from 'rxjs';
import type { Address } from '../../core/address';
import type { Flow, Tree } from '../../core/flow';
import type { IpPacket } from '../../core/ip';
import type { Prefix } from '../../core/prefix';
import type { IpLink } from '../../platform/ip-link';

/** The way toward a source or an RP. */
export interface Rpf {
  /** It may be a virtual one: `@backbone` for an address behind another PE. */
  readonly interface: string;
  /** None where the address is on the link itself, or the interface is virtual. */
  readonly neighbor?: Address;
  /** On `@backbone` it is infinite while the VPN has no route to the address. */
  readonly metric: number;
}

export interface Surroundings {
  rpf(address: Address): Rpf | undefined;
  /** The way to an RPA whose link is not the one that has its address. */
  rpaElsewhere?(rpa: Address): Rpf | undefined;
  /** Whether it is one of our addresses. So it also says whether we are an RP. */
  isLocal(address: Address): boolean;
  /** Routes a Register, a Register-Stop or a Candidate-RP-Advertisement. Never throws. */
  sendUnicast(packet: IpPacket): void;
}

export interface RpMapping {
  readonly address: Address;
  readonly groups: Prefix;
  readonly mode: 'sparse' | 'bidir';
}

/** RFC 4610: the routers that share an RP's address. */
export interface AnycastSet {
  readonly address: Address;
  /** Their own addresses. One of them is ours. */
  readonly members: readonly Address[];
}

/** RFC 5059. */
export interface Candidacy {
  readonly address: Address;
  readonly priority: number;
}

export interface RpCandidacy extends Candidacy, RpMapping {}

export interface RouterOptions {
  readonly rendezvousPoints: readonly RpMapping[];
  /** Beside the standard ranges. */
  readonly ssmGroups: readonly Prefix[];
  readonly anycastRps: readonly AnycastSet[];
  /** Whether a last-hop router leaves the shared tree at a source's first packet. */
  readonly switchToSpt: boolean;
  /** Whether Bootstrap messages are believed and flooded. */
  readonly acceptsBootstrap: boolean;
  /** At most one for each IP version. */
  readonly bsrCandidacies: readonly Candidacy[];
  readonly rpCandidacies: readonly RpCandidacy[];
  /** The most (*,G) and (S,G) states in the router. */
  readonly maxRoutes: number;
}

export const DEFAULT_ROUTER_OPTIONS: RouterOptions = {
  rendezvousPoints: [],
  ssmGroups: [],
  anycastRps: [],
  switchToSpt: true,
  acceptsBootstrap: true,
  bsrCandidacies: [],
  rpCandidacies: [],
  maxRoutes: 100_000,
};

export interface InterfaceOptions {
  /** A virtual interface has none, and needs no `setInterface`. */
  readonly link?: IpLink;
  /** Without PIM it is passive: it has no neighbors, and we are its DR and DF. */
  readonly pim: boolean;
  readonly drPriority?: number;
  /** In seconds. */
  readonly helloPeriod?: number;
  /** In seconds. */
  readonly joinPeriod?: number;
  /** The most join states that the neighbors on it can make us hold. */
  readonly maxJoins?: number;
}

/** What the hosts on an interface, or whatever is behind a virtual one, want of a group. */
export interface Members {
  readonly mode: 'include' | 'exclude';
  readonly sources: Iterable<Address>;
  /** With `exclude`: the sources whose own trees are wanted beside the shared one. */
  readonly joined?: Iterable<Address>;
}

/** A change in what the interfaces other than `@backbone` want, wherever the tree's root is. */
export type Demand =
  | { readonly kind: 'join'; readonly tree: Tree; readonly on: boolean }
  /** They have joined (*,G), but do not want this source on the shared tree. */
  | { readonly kind: 'decline'; readonly tree: Flow; readonly on: boolean };

/** A sparse group's source has begun or ceased to send. */
export interface SourceChange {
  readonly flow: Flow;
  /** `connected`: we are the DR of its link. `register`: we are its RP. Undefined: it has ceased. */
  readonly origin: 'connected' | 'register' | undefined;
  readonly rendezvous: Address | undefined;
}

export interface MulticastRouter {
  readonly demands$: Observable<readonly Demand[]>;
  readonly sources$: Observable<readonly SourceChange[]>;
  /** All that BSRs have told us, whenever that changes. `rendezvousFor` chooses among those for one range. */
  readonly learned$: Observable<readonly RpMapping[]>;
  configure(options: RouterOptions): void;
  /** It attaches itself to the packet path, with the interfaces that have links. */
  setInterface(name: string, options: InterfaceOptions | undefined): void;
  /** Takes any packet, and ignores all but PIM to the link's routers or to a local address. */
  receive(name: string, packet: IpPacket): void;
  setMembers(name: string, group: Address, members: Members | undefined): void;
  /** The source is known to send, so its tree is joined while the group has receivers. */
  setExternalSource(flow: Flow, on: boolean): void;
  rendezvousFor(group: Address): RpMapping | undefined;
  /** The answers of the surroundings may have changed. */
  routesChanged(): void;
  stop(): void;
}
