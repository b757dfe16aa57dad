/**
 * Unicast LSPs to the routers' own addresses: downstream unsolicited, ordered control, liberal
 * retention (RFC 5036 §2.6). We bind labels to IPv4 host routes only, which is all that a PE needs.
 */
import { type Address, versionOf } from '../core/address';
import type { Lease } from '../core/claims';
import { IMPLICIT_NULL, type Label } from '../core/label';
import { parsePrefix, type Prefix, prefixAddress } from '../core/prefix';
import type { Branch } from '../forwarding/table';
import { DeferredTask } from '../platform/scheduling';
import type { LdpContext } from './context';
import { type Peer, PEER_LIMITS, warnOfLimit } from './peer';
import { type FecElement, PREFIX_FEC } from './wire/fec';
import type { LabelMessage } from './wire/message';
import { LdpError, Statuses } from './wire/status';

export interface Binding {
  readonly lease: Lease<Label>;
  /** Undefined where the prefix is our own. */
  readonly branch: Branch | undefined;
}

const OWN: Lease<Label> = { value: IMPLICIT_NULL, release: (): void => undefined };

function matches(element: FecElement, prefix: Prefix): boolean {
  if (element.type !== 'typed-wildcard') return element.type === 'wildcard';
  return element.code === PREFIX_FEC && element.version === versionOf(prefixAddress(prefix));
}

export class PrefixLabels {
  readonly bindings: Map<Prefix, Binding> = new Map();
  /** The prefixes that we have an LSP to, whether or not we offer it to others. */
  private reached: readonly Prefix[] = [];
  private readonly task: DeferredTask;

  /** `own` gives the addresses whose LSPs end here. */
  constructor(
    private readonly context: LdpContext,
    private readonly own: () => readonly Address[],
  ) {
    this.task = new DeferredTask(context.clock, () => this.reconcile());
  }

  /** Routes, peers or their labels have changed. */
  refresh(): void {
    this.task.request();
  }

  stop(): void {
    this.task.stop();
  }

  advertiseAll(peer: Peer): void {
    for (const [prefix, { lease }] of this.bindings)
      this.send(peer, 'mapping', prefix, lease.value);
  }

  receive(peer: Peer, message: LabelMessage, id: number): void {
    const { type, label } = message;
    for (const element of message.fec) {
      const named = element.type === 'prefix' ? element.prefix : undefined;
      if (type === 'mapping' && named && label !== undefined) {
        const old = peer.prefixLabels.get(named);
        if (old === undefined && peer.prefixLabels.size >= PEER_LIMITS.prefixLabels) {
          warnOfLimit(this.context.log, peer, 'prefix labels', PEER_LIMITS.prefixLabels);
          this.send(peer, 'release', named, label);
          continue;
        }
        if (old !== undefined && old !== label) this.send(peer, 'release', named, old);
        peer.prefixLabels.set(named, label);
      } else if (type === 'withdraw') {
        const held = named
          ? [named]
          : [...peer.prefixLabels.keys()].filter((one) => matches(element, one));
        for (const prefix of held) {
          if (label === undefined || label === peer.prefixLabels.get(prefix))
            peer.prefixLabels.delete(prefix);
        }
      } else if (type === 'request' && named) {
        const binding = this.bindings.get(named);
        if (!binding) throw new LdpError(Statuses.noRoute, `we have no label for ${named}`);
        peer.send({ type: 'mapping', fec: [element], label: binding.lease.value, requestId: id });
      }
    }
    this.refresh();
  }

  private send(peer: Peer, type: LabelMessage['type'], prefix: Prefix, label: Label): void {
    peer.send({ type, fec: [{ type: 'prefix', prefix }], label });
  }

  private wanted(): Map<Prefix, Branch | undefined> {
    const { routing, options } = this.context;
    const wanted = new Map<Prefix, Branch | undefined>();
    if (!options) return wanted;
    for (const { prefix } of routing.routes()) {
      const address = prefixAddress(prefix);
      if (versionOf(address) !== 'ipv4' || !prefix.endsWith('/32')) continue;
      const branch = routing.hopsTo(address).flatMap((hop): Branch[] => {
        const label = this.context.peerAt(hop.address)?.prefixLabels.get(prefix);
        return label === undefined ? [] : [{ to: hop.address, label, interface: hop.interface }];
      });
      if (branch.length > 0) wanted.set(prefix, branch[0]);
    }
    for (const address of this.own()) {
      if (versionOf(address) === 'ipv4') wanted.set(parsePrefix(address), undefined);
    }
    return wanted;
  }

  private reconcile(): void {
    const { supply, forwarding, options } = this.context;
    const peers = this.context.operationalPeers();
    const wanted = this.wanted();
    for (const prefix of this.reached)
      if (!wanted.get(prefix)) forwarding.setTransport(prefixAddress(prefix), undefined);
    this.reached = [...wanted.keys()].filter((prefix) => wanted.get(prefix));
    for (const prefix of this.reached) {
      forwarding.setTransport(prefixAddress(prefix), wanted.get(prefix));
      if (options?.transitLabels === false) wanted.delete(prefix);
    }
    for (const [prefix, { lease, branch }] of this.bindings) {
      if (wanted.has(prefix) && !wanted.get(prefix) === !branch) continue;
      this.bindings.delete(prefix);
      for (const peer of peers) this.send(peer, 'withdraw', prefix, lease.value);
      if (branch) forwarding.setLabel(lease.value, undefined);
      lease.release();
    }
    for (const [prefix, branch] of wanted) {
      const old = this.bindings.get(prefix);
      const lease = old?.lease ?? (branch ? supply.acquire() : OWN);
      if (!lease) continue;
      const label = lease.value;
      this.bindings.set(prefix, { lease, branch });
      if (!old) for (const peer of peers) this.send(peer, 'mapping', prefix, label);
      if (!branch) continue;
      const entry = {
        label,
        protocol: 'ldp',
        fec: prefix,
        branches: [branch],
        tunnels: [],
      } as const;
      forwarding.setLabel(label, { kind: 'label', ...entry });
    }
  }
}
