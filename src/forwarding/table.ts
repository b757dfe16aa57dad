/** What a data plane would have to do, as entries of a few kinds. docs/api.md describes them. */
import { Subject } from 'rxjs';
import type { Address, IpVersion } from '../core/address';
import { sameData } from '../core/collections';
import type { Wildcard } from '../core/flow';
import type { Label } from '../core/label';
import type { Prefix } from '../core/prefix';
import type { Clock } from '../platform/platform';
import { DeferredTask } from '../platform/scheduling';

/** One copy of a packet: where it goes, under which label. */
export type Branch = {
  /** `lan` is one frame to every router on the link. */
  readonly to: Address | 'lan';
  /** Implicit null (3) is not pushed. */
  readonly label: Label;
  /** Without one, `to` is not a neighbor: use its transport entry, or else MPLS in IP. */
  readonly interface?: string;
  /** It goes above `label`, and names the router that assigned that (RFC 5331 §8). */
  readonly contextLabel?: Label;
};

export type TunnelPort = {
  readonly via: 'tunnel';
  readonly tunnel: string;
  /** Incoming only: just the copy with this label. The others are for other VRFs. */
  readonly label?: Label;
  /** Upstream-assigned, the upper first: that of the VPN, and the PE Distinguisher Label. */
  readonly innerLabels?: readonly Label[];
  /** Incoming only: what these PEs send to a BIDIR-PIM tunnel's group, in place of what `gre.from` does. */
  readonly senders?: readonly Address[] | Wildcard;
  /** Outgoing only: this flow goes to these, in place of all the tunnel's branches. */
  readonly branches?: readonly Branch[];
};

export type Port =
  | { readonly via: 'site' }
  /** Outgoing only: into the site, toward the rendezvous point there. */
  | { readonly via: 'rendezvous'; readonly address: Address }
  /** With `splitHorizon` it stands for a tunnel that both VRFs are on, and counts as one at both ends. */
  | { readonly via: 'vrf'; readonly vrf: string; readonly splitHorizon?: boolean }
  | TunnelPort;

/**
 * A packet that arrives on an incoming port is sent on every outgoing one, but never from a tunnel
 * into a tunnel. In a VRF, (S,G) comes before (*,G), and that before the longest range of groups.
 */
export type MulticastEntry = {
  readonly kind: 'multicast';
  readonly vrf: string;
  readonly source: Address | Wildcard;
  readonly group: Address | Prefix;
  /** Packets from any other source are discarded. */
  readonly sources?: readonly Prefix[];
  readonly incoming: readonly Port[];
  readonly outgoing: readonly Port[];
};

/**
 * A multicast router's entry, between interfaces: those of a VRF's sites or, without a VRF, the
 * others. hooks.ts names the virtual ones. A packet never goes back out where it came in.
 */
export type RouteEntry = {
  readonly kind: 'route';
  readonly vrf: string | undefined;
  readonly source: Address | Wildcard;
  readonly group: Address | Prefix;
  readonly incoming: readonly string[];
  readonly outgoing: readonly string[];
};

/** A PIM tunnel: GRE to a provider's group, through the route entries' `@tunnels`. */
export type Gre = {
  readonly group: Address;
  /** What we send from, if we may send. */
  readonly source: Address | undefined;
  /** Whose packets come out of it here, if anybody's. */
  readonly from: Address | undefined;
};

/** At an ASBR: what comes out of an incoming segment goes into every outgoing one. */
export type StitchEntry = {
  readonly kind: 'stitch';
  readonly name: string;
  /** It takes only customer packets of this version. */
  readonly version: IpVersion;
  readonly incoming: readonly TunnelPort[];
  readonly outgoing: readonly TunnelPort[];
};

/** A packet that enters the tunnel here is copied to each branch. */
export type TunnelEntry = {
  readonly kind: 'tunnel';
  readonly tunnel: string;
  readonly branches: readonly Branch[];
  readonly gre?: Gre;
};

/** A label space other than our own: that of a router on a LAN, or of a tunnel's root. */
export type LabelContext =
  { readonly interface: string; readonly label: Label } | { readonly root: Address };

/** A packet that arrives with this label is copied to each branch, and may end here too. */
export type LabelEntry = {
  readonly kind: 'label';
  readonly label: Label;
  readonly context?: LabelContext;
  readonly protocol: 'bgp' | 'ldp' | 'mldp' | 'rsvp-te' | 'vpls';
  /** The prefix or LSP that it belongs to. */
  readonly fec?: string;
  readonly branches: readonly Branch[];
  /** It has come out of one of these tunnels. */
  readonly tunnels: readonly string[];
  /** Their root, in whose context a label below this one is looked up. */
  readonly root?: Address;
  /** In a root's context: the VRFs that it is for. */
  readonly vrfs?: readonly string[];
};

/** The unicast LSP to another router. */
export type TransportEntry = {
  readonly kind: 'transport';
  readonly to: Address;
  readonly branch: Branch;
};

