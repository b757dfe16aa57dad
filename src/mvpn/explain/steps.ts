/** What the two sides of an explanation have in common. */
import type { RouteLookup } from '../../bgp/lookup';
import { type Family, mvpnFamily } from '../../bgp/wire/family';
import { formatMvpnRoute } from '../../bgp/wire/mvpn-notation';
import type { MvpnRoute } from '../../bgp/wire/mvpn-route';
import { type Address, versionOf } from '../../core/address';
import { unique } from '../../core/collections';
import { type Tree, WILDCARD } from '../../core/flow';
import { NO_LABEL_LEFT } from '../../forwarding/labels';
import type { TunnelStatus } from '../../tunnels/request';
import type { Tunnels } from '../../tunnels/tunnels';
import { type AdRoute, isReplicated, requiresLeaves, roleOn } from '../ad-route';
import type { FlowState } from '../flow-state';
import type { Ignored } from '../pmsis';
import { type Candidate, selectUpstream } from '../upstream';
import type { Vrf } from '../vrf';
import { TargetCheck } from './targets';

export const STEP_NAMES = [
  'rendezvous',
  'source-active',
  'route',
  'candidates',
  'upstream',
  'join',
  'ad-route',
  'leaf',
  'tunnel',
] as const;
export type StepName = (typeof STEP_NAMES)[number];

export interface Step {
  readonly step: StepName;
  readonly ok: boolean;
  readonly text: string;
}

export type Steps = Iterable<Step, void, void>;

/** What lies outside the VRF. */
export interface Surroundings {
  readonly tunnels: Tunnels;
  readonly routes: RouteLookup;
  recipientsOf(family: Family, route: MvpnRoute): readonly Address[];
  /** The neighbors that are established with this family. */
  neighborsWith(family: Family): readonly Address[];
}

const TUNNEL_STATES: Readonly<Record<TunnelStatus['state'], string>> = {
  up: 'is up',
  partial: 'does not reach all its leaves',
  down: 'is down',
  'no-leaves': 'has no leaves',
  'not-signalled': 'is not signalled',
};

export const pass = (step: StepName, text: string): Step => ({ step, ok: true, text });
export const block = (step: StepName, text: string): Step => ({ step, ok: false, text });

/** One tree in one VRF, as it is explained. */
export class Inquiry {
  readonly family: Family;
  readonly state: FlowState | undefined;
  readonly targets: TargetCheck;

  constructor(
    readonly vrf: Vrf,
    readonly tree: Tree,
    readonly outside: Surroundings,
  ) {
    this.family = mvpnFamily(versionOf(tree.group));
    this.targets = new TargetCheck(vrf, outside.routes);
    this.state = vrf.flows.find(tree);
  }

  /** The other VRFs of this PE that have joined the flow here, or its group. */
  siblings(): string[] {
    const shared = this.vrf.flows.sharedTreeOf(this.tree.group);
    return unique([...(this.state?.siblings ?? []), ...(shared?.siblings ?? [])]);
  }

  /** Whether the source is in a site of this VRF, of another VRF of this PE, or neither. */
  whereIsSource(): 'site' | 'sibling' | 'elsewhere' {
    const {
      vrf,
      tree: { source, group },
    } = this;
    if (source === WILDCARD) return 'elsewhere';
    const flow = { source, group };
    const takes = ({ unicast, options, sitePrefixes }: Vrf): boolean =>
      selectUpstream(unicast.covering(source), options, flow).kind === 'site' &&
      !sitePrefixes.passesOver(flow);
    if (takes(vrf)) return 'site';
    return vrf.peers().some(takes) ? 'sibling' : 'elsewhere';
  }

  describeBinding(ad: AdRoute, distinguished: Address): string {
    const { route } = ad;
    const labels = this.vrf.pmsis.labelsOn(ad, distinguished);
    const sharing = labels.length === 0 ? '' : `, shared under label ${labels.join(' over ')}`;
    if (route.routeType === 3)
      return `the selective tunnel for (${route.source},${route.group})${sharing}`;
    return `the inclusive tunnel${route.routeType === 2 ? ` from AS ${route.sourceAs}` : ''}${sharing}`;
  }

  /** The routes that would carry it but can't, each with its reason. */
  ignored(from: Candidate | undefined): string {
    const ignored: Ignored[] = [];
    this.vrf.pmsis.candidates(this.tree, from, ignored);
    return unique(
      ignored.map(({ ad, reason }) => `; ${ad.name} is ignored with its labels: ${reason}`),
    ).join('');
  }

  /** Where a route that should carry it in place of `match` is past `max-tunnels`. */
  awaitedRoute(from: Candidate | undefined, match: AdRoute | undefined): Step | undefined {
    const { pmsis, installed } = this.vrf;
    const ad = pmsis.awaited(this.tree, from, match);
    return ad && block('ad-route', `${ad.name} is not acted on: ${installed.limit.refusal}`);
  }

  advertisement(step: StepName, route: MvpnRoute, detail: string, text?: string): Step {
    const advertisedTo = this.outside.recipientsOf(this.family, route);
    const possible = this.outside.neighborsWith(this.family);
    const name = formatMvpnRoute(route) + detail;
    if (advertisedTo.length > 0)
      return pass(step, text ?? `sent ${name} to ${advertisedTo.join(', ')}`);
    const cause =
      possible.length === 0
        ? `no neighbor is established with ${this.family}`
        : `${possible.join(', ')} sent no membership for its target, or may not be sent it`;
    return block(step, `${name} has gone to no neighbor: ${cause}`);
  }

  tunnel(ad: AdRoute): Step {
    const tunnel = this.outside.tunnels.find(roleOn(ad, this.vrf.pe.address), ad.tunnelName ?? '');
    if (!tunnel) return block('tunnel', `${ad.tunnelName} is being set up`);
    const text = `${ad.tunnelName} ${TUNNEL_STATES[tunnel.state]}: ${tunnel.detail}`;
    if (tunnel.state !== 'down' || !isReplicated(ad))
      return { step: 'tunnel', ok: tunnel.state === 'up', text };
    if (requiresLeaves(ad)) return block('tunnel', `${text}; ${NO_LABEL_LEFT}`);
    const cause =
      ad.route.routeType === 1
        ? 'set inclusive.tunnel to ingress-replication in this VRF too'
        : 'its route must set Leaf Information Required (RFC 7988 §3)';
    return block('tunnel', `${text}; ${cause}`);
  }
}
