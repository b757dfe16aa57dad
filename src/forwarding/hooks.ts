/** Where the protocols meet the lab forwarder. */
import type { Observable } from 'rxjs';
import type { Address } from '../core/address';
import type { Flow } from '../core/flow';
import type { IpPacket } from '../core/ip';
import type { Label } from '../core/label';
import type { TunnelPort } from './table';

/** A route entry's ways in and out that are not links. */
export const VIRTUAL = {
  /** In a VRF: its multicast entries, which lead to and from the tunnels and other VRFs. */
  backbone: '@backbone',
  /** Going out, PIM is handed each packet. Coming in, it is what PIM has taken out of a Register. */
  register: '@register',
  /** Outside the VRFs: the PIM tunnels that begin and end here. */
  tunnels: '@tunnels',
} as const;

/** The multicast router of a VRF, or the one outside the VRFs. */
export interface SiteRouter {
  /** The interfaces whose packets its route entries forward. */
  readonly interfaces: readonly string[];
  /** Before the lookup, and at most once a second for each flow on each interface, virtual ones too. */
  seen(interfaceName: string, flow: Flow): void;
  /** A whole IP packet that goes out on `@register`. */
  register(flow: Flow, packet: Buffer): void;
}

/** How a packet has come out of the provider's network. */
export interface Exit {
  /** It is one of these. */
  readonly tunnels: readonly string[];
  /** A PIM tunnel has none. */
  readonly label: Label | undefined;
  readonly innerLabels: readonly Label[];
  /** The outer source of a PIM tunnel's packet. */
  readonly sender?: Address;
  /** The PIM tunnels that we receive and that have its group, whoever advertised them. */
  readonly onGroup?: readonly string[];
}

/** A packet to a link-local group that has come out of a tunnel. */
export interface TunnelControl {
  readonly exit: Exit;
  readonly packet: IpPacket;
}

export interface PacketPath {
  /** `vrf` is undefined for the router outside the VRFs. No `router` detaches it. */
  attach(vrf: string | undefined, router: SiteRouter | undefined): void;
  /** Forwards a whole IP packet as if it had come in on this interface. */
  inject(vrf: string | undefined, interfaceName: string, packet: Buffer): void;
  /** Sends one of our own packets into a tunnel. */
  sendOnTunnel(port: TunnelPort, packet: IpPacket): void;
  readonly control$: Observable<TunnelControl>;
}
