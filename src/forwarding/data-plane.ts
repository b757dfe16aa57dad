/**
 * What the forwarding entries do to one packet. It knows only the entries, as an outside data plane
 * would, so whatever runs on it tests the tables and not the speaker's intentions.
 */
import { type Address, type IpVersion, versionOf } from '../core/address';
import { NestedMap } from '../core/collections';
import { type Flow, formatFlow, WILDCARD } from '../core/flow';
import { IMPLICIT_NULL, type Label } from '../core/label';
import { contains } from '../core/prefix';
import { FlowIndex } from './flow-index';
import type { Exit } from './hooks';
import {
  type Branch,
  type ForwardingChange,
  type LabelContext,
  type LabelEntry,
  labelKey,
  type MulticastEntry,
  type Port,
  type RouteEntry,
  type StitchEntry,
  type TunnelEntry,
  type TunnelPort,
} from './table';

/** A labelled packet on its way to another router. */
export interface Copy {
  readonly kind: 'send';
  readonly to: Address | 'lan';
  /** Without one it is routed to `to`, as MPLS in UDP. */
  readonly interface: string | undefined;
  /** The top one first. */
  readonly labels: readonly Label[];
  /** The top label is a context label (RFC 5332 §4). */
  readonly upstreamAssigned: boolean;
}

/** The packet goes into GRE from `outer.source` to `outer.group`, under these labels. */
export interface Encapsulation {
  readonly kind: 'encapsulate';
  readonly outer: Flow;
  readonly labels: readonly Label[];
}

export type Effect =
  | Copy
  | Encapsulation
  | { readonly kind: 'deliver'; readonly vrf: string }
  | { readonly kind: 'rendezvous'; readonly vrf: string; readonly address: Address }
  | { readonly kind: 'discard'; readonly reason: string };

/** What a label does: the copies that go on, and the tunnels that end here. */
export interface Switched {
  readonly effects: Effect[];
  readonly exit: Exit | undefined;
}

const discard = (reason: string): Effect[] => [{ kind: 'discard', reason }];

function comesOutOf({ tunnel, senders }: TunnelPort, { tunnels, sender, onGroup }: Exit): boolean {
  if (!senders) return tunnels.includes(tunnel);
  if (!sender || !onGroup?.includes(tunnel)) return false;
  return senders === WILDCARD || senders.includes(sender);
}

export function admits(port: Port, exit: Exit): boolean {
  const { label, innerLabels } = exit;
  if (port.via !== 'tunnel' || !comesOutOf(port, exit)) return false;
  return (port.label ?? label) === label && (port.innerLabels ?? []).join() === innerLabels.join();
}

export class DataPlane {
  private readonly multicast: FlowIndex<MulticastEntry> = new FlowIndex();
  private readonly routes: FlowIndex<RouteEntry> = new FlowIndex();
  private readonly stitches: Map<string, StitchEntry> = new Map();
  private readonly tunnels: Map<string, TunnelEntry> = new Map();
  /** The PIM tunnels by their group, and then by name. */
  private readonly encapsulated: NestedMap<Address, string, TunnelEntry> = new NestedMap();
  private readonly labels: Map<string | number, LabelEntry> = new Map();
  private readonly transports: Map<string, Branch> = new Map();

  apply({ action, entry }: ForwardingChange): void {
    const isSet = action === 'set';
    const put = <Key, Value>(map: Map<Key, Value>, key: Key, value: Value): void => {
      if (isSet) map.set(key, value);
      else map.delete(key);
    };
    switch (entry.kind) {
      case 'stitch':
        return put(this.stitches, entry.name, entry);
      case 'multicast':
        return this.multicast.put(entry, isSet);
      case 'route':
        return this.routes.put(entry, isSet);
      case 'tunnel':
        if (entry.gre)
          this.encapsulated.set(entry.gre.group, entry.tunnel, isSet ? entry : undefined);
        return put(this.tunnels, entry.tunnel, entry);
      case 'label':
        return put(this.labels, labelKey(entry.label, entry.context), entry);
      case 'transport':
        return put(this.transports, entry.to, entry.branch);
    }
  }

  /** The interfaces that a router sends a packet out of, or why it does not. */
  route(vrf: string | undefined, from: string, flow: Flow): string[] | string {
    const entry = this.routes.find(vrf, flow);
    if (!entry) return `there is no route for ${formatFlow(flow)}`;
    if (!entry.incoming.includes(from)) return `${formatFlow(flow)} is not taken from ${from}`;
    return entry.outgoing.filter((name) => name !== from);
  }

  fromSite(vrf: string, flow: Flow): Effect[] {
    const entry = this.multicast.find(vrf, flow);
    if (!entry) return discard(`${vrf} has no entry for the flow`);
    if (entry.incoming.some(({ via }) => via === 'site')) return this.replicate(entry, flow, false);
    return discard(`${vrf} does not take the flow from its site`);
  }

  /** `lan` is the interface, where the top label is a context label. */
  fromCore(stack: readonly Label[], lan: string | undefined, flow: Flow): Effect[] {
    const { effects, exit } = this.switchLabels(stack, lan);
    return exit ? [...effects, ...this.fromTunnel(exit, flow)] : effects;
  }

