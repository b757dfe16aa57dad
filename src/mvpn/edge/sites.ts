import type { RouteChange } from '../../bgp/route-changes';
import type { Address } from '../../core/address';
import { obtain, unique } from '../../core/collections';
import type { Tree } from '../../core/flow';
import type { Prefix } from '../../core/prefix';
import { type PacketPath, VIRTUAL } from '../../forwarding/hooks';
import type { EthernetLinks } from '../../platform/ethernet-links';
import type { Platform } from '../../platform/platform';
import { DeferredTask } from '../../platform/scheduling';
import type { Mvpn } from '../mvpn';
import { selectUpstream } from '../upstream';
import type { Vrf } from '../vrf';
import { RouteRps } from './rp-address';
import { Site, type SiteHost } from './site';
import { obstacleIn } from './way-in';

/** A VPN route, or the I-PMSI A-D route of a member. */
function bearsOnReach({ route }: RouteChange): boolean {
  return 'prefix' in route || ('routeType' in route && route.routeType <= 2);
}

/** The sites of all the VRFs that have a customer's side. */
export class Sites {
  readonly byVrf: Map<string, Site> = new Map();
  private readonly host: SiteHost;
  private readonly rerouting: DeferredTask;
  /** Deferred, because a link whose addresses change closes and opens at once. */
  private readonly relinking: DeferredTask;

  constructor(
    private readonly mvpn: Mvpn,
    platform: Platform,
    links: EthernetLinks,
    packetPath: PacketPath,
  ) {
    this.host = {
      platform,
      links,
      packetPath,
      routeRps: new RouteRps(),
      linksChanged: (): void => this.relinking.request(),
    };
    this.relinking = new DeferredTask(platform.clock, () => this.followLinks());
    this.rerouting = new DeferredTask(platform.clock, () => {
      for (const site of this.byVrf.values()) site.followVpnRoutes();
    });
    mvpn.bindings$.subscribe((bindings) => {
      for (const { vrf, flows } of bindings) {
        const site = this.byVrf.get(vrf.options.name);
        if (site?.vrf === vrf) site.decided(flows);
      }
    });
  }

  /** Follows the VRFs, which have been configured already. */
  configure(): void {
    for (const [name, site] of this.byVrf) {
      if (this.mvpn.vrfs.get(name) === site.vrf && site.vrf.options.edge) continue;
      site.stop();
      this.byVrf.delete(name);
    }
    for (const [name, vrf] of this.mvpn.vrfs) {
      const { edge } = vrf.options;
      if (edge) obtain(this.byVrf, name, () => new Site(vrf, edge, this.host)).configure(edge);
      vrf.sitePrefixes.obstacle = (tree, root): string | undefined =>
        this.obstacle(vrf, tree, root);
      vrf.sitePrefixes.passesOver = (sender): boolean =>
        this.byVrf.get(name)?.passesOver(sender) ?? false;
      vrf.sitePrefixes.leadsTo = (address): boolean =>
        (this.byVrf.get(name)?.routing.rpf(address).interface ?? VIRTUAL.backbone) !==
        VIRTUAL.backbone;
    }
    this.followLinks();
  }

  import(changes: readonly RouteChange[]): void {
    for (const change of changes) if (!change.border) this.host.routeRps.import(change);
    if (this.byVrf.size > 0 && changes.some(bearsOnReach)) this.rerouting.request();
  }

  stop(): void {
    this.rerouting.stop();
    for (const site of this.byVrf.values()) site.stop();
    this.byVrf.clear();
    this.relinking.stop();
  }

  private followLinks(): void {
    const isLost = (vrf: string, prefix: Prefix): boolean =>
      (this.byVrf.get(vrf)?.links.failedToward(prefix).length ?? 0) > 0;
    for (const [name, { options, sitePrefixes }] of this.mvpn.vrfs) {
      const { prefixes, multicastPrefixes, extranet, borrowed } = options;
      const own = [...prefixes, ...multicastPrefixes, ...extranet.map(({ prefix }) => prefix)];
      sitePrefixes.setLost(
        unique([
          ...own.filter((prefix) => isLost(name, prefix)),
          ...borrowed
            .filter(({ prefix, from }) => isLost(from, prefix))
            .map(({ prefix }) => prefix),
        ]),
      );
    }
    for (const site of this.byVrf.values()) site.followVpnRoutes();
  }

  /** It follows the route to the root through the VRFs of this PE, up to the site that it ends in. */
  private obstacle(
    vrf: Vrf,
    tree: Tree,
    root: Address,
    visited: readonly Vrf[] = [],
  ): string | undefined {
    const { options, unicast, sitePrefixes } = vrf;
    const upstream = selectUpstream(unicast.covering(root), options, { ...tree, source: root });
    let next: string | undefined;
    if (upstream.kind === 'pe') next = vrf.siblingAt(upstream.selected.routeImport);
    else if (upstream.kind === 'site') next = upstream.route.lender;
    const sibling = next === undefined ? undefined : this.mvpn.vrfs.get(next);
    if (sibling && !visited.includes(sibling))
      return this.obstacle(sibling, tree, root, [...visited, vrf]);
    const site = this.byVrf.get(options.name);
    const isOurs =
      upstream.kind === 'site' || (upstream.kind === 'none' && sitePrefixes.isCutOff(root));
    return site && isOurs ? obstacleIn(site, tree, root) : undefined;
  }
}
