/** The segments that we root, and the routes that advertise them (RFC 6514 §9.2.3.2-9.2.3.5). */
import type { ImportedPath } from '../../bgp/route-changes';
import type { PathAttributes } from '../../bgp/wire/attributes';
import { customerVersion } from '../../bgp/wire/family';
import type { InterAsIPmsiRoute, SPmsiRoute } from '../../bgp/wire/mvpn-route';
import type { PmsiTunnel } from '../../bgp/wire/pmsi-tunnel';
import type { Address } from '../../core/address';
import type { Claim } from '../../core/claims';
import { UPSTREAM_LABELS } from '../../forwarding/labels';
import type { TunnelPort } from '../../forwarding/table';
import { type Leaf, sortLeaves } from '../../tunnels/request';
import { createAdRoute, innerLabelOf } from '../ad-route';
import type { TunnelOptions } from '../options';
import { nameOf, type Subject, targetsOf } from './heard';
import type { AsbrVpn } from './options';
import type { AsbrParts } from './plan';

export type TunnelSubject = Subject<InterAsIPmsiRoute | SPmsiRoute>;

/** Between ASBRs a segment is always a one-hop LSP (RFC 6514 §9.2.1). */
const BETWEEN_ASBRS: TunnelOptions = { type: 'ingress-replication', providerGroups: undefined };

/** Gathers what passing one route on to either side takes. */
export class Downstream {
  readonly claims: Claim[] = [];
  /** The routers that have answered with a Leaf A-D route. */
  readonly leaves: Address[] = [];
  /** By tunnel: with ingress replication on both sides, there is just one. */
  private readonly ports: Map<string, TunnelPort> = new Map();

  /** `upstream` is never a leaf: while routes converge, its old answer would make a loop. */
  constructor(
    private readonly subject: TunnelSubject,
    private readonly vpn: AsbrVpn,
    private readonly upstream: Address | undefined,
    private readonly parts: AsbrParts,
  ) {}

  get outgoing(): TunnelPort[] {
    return [...this.ports.values()];
  }

  /** Passes on a route that names no tunnel. It may still ask who is interested. */
  advertiseBare(border: boolean, attributes: PathAttributes, pmsi: PmsiTunnel | undefined): void {
    this.collectLeaves(border, false);
    this.originate(border, attributes, pmsi && { ...pmsi, leafInformationRequiredPerFlow: false });
  }

  advertise(border: boolean, attributes: PathAttributes): void {
    const { outputs, self } = this.parts;
    const { family, route } = this.subject;
    const selective = route.routeType === 3;
    const options = border ? BETWEEN_ASBRS : this.vpn[selective ? 'selective' : 'inclusive'];
    const pmsi = this.claimAttribute(options, selective);
    if (!pmsi) return;
    this.originate(border, attributes, pmsi);
    const leaves = this.collectLeaves(border, options.type === 'ingress-replication');
    const ad = createAdRoute(customerVersion(family), route, self.address, { pmsiTunnel: pmsi });
    const name = ad.tunnelName;
    if (name === undefined || (pmsi.leafInformationRequired && leaves.length === 0)) return;
    const { constraints } = options;
    this.claims.push(
      outputs.request({ role: 'root', name, tunnel: pmsi.tunnel, leaves, constraints }),
    );
    const inner = innerLabelOf(ad);
    this.ports.set(name, { via: 'tunnel', tunnel: name, innerLabels: inner && [inner] });
  }

  /** Undefined once the labels have run out. */
  private claimAttribute(options: TunnelOptions, selective: boolean): PmsiTunnel | undefined {
    const { outputs } = this.parts;
    const { number, rd, targets } = this.vpn;
    const name = nameOf(this.subject);
    const shared = options.shared !== undefined;
    // A label for each segment, not for each VPN: the next ASBR must tell the source ASes apart.
    const label = shared ? this.parts.innerLabels.acquire(name) : undefined;
    if (shared && !label) {
      const cause = `shared tunnels have labels for ${UPSTREAM_LABELS.asbrSegments.count} segments: remove "shared"`;
      this.parts.log('warn', `a route is not passed on: ${cause}`, { route: name });
      return undefined;
    }
    const owner = { name: `asbr ${this.vpn.name}`, number, rd, exportTargets: targets };
    const tunnel = outputs.tunnelIds.acquire(owner, options, name);
    this.claims.push(tunnel, ...(label ? [label] : []));
    return {
      // Even on an mLDP tree, it takes Leaf A-D routes to learn that a selective segment is wanted.
      leafInformationRequired: selective || shared || options.type !== 'mldp-p2mp',
      leafInformationRequiredPerFlow: false,
      label: label?.value ?? tunnel.label,
      tunnel: tunnel.value,
    };
  }

  private originate(
    border: boolean,
    carried: PathAttributes,
    pmsiTunnel: PmsiTunnel | undefined,
  ): void {
    const { outputs, self } = this.parts;
    const { family, route } = this.subject;
    const attributes = { ...carried, pmsiTunnel };
    this.claims.push(
      outputs.originate({ family, route, nextHop: self.address, attributes, border }),
    );
  }

  /** Where we replicate, a router that gives no label can be sent nothing, and is no leaf. */
  private collectLeaves(border: boolean, replicated: boolean): Leaf[] {
    const { heard, importTarget } = this.parts;
    const isForUs = (path: ImportedPath): boolean => targetsOf(path).includes(importTarget);
    const leaves: Leaf[] = [];
    for (const { route, inside, outside } of heard.leavesOf(nameOf(this.subject))) {
      const path = (border ? outside : inside).find(isForUs);
      if (!path || route.routeType !== 4 || route.originator === this.upstream) continue;
      const pmsi = path.attributes.pmsiTunnel;
      if (pmsi?.tunnel.type === 'ingress-replication' && pmsi.label) {
        leaves.push({ address: pmsi.tunnel.endpoint, label: pmsi.label });
      } else if (replicated) continue;
      else leaves.push({ address: route.originator });
      this.leaves.push(route.originator);
    }
    return sortLeaves(leaves);
  }
}
