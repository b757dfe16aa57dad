/**
 * Flows that are lost between two PEs, though neither may be able to tell. They are found by
 * comparing the views of both ends.
 */
import { parseAddress } from '../../core/address';
import { contains, parsePrefix } from '../../core/prefix';
import { either } from '../../mvpn/explain/targets';
import type { Row, ViewName } from '../../speaker/catalog';
import type { Filter } from '../../speaker/filter';
import { text, texts } from './fields';
import { indexBy } from './model';

export type RowReader = (view: ViewName, filter: Filter) => Promise<readonly Row[]>;

/** A VRF. A lone speaker has no node name. */
export interface End {
  readonly node: string;
  readonly vrf: string;
}

interface Cause {
  readonly rule: 'unimported-target' | 'unreached-leaf' | 'split-upstream';
  /** The step of `explain` at the receiver. Undefined where `explain` says it already. */
  readonly step: string | undefined;
  readonly sender: End | undefined;
  readonly text: string;
}

export interface Loss extends Cause {
  /** The receiver or, for an unreached leaf, the sender. */
  readonly at: End;
  readonly source: string;
  readonly group: string;
}

interface Vrf extends End {
  readonly address: string;
  readonly row: Row;
}

const NEEDS_MEMBERS = ['ingress-replication', 'rsvp-te-p2mp'];

const flowOf = ({ source, group }: Row): string => `${text(source)} ${text(group)}`;
const nameOf = ({ address, vrf }: Vrf): string => `VRF ${vrf} of ${address}`;
const versionOf = ({ group }: Row): string => (text(group).includes(':') ? 'ipv6' : 'ipv4');

function imports({ row }: Vrf, targets: readonly string[]): boolean {
  return texts(row.importTargets).some((target) => targets.includes(target));
}

function unimported(step: string, sender: Vrf, by: Vrf, of: Vrf, route: Row): Cause | undefined {
  const targets = texts(route.routeTargets);
  if (imports(by, targets)) return undefined;
  return {
    rule: 'unimported-target',
    step,
    sender,
    text: `${nameOf(by)} does not import ${either(targets)}, the target of ${text(route.route)} from ${nameOf(of)}`,
  };
}

class Comparison {
  private readonly byName: (key: string) => readonly Vrf[];
  private readonly byRd: (key: string) => readonly Vrf[];
  private readonly sent: (key: string) => readonly Row[];
  private readonly byJoin: (key: string) => readonly Row[];
  /** Reading them is slow in a large network, so it waits for a suspicion. */
  private routes: Promise<(key: string) => readonly Row[]> | undefined;

  constructor(
    private readonly read: RowReader,
    private readonly vrfs: readonly Vrf[],
    flows: readonly Row[],
  ) {
    const inRole = (role: string): Row[] => flows.filter((row) => row.role === role);
    this.byName = indexBy(vrfs, ({ node, vrf }) => [`${node} ${vrf}`]);
    this.byRd = indexBy(vrfs, ({ address, row }) => [`${address} ${text(row.rd)}`]);
    this.sent = indexBy(inRole('ingress'), (row) => [
      `${text(row.node)} ${text(row.vrf)} ${flowOf(row)}`,
    ]);
    this.byJoin = indexBy(inRole('egress'), (row) => texts(row.joins).slice(0, 1));
  }

  async causeOf(flow: Row): Promise<Cause | undefined> {
    const receiver = this.byName(`${text(flow.node)} ${text(flow.vrf)}`).at(0);
    if (!receiver || flow.cause === 'sender') return undefined;
    if (flow.state === 'no-route') return this.missingRoute(flow, receiver);
    const sender = this.upstreamOf(flow);
    if (!sender || sender.node === receiver.node) return undefined;
    const sent = this.sentBy(sender, flow);
    if (!sent && texts(flow.joins).some((join) => join.startsWith('PIM')))
      return this.missingMember('join', flow, sender, receiver);
    if (!sent) return this.splitUpstream(flow, sender);
    if (sent.adRoute && sent.tunnel !== flow.tunnel && !sent.switching && !flow.switching) {
      const route = await this.ownRoute(sender, flow, (row) => row.route === sent.adRoute);
      return route && unimported('ad-route', sender, receiver, sender, route);
    }
    // An RSVP-TE LSP ends at a PE, whichever of its VRFs has made it a leaf.
    const isLeaf = flow.tunnelType === 'rsvp-te-p2mp' && flow.state === 'up';
    return !isLeaf &&
      text(flow.adRoute).startsWith('1:') &&
      NEEDS_MEMBERS.includes(text(flow.tunnelType))
      ? this.missingMember('tunnel', flow, sender, receiver)
      : undefined;
  }