export type ForwardingEntry =
  MulticastEntry | RouteEntry | StitchEntry | TunnelEntry | LabelEntry | TransportEntry;

export function isRange(group: Address | Prefix): group is Prefix {
  return group.includes('/');
}

export function formatContext(context: LabelContext): string {
  return 'root' in context ? `root ${context.root}` : `${context.interface} ${context.label}`;
}

export function labelKey(label: Label, context: LabelContext | undefined): string | number {
  return context ? `${formatContext(context)} ${label}` : label;
}

export function multicastKey(
  vrf: string,
  { source, group }: Pick<MulticastEntry, 'source' | 'group'>,
): string {
  return [vrf, source, group].join(' ');
}

export interface ForwardingChange {
  readonly action: 'set' | 'delete';
  readonly entry: ForwardingEntry;
}

interface Mirror {
  apply(change: ForwardingChange): void;
}

type Entries<Entry> = Map<string | number, Entry>;

export class ForwardingTable {
  readonly changes$: Subject<readonly ForwardingChange[]> = new Subject();
  readonly multicast: Entries<MulticastEntry> = new Map();
  readonly routes: Entries<RouteEntry> = new Map();
  readonly stitches: Entries<StitchEntry> = new Map();
  readonly tunnels: Entries<TunnelEntry> = new Map();
  readonly labels: Entries<LabelEntry> = new Map();
  readonly transports: Entries<TransportEntry> = new Map();
  private changes: ForwardingChange[] = [];
  private mirror: Mirror | undefined;
  private readonly task: DeferredTask;

  constructor(clock: Clock) {
    this.task = new DeferredTask(clock, () => {
      const changes = this.changes;
      this.changes = [];
      this.changes$.next(changes);
    });
  }

  setMulticast(key: string, entry: MulticastEntry | undefined): void {
    this.store(this.multicast, key, entry);
  }

  setRoute(
    place: Pick<RouteEntry, 'vrf' | 'source' | 'group'>,
    entry: RouteEntry | undefined,
  ): void {
    this.store(this.routes, `${place.vrf ?? ''} ${place.source} ${place.group}`, entry);
  }

  setGre(tunnel: string, gre: Gre | undefined): void {
    this.store(this.tunnels, tunnel, gre && { kind: 'tunnel', tunnel, branches: [], gre });
  }

  /** Keeps a data plane in this process up to date, without the delay of `changes$`. */
  mirrorInto(mirror: Mirror | undefined): void {
    if (mirror !== this.mirror)
      for (const entry of this.entries(undefined)) mirror?.apply({ action: 'set', entry });
    this.mirror = mirror;
  }

  setStitch(name: string, entry: StitchEntry | undefined): void {
    this.store(this.stitches, name, entry);
  }

  setTunnel(tunnel: string, branches: readonly Branch[] | undefined): void {
    this.store(this.tunnels, tunnel, branches && { kind: 'tunnel', tunnel, branches });
  }

  setLabel(label: Label, entry: LabelEntry | undefined): void {
    this.store(this.labels, label, entry);
  }

  /** Puts one owner's label entries in the place of those it had. */
  replaceLabels(previous: readonly LabelEntry[], entries: readonly LabelEntry[]): void {
    const keys = entries.map(({ label, context }) => labelKey(label, context));
    for (const { label, context } of previous) {
      const key = labelKey(label, context);
      if (!keys.includes(key)) this.store(this.labels, key, undefined);
    }
    entries.forEach((entry, index) => this.store(this.labels, keys[index], entry));
  }

  setTransport(to: Address, branch: Branch | undefined): void {
    this.store(this.transports, to, branch && { kind: 'transport', to, branch });
  }

  /** With a `group`, the multicast entries of other groups are left out. */
  entries(group: Address | undefined): ForwardingEntry[] {
    const multicast = [...this.multicast.values()].filter(
      (entry) => !group || entry.group === group || isRange(entry.group),
    );
    return [
      ...multicast,
      ...this.routes.values(),
      ...this.stitches.values(),
      ...this.tunnels.values(),
      ...this.labels.values(),
      ...this.transports.values(),
    ];
  }

  stop(): void {
    this.task.stop();
  }

  private store<Entry extends ForwardingEntry>(
    entries: Entries<Entry>,
    key: string | number,
    entry: Entry | undefined,
  ): void {
    const previous = !entry || this.changes$.observed ? entries.get(key) : undefined;
    if (entry) entries.set(key, entry);
    else entries.delete(key);
    if (entry) this.mirror?.apply({ action: 'set', entry });
    else if (previous) this.mirror?.apply({ action: 'delete', entry: previous });
    if (!this.changes$.observed || sameData(entry, previous)) return;
    if (entry) this.changes.push({ action: 'set', entry });
    else if (previous) this.changes.push({ action: 'delete', entry: previous });
    this.task.request();
  }
}
