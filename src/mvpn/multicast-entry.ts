/** What the data plane must do with a decided flow. */
import { unique } from '../core/collections';
import { WILDCARD } from '../core/flow';
import type { Label } from '../core/label';
import { contains, type Prefix } from '../core/prefix';
import type { Branch, MulticastEntry, Port } from '../forwarding/table';
import type { Attachment } from './attachments';
import type { FlowState } from './flow-state';
import { isBackboneLink, isInSite } from './reception';
import { bidirectionalCrossings, type LocalOrigin, localOrigin } from './siblings';
import type { Vrf } from './vrf';

const SITE: Port = { via: 'site' };

function tunnelPort(
  { ad, labels, senders }: Attachment,
  label?: Label,
  branches?: readonly Branch[],
): Port {
  return {
    via: 'tunnel',
    tunnel: ad.tunnelName ?? '',
    label,
    innerLabels: labels.length > 0 ? labels : undefined,
    branches,
    ...(senders && { senders }),
  };
}

function tunnelPorts(vrf: Vrf, attachments: readonly Attachment[]): Port[] {
  const ports = attachments.map((one) => tunnelPort(one, vrf.inclusive.labelFor(one.ad)));
  return ports.length < 2
    ? ports
    : [...new Map(ports.map((port) => [JSON.stringify(port), port])).values()];
}

/** The sources that a shared tree may carry out of another VPN. */
function sourcesOf(
  vrf: Vrf,
  { source, reception }: FlowState,
  origin: LocalOrigin | undefined,
): readonly Prefix[] | undefined {
  if (!origin || origin.root === source) return origin ? undefined : reception?.sources;
  const lent = vrf.options.borrowed.filter(({ from }) => from === origin.sibling);
  const isLent = lent.some(({ prefix }) => contains(prefix, origin.root));
  return isLent ? lent.map(({ prefix }) => prefix) : reception?.sources;
}

/** A range that we don't forward must not fall to a wider one, which has another RPA. */
function idleEntry(vrf: Vrf, { range }: FlowState): MulticastEntry | undefined {
  if (!range) return undefined;
  const isShadowed = vrf.groups.points.some(
    ({ mode, groups, address, hasSenders }) =>
      mode === 'bidir' &&
      groups !== range &&
      contains(groups, range) &&
      (hasSenders || isInSite(vrf, address)),
  );
  return isShadowed ? discardingEntry(vrf, range) : undefined;
}

export function discardingEntry(vrf: Vrf, group: Prefix): MulticastEntry {
  return {
    kind: 'multicast',
    vrf: vrf.options.name,
    source: WILDCARD,
    group,
    incoming: [],
    outgoing: [],
  };
}

function bidirectionalEntry(
  vrf: Vrf,
  flow: FlowState,
  from: readonly Attachment[],
  to: Attachment | undefined,
): MulticastEntry | undefined {
  const { source, group, reception, transmission } = flow;
  if (source !== WILDCARD || !(reception ?? transmission)) return idleEntry(vrf, flow);
  const crossings = bidirectionalCrossings(vrf, flow);
  const outgoing = [...crossings.outgoing];
  if (flow.localJoins.length > 0) outgoing.push(SITE);
  const address = vrf.groups.rendezvousFor(group)?.address;
  const isUpstream = reception === undefined || reception.upstream.kind === 'site';
  if (address && transmission?.route && isUpstream && !isBackboneLink(vrf, group))
    outgoing.push({ via: 'rendezvous', address });
  if (to) outgoing.push(tunnelPort(to, undefined, transmission?.branches));
  if (outgoing.length === 0 && transmission?.hold !== 'warm-standby') return idleEntry(vrf, flow);
  return {
    kind: 'multicast',
    vrf: vrf.options.name,
    source,
    group: flow.range ?? group,
    incoming: [SITE, ...crossings.incoming, ...tunnelPorts(vrf, from)],
    outgoing,
  };
}

export function multicastEntry(
  vrf: Vrf,
  flow: FlowState,
  from: readonly Attachment[],
  to: Attachment | undefined,
): MulticastEntry | undefined {
  const { source, group, reception, transmission } = flow;
  if (vrf.groups.isBidirectional(group)) return bidirectionalEntry(vrf, flow, from, to);
  const shared =
    source === WILDCARD || vrf.groups.isSsm(group) ? undefined : vrf.flows.sharedTreeOf(group);
  const origin = localOrigin(vrf, flow);
  const local: Port = origin?.sibling === undefined ? SITE : { via: 'vrf', vrf: origin.sibling };
  const incoming = origin ? [local] : tunnelPorts(vrf, from);
  const siblings =
    origin && shared ? unique([...flow.siblings, ...shared.siblings]).sort() : flow.siblings;
  const outgoing: Port[] = siblings.map((sibling) => ({ via: 'vrf', vrf: sibling }));
  if (flow.localJoins.length > 0 || (shared?.localJoins.length && !flow.isDeclined))
    outgoing.push(SITE);
  const address = reception?.cause === 'rendezvous' && vrf.groups.rendezvousFor(group)?.address;
  if (address) outgoing.push({ via: 'rendezvous', address });
  if (to) outgoing.push(tunnelPort(to, undefined, transmission?.branches));
  // An entry that leads nowhere keeps a source off the shared tree, or pulls it for a standby.
  const isDeclined = flow.isDeclined && shared?.isJoined;
  const isNeeded =
    isDeclined ||
    outgoing.length > 0 ||
    transmission?.hold === 'pruned' ||
    transmission?.hold === 'assert-lost' ||
    transmission?.hold === 'warm-standby';
  if (incoming.length === 0 || !isNeeded) return undefined;
  return {
    kind: 'multicast',
    vrf: vrf.options.name,
    source,
    group,
    sources: sourcesOf(vrf, flow, origin),
    incoming,
    outgoing,
  };
}
