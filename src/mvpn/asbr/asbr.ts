/**
 * The ASBR of segmented inter-AS tunnels (RFC 6514 §9.2, §11.2, §12.2).
 *
 * Like the PE, it only marks what a change touches. Each marked route is then planned afresh from
 * what has been heard, and the plan's claims take the place of the old ones.
 */
import type { Interests } from '../../bgp/constraint/local-memberships';
import type { ImportedPath, RouteChange } from '../../bgp/route-changes';
import { customerVersion, mvpnFamily } from '../../bgp/wire/family';
import { IP_VERSIONS } from '../../core/address';
import { MultiMap, sameData, takeFrom, unique } from '../../core/collections';
import { addressTarget, type RouteTarget } from '../../core/vpn-identifiers';
import { NamedLabels, UPSTREAM_LABELS } from '../../forwarding/labels';
import type { StitchEntry } from '../../forwarding/table';
import type { Clock, Log } from '../../platform/platform';
import { Alarm, DeferredTask } from '../../platform/scheduling';
import type { FormerOwners, Owner } from '../former-owners';
import type { PeIdentity } from '../options';
import type { Outputs } from '../outputs';
import { ExportedTargets } from './exported-targets';
import { type Heard, HeardRoutes, nameOf, parentOf, type Subject, targetsOf } from './heard';
import type { AsbrVpn } from './options';
import { ownSubject, planOwnAs } from './own-as';
import { type AsbrParts, NO_PLAN, type Plan, type Segment } from './plan';
import { planAdRoute, planJoin } from './relay';

export interface AsbrHost {
  readonly pe: PeIdentity;
  readonly clock: Clock;
  readonly log: Log;
  readonly outputs: Outputs;
  readonly formerOwners: FormerOwners;
  flushSoon(): void;
}

const ROUTES_PER_TURN = 1000;
/** As long as a VRF's default `switch-over-delay`. */
const MUTED_MS = 3000;

function ownerOf({ name, number, rd, targets, inclusive, selective }: AsbrVpn): Owner {
  return {
    name: `asbr ${name}`,
    number,
    rd,
    exportTargets: targets,
    inclusive,
    selective: [{ tunnel: selective }],
    switchOverDelay: MUTED_MS,
  };
}

/** A PE may use one tunnel for both IP versions, while each has inter-AS segments of its own. */
function stitchOf(name: string, { family, incoming, outgoing }: Segment): StitchEntry | undefined {
  const stitch = {
    kind: 'stitch',
    name,
    version: customerVersion(family),
    incoming,
    outgoing,
  } as const;
  return incoming.length > 0 && outgoing.length > 0 ? stitch : undefined;
}

/** Those of `vpns` that `others` lacks, or has with other settings. */
function missingFrom(others: readonly AsbrVpn[], vpns: readonly AsbrVpn[]): AsbrVpn[] {
  const byName = new Map(others.map((vpn) => [vpn.name, vpn]));
  return vpns.filter((vpn) => !sameData(vpn, byName.get(vpn.name)));
}

export class Asbr {
  private vpns: readonly AsbrVpn[] = [];
  private parts: AsbrParts;
  private byTarget: Map<RouteTarget, AsbrVpn> = new Map();
  /** The Inter-AS I-PMSI A-D routes that are ours to originate. All below go by `nameOf`. */
  private own: Map<string, Subject & { readonly vpn: AsbrVpn }> = new Map();
  /** The Intra-AS I-PMSI A-D routes that each of those stands for. */
  private members: MultiMap<string, string> = new MultiMap();
  private exported: ExportedTargets = new ExportedTargets();
  private readonly plans: Map<string, Plan> = new Map();
  private readonly dirty: Set<string> = new Set();
  private readonly task: DeferredTask;
  /** By name: the VPNs whose labels and tunnels other routers may still take for another VPN's. */
  private readonly muted: Set<string> = new Set();
  private readonly unmuting: Alarm;

  constructor(private readonly host: AsbrHost) {
    const { pe: self, outputs } = host;
    this.parts = {
      self,
      outputs,
      importTarget: addressTarget(self.address, 0),
      innerLabels: new NamedLabels(UPSTREAM_LABELS.asbrSegments),
      heard: new HeardRoutes(),
      log: host.log,
      retry: (name): void => {
        this.dirty.add(name);
        this.task.request();
      },
    };
    this.task = new DeferredTask(host.clock, () => this.settle());
    this.unmuting = new Alarm(host.clock);
  }

  /** While it has no VPNs it keeps no routes. */
  get active(): boolean {
    return this.vpns.length > 0;
  }

  /** Adds what it imports to what the PE does. */
  interestsWith(pe: Interests): Interests {
    if (!this.active) return pe;
    return {
      ...pe,
      importTargets: unique([...pe.importTargets, ...this.byTarget.keys()]),
      multicastTargets: unique([...pe.multicastTargets, this.parts.importTarget]),
    };
  }

  /** Before the VRFs are configured, since one of them may take the number of a VPN that ends. */
  prepare(vpns: readonly AsbrVpn[]): void {
    const { formerOwners, clock } = this.host;
    formerOwners.record(missingFrom(vpns, this.vpns).map(ownerOf), clock.now());
  }

