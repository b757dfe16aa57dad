/** Brings BGP routes into the VRFs whose targets they carry (RFC 4364 §4.3.1, RFC 6514 §9-12). */
import type { ImportedPath, RouteChange } from '../bgp/route-changes';
import { customerVersion, isVplsFamily, isVpnMulticastFamily } from '../bgp/wire/family';
import { formatMvpnRoute } from '../bgp/wire/mvpn-notation';
import type { LeafRoute, MvpnRoute } from '../bgp/wire/mvpn-route';
import {
  type IpVersion,
  isLinkLocalGroup,
  isMulticast,
  isUnicast,
  versionOf,
} from '../core/address';
import { MultiMap, obtain, unique } from '../core/collections';
import { ALL_BIDIR, type FlowSelector, type Tree, WILDCARD } from '../core/flow';
import { addressTarget, type RouteDistinguisher, type RouteTarget } from '../core/vpn-identifiers';
import { isStandby } from './joins';
import type { PeIdentity } from './options';
import { importSourceActive } from './source-active';
import type { ReportedLeaf } from './transmission';
import type { Vrf } from './vrf';

/** The source and group of a route, if they make sense in its family and beyond one link. */
function selectorOf({ source, group }: FlowSelector, version: IpVersion): FlowSelector | undefined {
  if (group === ALL_BIDIR) return source === WILDCARD ? { source, group } : undefined;
  if (source !== WILDCARD && (versionOf(source) !== version || !isUnicast(source)))
    return undefined;
  if (group !== WILDCARD && (versionOf(group) !== version || !isMulticast(group))) return undefined;
  if (group !== WILDCARD && isLinkLocalGroup(group)) return undefined;
  return { source, group };
}

function reportedLeaf({ originator }: LeafRoute, { attributes }: ImportedPath): ReportedLeaf {
  const pmsi = attributes.pmsiTunnel;
  const perFlow = pmsi?.leafInformationRequiredPerFlow ?? false;
  if (pmsi?.tunnel.type !== 'ingress-replication' || !pmsi.label) {
    return { originator, address: originator, label: undefined, perFlow };
  }
  return { originator, address: pmsi.tunnel.endpoint, label: pmsi.label, perFlow };
}

/** With no paths, the route leaves the VRF. */
function place(vrf: Vrf, change: RouteChange, paths: readonly ImportedPath[]): void {
  const { family, key, route } = change;
  if (family === 'rt-constraint' || isVplsFamily(family)) return;
  if ('prefix' in route) return vrf.unicast.import(route, isVpnMulticastFamily(family), paths);
  if (!('routeType' in route)) return;
  const version = customerVersion(family);
  const best = paths.at(0);
  if (
    route.routeType === 1 ||
    route.routeType === 2 ||
    (route.routeType === 3 && selectorOf(route, version))
  ) {
    vrf.installed.import(key, version, route, best);
  } else if (route.routeType === 4 && route.routeKey.routeType === 3) {
    const selector = selectorOf(route.routeKey, version);
    if (selector) vrf.selective.setLeaf(version, selector, key, best && reportedLeaf(route, best));
  } else if (route.routeType === 5 || route.routeType === 6 || route.routeType === 7) {
    const { source = WILDCARD, group = WILDCARD } = selectorOf(route, version) ?? {};
    if (source === WILDCARD || group === WILDCARD || group === ALL_BIDIR) return;
    const name = best && formatMvpnRoute(route);
    if (route.routeType === 5)
      return importSourceActive(
        vrf,
        { source, group },
        key,
        name === undefined ? undefined : { name, rd: route.rd },
      );
    const standby = paths.every(isStandby);
    const tree: Tree = { source: route.routeType === 6 ? WILDCARD : source, group };
    vrf.setRemoteJoin(
      tree,
      key,
      name === undefined ? undefined : { key, name, root: source, standby },
    );
  }
}

interface Imported {
  readonly change: RouteChange;
  readonly vrfs: readonly Vrf[];
}

export class VrfImport {
  private readonly imported: Map<string, Imported> = new Map();
  private byImportTarget: MultiMap<RouteTarget, Vrf> = new MultiMap();
  private byRouteImport: Map<RouteTarget, Vrf> = new Map();
  private byRd: Map<RouteDistinguisher, Vrf> = new Map();
  /** What Leaf A-D routes for us carry (RFC 6514 §12.1). */
  readonly leafTarget: RouteTarget;

  constructor(private readonly pe: PeIdentity) {
    this.leafTarget = addressTarget(pe.address, 0);
  }