  private upstreamOf({ upstreamPe, upstreamRd }: Row): Vrf | undefined {
    return this.byRd(`${text(upstreamPe)} ${text(upstreamRd)}`).at(0);
  }

  private sentBy({ node, vrf }: Vrf, flow: Row): Row | undefined {
    return this.sent(`${node} ${vrf} ${flowOf(flow)}`).at(0);
  }

  private async ownRoute(
    { node, row }: Vrf,
    flow: Row,
    isIt: (route: Row) => boolean,
  ): Promise<Row | undefined> {
    this.routes ??= this.read('routes', { from: 'local' }).then((rows) =>
      indexBy(rows, (route) => [
        `${text(route.node)} ${text(route.rd)} ${text(route.family).slice(0, 4)}`,
      ]),
    );
    const index = await this.routes;
    return index(`${node} ${text(row.rd)} ${versionOf(flow)}`).find(isIt);
  }

  private async missingMember(
    step: string,
    flow: Row,
    sender: Vrf,
    receiver: Vrf,
  ): Promise<Cause | undefined> {
    if (imports(sender, texts(receiver.row.exportTargets))) return undefined;
    const route = await this.ownRoute(receiver, flow, ({ routeType }) => routeType === 1);
    return route && unimported(step, sender, sender, receiver, route);
  }

  /** Other VPNs may use the same addresses, so a VRF counts if it has the receiver's name or imports its routes. */
  private async missingRoute(flow: Row, receiver: Vrf): Promise<Cause | undefined> {
    if (!flow.root) return undefined;
    const root = parseAddress(text(flow.root));
    const covers = (prefix: string): boolean =>
      prefix !== '' && contains(parsePrefix(prefix), root);
    for (const sender of this.vrfs) {
      if (sender.vrf !== receiver.vrf && !imports(sender, texts(receiver.row.exportTargets)))
        continue;
      if (!texts(sender.row.prefixes).some(covers)) continue;
      const route = await this.ownRoute(sender, flow, ({ prefix }) => covers(text(prefix)));
      const cause = route && unimported('route', sender, receiver, sender, route);
      if (cause) return cause;
    }
    return undefined;
  }

  /** RFC 6514 §11.1.3: toward another AS's segments, joins for different PEs have one NLRI. */
  private splitUpstream(flow: Row, sender: Vrf): Cause | undefined {
    const [join = ''] = texts(flow.joins);
    for (const other of this.byJoin(join)) {
      const rival = this.upstreamOf(other);
      const sent = rival && rival !== sender && this.sentBy(rival, flow);
      if (!sent || !texts(sent.joins).includes(join)) continue;
      // An inclusive segment carries what any PE of its AS sends inclusively.
      if (!text(flow.adRoute).startsWith('3:') && sent.pmsi === 'inclusive') return undefined;
      const chooser = this.byName(`${text(other.node)} ${text(other.vrf)}`).at(0);
      return {
        rule: 'split-upstream',
        step: 'join',
        sender,
        text: `receivers have chosen different upstream PEs, and only one join crosses the segmented border: that of ${chooser?.address} to ${rival.address}, so ${sender.address} gets none and sends nothing`,
      };
    }
    return undefined;
  }
}

/** What one end has found by itself. */
function ownCause({ role, note }: Row): Cause | undefined {
  if (!note) return undefined;
  const rule = role === 'egress' ? 'unimported-target' : 'unreached-leaf';
  return { rule, step: undefined, sender: undefined, text: text(note) };
}

/** `filter` narrows the flows. */
export async function findLosses(read: RowReader, filter: Filter = {}): Promise<Loss[]> {
  const speakers = await read('speaker', {});
  const addresses = new Map(speakers.map((row) => [text(row.node), text(row.address)]));
  const vrfs = (await read('vrfs', {})).map((row) => ({
    node: text(row.node),
    vrf: text(row.name),
    address: addresses.get(text(row.node)) ?? '',
    row,
  }));
  const flows = await read('flows', filter);
  const comparison = new Comparison(read, vrfs, flows);
  const losses: Loss[] = [];
  const told = new Set<string>();
  for (const role of ['egress', 'ingress']) {
    for (const flow of flows.filter((row) => row.role === role)) {
      const at = { node: text(flow.node), vrf: text(flow.vrf) };
      if (role === 'ingress' && told.has(`${at.node} ${at.vrf} ${flowOf(flow)}`)) continue;
      const cause = (role === 'egress' && (await comparison.causeOf(flow))) || ownCause(flow);
      if (!cause) continue;
      if (cause.sender) told.add(`${cause.sender.node} ${cause.sender.vrf} ${flowOf(flow)}`);
      losses.push({ ...cause, at, source: text(flow.source), group: text(flow.group) });
    }
  }
  return losses;
}