  configure(vpns: readonly AsbrVpn[]): void {
    if (sameData(vpns, this.vpns)) return;
    this.muteHeirs(missingFrom(this.vpns, vpns));
    this.vpns = vpns;
    if (!this.active) {
      this.parts = { ...this.parts, heard: new HeardRoutes() };
      this.exported = new ExportedTargets();
    }
    this.byTarget = new Map(
      vpns.flatMap((vpn) => vpn.targets.map((target) => [target, vpn] as const)),
    );
    this.own = new Map();
    this.members = new MultiMap();
    for (const vpn of vpns) {
      for (const family of IP_VERSIONS.map(mvpnFamily)) {
        const subject = ownSubject(vpn, family, this.parts.self.as);
        this.own.set(nameOf(subject), { ...subject, vpn });
      }
    }
    for (const name of [...this.own.keys(), ...this.plans.keys()]) this.dirty.add(name);
    for (const heard of this.parts.heard.all()) this.mark(heard);
    this.task.request();
  }

  import(changes: readonly RouteChange[]): void {
    if (!this.active) return;
    for (const change of changes) {
      const heard = this.parts.heard.apply(change);
      if (heard) this.mark(heard);
      else if (this.exported.apply(change))
        for (const name of this.own.keys()) this.dirty.add(name);
    }
    if (this.dirty.size > 0) this.task.request();
  }

  *segments(): Iterable<Segment> {
    for (const { segment } of this.plans.values()) if (segment) yield segment;
  }

  /** How many joins we pass up a segment. */
  joinsAlong(segment: Segment): number {
    const joins = [...this.parts.heard.joinsAlong(nameOf(segment))];
    return joins.filter(({ name }) => this.plans.has(name)).length;
  }

  stop(): void {
    this.task.stop();
    this.unmuting.clear();
  }

  private muteHeirs(changed: readonly AsbrVpn[]): void {
    const { formerOwners, clock } = this.host;
    const heirs = changed.filter((vpn) => formerOwners.haveClaimOn(ownerOf(vpn), clock.now()));
    if (heirs.length === 0) return;
    for (const { name } of heirs) this.muted.add(name);
    this.unmuting.set(MUTED_MS, () => {
      for (const [name, { segment }] of this.plans)
        if (segment && this.muted.has(segment.vpn.name)) this.dirty.add(name);
      this.muted.clear();
      this.task.request();
    });
  }

  private mark(heard: Heard): void {
    const { routeType } = heard.route;
    const parent = parentOf(heard);
    if (routeType === 1) this.markMember(heard);
    else this.dirty.add(routeType === 4 && parent ? nameOf(parent) : heard.name);
  }

  private markMember({ name, family, inside }: Heard): void {
    const vpns = inside.flatMap(targetsOf).map((target) => this.byTarget.get(target));
    for (const [ownName, own] of this.own) {
      const belongs = own.family === family && vpns.includes(own.vpn);
      if (belongs || this.members.get(ownName).has(name)) this.dirty.add(ownName);
      if (belongs) this.members.add(ownName, name);
      else this.members.delete(ownName, name);
    }
  }

  private settle(): void {
    for (const name of takeFrom(this.dirty, ROUTES_PER_TURN)) this.replace(name, this.plan(name));
    this.host.flushSoon();
    if (this.dirty.size > 0) this.task.request();
  }

  private plan(name: string): Plan {
    const { parts } = this;
    const own = this.own.get(name);
    if (own) {
      const members = [...this.members.get(name)]
        .sort()
        .flatMap((one) => parts.heard.get(one) ?? []);
      return planOwnAs(
        own.vpn,
        own.family,
        members,
        (target) => this.exported.has(own.family, target),
        parts,
      );
    }
    const heard = parts.heard.get(name);
    if (!heard || heard.route.routeType === 1 || heard.route.routeType === 4) return NO_PLAN;
    const parent = parentOf(heard);
    if (!parent) return planAdRoute(heard, (path) => this.vpnOf(path), parts);
    const segment = this.plans.get(nameOf(parent))?.segment;
    return segment ? planJoin(heard, segment, parts) : NO_PLAN;
  }

  private vpnOf(path: ImportedPath): AsbrVpn | undefined {
    return targetsOf(path)
      .flatMap((target) => this.byTarget.get(target) ?? [])
      .at(0);
  }

  private replace(name: string, plan: Plan): void {
    const previous = this.plans.get(name) ?? NO_PLAN;
    for (const claim of previous.claims) claim.release();
    if (plan.claims.length > 0) this.plans.set(name, plan);
    else this.plans.delete(name);
    const { segment } = plan;
    if (!segment && !previous.segment) return;
    const isOpen = segment !== undefined && !this.muted.has(segment.vpn.name);
    this.parts.outputs.forwarding.setStitch(name, isOpen ? stitchOf(name, segment) : undefined);
    const moved =
      !segment ||
      !previous.segment ||
      segment.upstream?.path.set !== previous.segment.upstream?.path.set;
    if (moved) for (const join of this.parts.heard.joinsAlong(name)) this.dirty.add(join.name);
  }
}