  switchLabels(stack: readonly Label[], lan: string | undefined): Switched {
    const context: LabelContext | undefined =
      lan === undefined ? undefined : { interface: lan, label: stack[0] };
    const label = stack[context ? 1 : 0];
    const below = stack.slice(context ? 2 : 1);
    const entry = this.labels.get(labelKey(label, context));
    if (!entry) return { effects: discard(`label ${label} is unknown`), exit: undefined };
    const { tunnels, root, branches } = entry;
    const effects: Effect[] = branches.map((branch) => this.copy(branch, below));
    if (tunnels.length > 0)
      return { effects, exit: { tunnels, label, innerLabels: below, sender: root } };
    return {
      effects: effects.length > 0 ? effects : discard(`label ${label} leads nowhere`),
      exit: undefined,
    };
  }

  /** The PIM tunnels that a GRE packet with these addresses and labels comes out of. */
  decapsulate({ source, group }: Flow, innerLabels: readonly Label[]): Exit {
    const entries = this.encapsulated.values(group).filter(({ gre }) => gre?.from);
    return {
      tunnels: entries.filter(({ gre }) => gre?.from === source).map(({ tunnel }) => tunnel),
      onGroup: entries.map(({ tunnel }) => tunnel),
      label: undefined,
      innerLabels,
      sender: source,
    };
  }

  fromTunnel(exit: Exit, flow: Flow): Effect[] {
    const { innerLabels, sender: root } = exit;
    const effects = this.stitch(exit, versionOf(flow.group));
    // RFC 5331 §7: the tunnel's root is the context of the labels below.
    const unknown = innerLabels.find(
      (inner) => !(root && this.labels.has(labelKey(inner, { root }))),
    );
    // A guest on a BIDIR-PIM tunnel sends under the advertiser's label, which its port vouches for.
    const takers =
      unknown === undefined || exit.onGroup
        ? this.multicast
            .findAll(flow)
            .filter((entry) => entry.incoming.some((port) => admits(port, exit)))
        : [];
    for (const entry of takers) effects.push(...this.replicate(entry, flow, true));
    if (effects.length + takers.length > 0) return effects;
    return discard(
      unknown === undefined
        ? 'no VRF takes the flow from this tunnel'
        : `no VRF here has label ${unknown} of ${root ?? 'the root'}`,
    );
  }

  enter({ tunnel, innerLabels: labels = [], branches: own }: TunnelPort): Effect[] {
    const entry = this.tunnels.get(tunnel);
    if (entry?.gre?.source)
      return [
        {
          kind: 'encapsulate',
          outer: { source: entry.gre.source, group: entry.gre.group },
          labels,
        },
      ];
    const branches = own ?? entry?.branches;
    if (!branches) return discard(`${tunnel} is not set up`);
    if (branches.length === 0) return discard(`${tunnel} has no branches`);
    return branches.map((branch) => this.copy(branch, labels));
  }

  private stitch(exit: Exit, version: IpVersion): Effect[] {
    if (this.stitches.size === 0) return [];
    return [...this.stitches.values()]
      .filter(
        (stitch) =>
          stitch.version === version && stitch.incoming.some((port) => admits(port, exit)),
      )
      .flatMap(({ outgoing }) => outgoing.flatMap((port) => this.enter(port)));
  }

  private replicate(
    entry: MulticastEntry,
    flow: Flow,
    fromTunnel: boolean,
    visited: readonly string[] = [],
  ): Effect[] {
    const { vrf, sources, outgoing } = entry;
    if (sources && !sources.some((prefix) => contains(prefix, flow.source)))
      return discard(`${flow.source} is not exported to ${vrf}`);
    if (outgoing.length === 0) return discard(`${vrf} sends the flow nowhere`);
    const effects: Effect[] = [];
    for (const port of outgoing) {
      if (port.via === 'site') effects.push({ kind: 'deliver', vrf });
      else if (port.via === 'rendezvous')
        effects.push({ kind: 'rendezvous', vrf, address: port.address });
      else if (port.via === 'tunnel') effects.push(...(fromTunnel ? [] : this.enter(port)));
      else if (port.vrf !== visited.at(-1) && !(port.splitHorizon && fromTunnel))
        effects.push(
          ...this.crossOver(vrf, port.vrf, flow, port.splitHorizon ?? fromTunnel, visited),
        );
    }
    return effects;
  }

  private crossOver(
    from: string,
    to: string,
    flow: Flow,
    fromTunnel: boolean,
    visited: readonly string[],
  ): Effect[] {
    const next = this.multicast.find(to, flow);
    const isTaken = next?.incoming.some((port) => port.via === 'vrf' && port.vrf === from);
    if (next && isTaken && !visited.includes(to))
      return this.replicate(next, flow, fromTunnel, [...visited, from]);
    return discard(`${to} does not take the flow from ${from}`);
  }

  private copy(branch: Branch, below: readonly Label[]): Copy {
    const { contextLabel, label } = branch;
    const transport = branch.interface === undefined ? this.transports.get(branch.to) : undefined;
    const pushed = [transport?.label, contextLabel, label].filter(
      (one): one is Label => one !== undefined && one !== IMPLICIT_NULL,
    );
    const { to, interface: name } = transport ?? branch;
    return {
      kind: 'send',
      to,
      interface: name,
      labels: pushed.concat(below),
      upstreamAssigned: contextLabel !== undefined,
    };
  }
}
