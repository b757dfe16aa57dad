/** What keeps a tree's packets from coming out of a site, for `explain` and `trace`. */
import { type Address, versionOf } from '../../core/address';
import { type Tree, WILDCARD } from '../../core/flow';
import { VIRTUAL } from '../../forwarding/hooks';
import type { Rpf } from '../../pim/router/api';
import { isConnected } from '../../pim/router/metric';
import type { Site } from './site';

function noWay({ links }: Site, root: Address): string {
  const failed = links.failedToward(root);
  return failed.length > 0
    ? `${root} is behind ${failed.join(' and ')}, which ${failed.length > 1 ? 'are' : 'is'} down`
    : `${root} is on no link of the VRF and under no site route, so no join enters the site: add it to site-routes`;
}

function noNeighbor({ router }: Site, tree: Tree, root: Address, way: Rpf): string | undefined {
  // A source on the link needs no join. An RP there is a router, and does.
  if (isConnected(way) && root === tree.source) return undefined;
  const joined = router.trees.find(root === tree.source ? tree : { ...tree, source: WILDCARD });
  const hop = way.neighbor ?? root;
  const link = router.interfaces.get(way.interface)?.links.get(versionOf(root));
  if (joined?.plan.neighbor ?? link?.neighbors.find(hop)) return undefined;
  const fix = link ? 'enable PIM on that router' : 'remove "pim: false" from the interface';
  return `the next hop to ${root}, ${hop} on ${way.interface}, is no PIM neighbor, so no join enters the site: ${fix}`;
}

/** RFC 5015 §3.3: a sender on another link needs no way to the RPA, since its packets pass us first. */
function noForwarder(site: Site, { source }: Tree, rpa: Address): string | undefined {
  const way = site.routing.towardRpa(rpa);
  const from = source === WILDCARD ? VIRTUAL.backbone : site.routing.rpf(source).interface;
  if (from !== VIRTUAL.backbone && from !== way.interface) return undefined;
  if (way.interface === VIRTUAL.backbone) return noWay(site, rpa);
  const election = site.router.interfaces.get(way.interface)?.elections.get(rpa);
  if (isConnected(way) || election?.forwarder) return undefined;
  return `no designated forwarder for ${rpa} is elected on ${way.interface}, so no join enters the site: enable BIDIR-PIM on ${way.neighbor}, with a route to the RPA`;
}

/** `root` is the source or rendezvous point of the tree, and a prefix of the site's VRF holds it. */
export function obstacleIn(site: Site, tree: Tree, root: Address): string | undefined {
  const { routing, router, vrf, options, links } = site;
  // Without a site, whatever executes the forwarding entries brings the packets.
  if (options.interfaces.length === 0 || links.lacks(versionOf(root))) return undefined;
  if (router.trees.isStarved(tree.group) && !router.trees.find(tree))
    return 'the VRF holds as many PIM routes as site-limit allows, so no join enters the site';
  if (root !== tree.source && routing.isLocal(root)) return undefined;
  if (vrf.groups.isBidirectional(tree.group)) return noForwarder(site, tree, root);
  // RFC 7761 §4.2: a source on a link of ours goes down the shared tree without passing the RP.
  if (tree.source !== WILDCARD && isConnected(routing.rpf(tree.source))) return undefined;
  const way = routing.rpf(root);
  return way.interface === VIRTUAL.backbone ? noWay(site, root) : noNeighbor(site, tree, root, way);
}
