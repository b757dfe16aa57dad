import type { SPmsiRoute } from '../../bgp/wire/mvpn-route';
import { type Address, type IpVersion, isLinkLocalGroup } from '../../core/address';
import { MultiMap, obtain } from '../../core/collections';
import { formatFlow, WILDCARD } from '../../core/flow';
import { NO_LABEL } from '../../core/label';
import type { TunnelId } from '../../core/tunnel';
import { admits } from '../../forwarding/data-plane';
import type { Exit } from '../../forwarding/hooks';
import type { SpmsiJoin } from '../../pim/wire/spmsi-join';
import { Deadlines } from '../../platform/deadlines';
import { type AdRoute, asDatagram, bindingKey, createAdRoute } from '../ad-route';
import type { Vrf } from '../vrf';
import type { PePimContext } from './context';
import { controlPort, memberPorts } from './wishes';

/** S-PMSI_TIMEOUT (RFC 6513 §7.4.2.2). */
const TIMEOUT_MS = 180_000;

export interface HeardBinding {
  readonly key: string;
  readonly route: SPmsiRoute;
  tunnel: TunnelId;
  expires: number;
}

/** The S-PMSI Joins of other PEs. Each enters the VRF as the S-PMSI A-D route that it stands for. */
export class HeardBindings {
  private readonly bindings: Map<string, HeardBinding> = new Map();
  private readonly byPe: MultiMap<Address, HeardBinding> = new MultiMap();
  private readonly deadlines: Deadlines<HeardBinding>;

  constructor(
    private readonly context: PePimContext,
    private readonly vrf: Vrf,
    private readonly version: IpVersion,
  ) {
    this.deadlines = new Deadlines(vrf.clock, (binding) => this.remove(binding));
  }

  all(): Iterable<Readonly<HeardBinding>> {
    return this.bindings.values();
  }

  /** They count only from a member of the VPN, on its default PMSI. Returns whether they do. */
  receive(joins: readonly SpmsiJoin[], sender: Address, exit: Exit): boolean {
    const { vrf, version } = this;
    const members = vrf.installed
      .from(sender, bindingKey(version))
      .filter(({ route: { rd }, targets }) => {
        const pmsi = vrf.pmsis.defaultPmsi(version, { upstreamPe: sender, rd, targets });
        const ports = pmsi ? [controlPort(vrf, pmsi, sender), ...memberPorts(vrf, pmsi)] : [];
        return ports.some((port) => admits(port, exit));
      });
    for (const member of members) for (const join of joins) this.store(join, member);
    return members.length > 0;
  }

  /** A PE that has restarted, or left the VPN, may give these tunnels to another VPN. */
  forget(isGone: (pe: Address) => boolean): void {
    for (const pe of [...this.byPe.keys()].filter(isGone))
      for (const binding of [...this.byPe.get(pe)]) this.remove(binding);
  }

  stop(): void {
    for (const binding of this.bindings.values()) this.remove(binding);
  }

  private tunnelOf({ tunnel }: SpmsiJoin, sender: Address): TunnelId {
    if (typeof tunnel === 'string')
      return { type: this.context.treeTypeOf(tunnel), sender, group: tunnel };
    return {
      type: tunnel.type === 'p2mp' ? 'mldp-p2mp' : 'mldp-mp2mp',
      root: tunnel.root,
      opaque: tunnel.opaque,
    };
  }

  private store(join: SpmsiJoin, { origin, route: { rd }, targets }: AdRoute): void {
    const { vrf, version } = this;
    const { source, group } = join;
    // Draft-rosen-l3vpn-mvpn-mspmsi §4.
    if (source !== WILDCARD && group === WILDCARD) return;
    if (group !== WILDCARD && isLinkLocalGroup(group)) return;
    const key = `s-pmsi-join ${version} ${origin} ${rd} ${formatFlow(join)}`;
    const limit = vrf.options.pePim?.maxStates ?? 0;
    if (!this.bindings.has(key) && this.bindings.size >= limit) {
      vrf.log('warn', 'S-PMSI Join limit reached', { pe: origin, limit });
      return this.context.discarded('s-pmsi-join-limit');
    }
    const route: SPmsiRoute = { routeType: 3, rd, source, group, originator: origin };
    const state = { tunnel: this.tunnelOf(join, origin), expires: vrf.clock.now() + TIMEOUT_MS };
    const binding = Object.assign(
      obtain(this.bindings, key, () => ({ key, route, ...state })),
      state,
    );
    this.byPe.add(origin, binding);
    this.deadlines.set(binding, binding.expires);
    const pmsiTunnel = {
      leafInformationRequired: false,
      leafInformationRequiredPerFlow: false,
      label: NO_LABEL,
      tunnel: state.tunnel,
    };
    const attributes = { pmsiTunnel, routeTargets: [...targets] };
    vrf.installed.install(
      key,
      version,
      route,
      asDatagram(createAdRoute(version, route, origin, attributes)),
    );
  }

  private remove(binding: HeardBinding): void {
    this.bindings.delete(binding.key);
    this.byPe.delete(binding.route.originator, binding);
    this.deadlines.set(binding, Infinity);
    this.vrf.installed.install(binding.key, this.version, binding.route, undefined);
  }
}