  ownerOf(routeImport: RouteTarget): Vrf | undefined {
    return this.byRouteImport.get(routeImport);
  }

  peersOf(vrf: Vrf): Vrf[] {
    const { importTargets, exportTargets } = vrf.options;
    return unique(this.importing(exportTargets)).filter(
      (other) =>
        other !== vrf && other.options.exportTargets.some((one) => importTargets.includes(one)),
    );
  }

  /** Indexes the VRFs anew, and moves the routes that now belong elsewhere. */
  setVrfs(vrfs: readonly Vrf[]): void {
    this.byImportTarget = new MultiMap();
    this.byRouteImport = new Map(vrfs.map((vrf) => [vrf.routeImport, vrf]));
    this.byRd = new Map(vrfs.map((vrf) => [vrf.options.rd, vrf]));
    for (const vrf of vrfs) {
      for (const target of vrf.options.importTargets) this.byImportTarget.add(target, vrf);
    }
    for (const { change } of this.imported.values()) this.apply(change);
  }

  apply(change: RouteChange): void {
    const pathsByVrf = new Map<Vrf, ImportedPath[]>();
    for (const path of change.paths) {
      for (const vrf of this.importersOf(change, path))
        obtain(pathsByVrf, vrf, () => []).push(path);
    }
    for (const vrf of this.imported.get(change.key)?.vrfs ?? []) {
      if (!pathsByVrf.has(vrf)) place(vrf, change, []);
    }
    for (const [vrf, paths] of pathsByVrf) place(vrf, change, paths);
    if (change.paths.length === 0) this.imported.delete(change.key);
    else this.imported.set(change.key, { change, vrfs: [...pathsByVrf.keys()] });
  }

  private importersOf({ family, route }: RouteChange, path: ImportedPath): Vrf[] {
    if (family === 'rt-constraint' || isVplsFamily(family)) return [];
    const { routeTargets = [], vrfRouteImport } = path.attributes;
    let vrfs: (Vrf | undefined)[];
    if (!('routeType' in route)) {
      // The routes of a VRF that was removed or renumbered are still on their way out of the RIB.
      if (path.local && !(vrfRouteImport && this.ownerOf(vrfRouteImport))) return [];
      // Our own routes may enter our other VRFs, but not the one that they came from.
      vrfs = this.importing(routeTargets).filter((vrf) => vrf.routeImport !== vrfRouteImport);
    } else if (route.routeType === 5) {
      vrfs = this.importing(routeTargets).filter(
        (vrf) => !path.local || vrf.options.rd !== route.rd,
      );
    } else if (this.isOwn(route, path)) {
      // Without flat partitioning, a tunnel that one of our VRFs offers is for the others too.
      const type = path.attributes.pmsiTunnel?.tunnel.type;
      const isCommon = route.routeType !== 4 && (type === 'mldp-mp2mp' || type === 'pim-bidir');
      vrfs = isCommon
        ? this.importing(routeTargets).filter(
            ({ options }) => options.partitioning !== 'flat' && options.rd !== route.rd,
          )
        : [];
    } else if (route.routeType === 4) {
      const key = route.routeKey;
      const isOurs = key.routeType === 3 && key.originator === this.pe.address;
      vrfs = isOurs && routeTargets.includes(this.leafTarget) ? [this.byRd.get(key.rd)] : [];
    } else if (route.routeType === 6 || route.routeType === 7) {
      // RFC 6513 §11.1.1: without partitions, a join for a bidirectional group goes to every PE.
      const everyPe = route.routeType === 6 ? this.importing(routeTargets) : [];
      vrfs = [
        ...routeTargets.map((target) => this.byRouteImport.get(target)),
        ...everyPe.filter((vrf) => vrf.options.partitioning === 'unpartitioned'),
      ];
    } else {
      vrfs = this.importing(routeTargets);
    }
    const version = customerVersion(family);
    return [...new Set(vrfs)].flatMap((vrf) =>
      vrf?.options.versions.includes(version) ? vrf : [],
    );
  }

  /** What we pass on as an ASBR is local too, but has come from another AS. */
  private isOwn(route: MvpnRoute, { local, attributes }: ImportedPath): boolean {
    if ('originator' in route) return route.originator === this.pe.address;
    return local && !attributes.asPath?.length;
  }

  private importing(targets: readonly RouteTarget[]): Vrf[] {
    return targets.flatMap((target) => [...this.byImportTarget.get(target)]);
  }
}
