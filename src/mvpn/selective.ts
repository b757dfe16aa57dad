/** The S-PMSI A-D routes that a VRF originates, and the leaves that answer (RFC 6514 §12.1). */
import { type IpVersion, versionOf } from '../core/address';
import { Holding } from '../core/claims';
import { NestedMap } from '../core/collections';
import {
  ALL_BIDIR,
  type Flow,
  type FlowSelector,
  formatFlow,
  type Tree,
  WILDCARD,
} from '../core/flow';
import { type AdRoute, bindingKey, sameAdRoute, tracksPerFlow } from './ad-route';
import { targetsFor } from './extranet';
import type { FlowState } from './flow-state';
import type { SelectiveRule, VrfOptions } from './options';
import { advertise } from './own-routes';
import { spmsiJoinFor } from './pe-pim/datagram-rules';
import { PerFlowQuota } from './per-flow-quota';
import type { ReportedLeaf } from './transmission';
import type { VrfParts } from './vrf-parts';

interface Binding {
  readonly rule: SelectiveRule;
  readonly version: IpVersion;
  readonly selector: FlowSelector;
  readonly holding: Holding;
  ad: AdRoute | undefined;
}

function versionsOf({ source, group }: FlowSelector, vrf: VrfOptions): readonly IpVersion[] {
  const address = source === WILDCARD ? group : source;
  return address === WILDCARD || address === ALL_BIDIR ? vrf.versions : [versionOf(address)];
}

export class Selective {
  private readonly bindings: Map<string, Binding> = new Map();
  /** By `bindingKey`, and then by the key of the Leaf A-D route. */
  private readonly leaves: NestedMap<string, string, ReportedLeaf> = new NestedMap();
  private readonly dirty: Set<Binding> = new Set();
  private quotas: PerFlowQuota[] = [];
  private fixedKeys: Set<string> = new Set();

  constructor(private readonly parts: VrfParts) {}

  get size(): number {
    return this.bindings.size;
  }

  route(key: string): AdRoute | undefined {
    return this.bindings.get(key)?.ad;
  }

  leavesOf(key: string): ReportedLeaf[] {
    return this.leaves.values(key);
  }

  /** The per-flow rule that is in charge of a flow. A rule for that very flow comes first. */
  quotaFor(flow: Flow): PerFlowQuota | undefined {
    if (this.quotas.length === 0) return undefined;
    if (this.fixedKeys.has(bindingKey(versionOf(flow.group), flow))) return undefined;
    return this.quotas.find((quota) => quota.covers(flow));
  }

  /** Tells the per-flow rules whether other PEs want a flow of ours. */
  setActive({ source, group }: Tree, active: boolean): void {
    if (this.quotas.length === 0 || source === WILDCARD) return;
    const flow = { source, group };
    this.quotaFor(flow)?.set(flow, active);
  }

  setLeaf(version: IpVersion, selector: FlowSelector, key: string, leaf?: ReportedLeaf): void {
    const binding = this.bindings.get(bindingKey(version, selector));
    this.leaves.set(bindingKey(version, selector), key, leaf);
    if (binding) this.dirty.add(binding);
    this.parts.flows.markUnder(selector, undefined);
    if (leaf && !leaf.perFlow && binding?.ad && tracksPerFlow(binding.ad)) {
      const fields = { pe: leaf.originator, route: binding.ad.name };
      // RFC 8534 §2. Just after a reload, it may only be that the PE has not answered again yet.
      this.parts.log('warn', 'a PE has not taken up per-flow tracking: it gets every flow', fields);
    } else if (leaf?.perFlow && binding?.ad && !tracksPerFlow(binding.ad)) {
      const fields = { pe: leaf.originator, route: binding.ad.name };
      // RFC 8534 §8. It too is harmless just after a reload.
      this.parts.log('warn', 'a PE sets LIR-pF in answer to a route that does not', fields);
    }
  }

  /** Applies the rules afresh. A route that comes out the same is left as it is. */
  configure(flows: readonly FlowState[], isActive: (flow: FlowState) => boolean): void {
    const { options } = this.parts;
    const wanted = new Map<string, [IpVersion, FlowSelector, SelectiveRule]>();
    this.quotas = [];
    let live = false;
    for (const rule of options.selective) {
      if (rule.kind === 'per-flow') {
        const changed = (flow: Flow, granted: boolean): void => {
          if (live) this.set(versionOf(flow.group), flow, granted ? rule : undefined);
        };
        this.quotas.push(new PerFlowQuota(rule, changed));
        continue;
      }
      for (const version of versionsOf(rule.selector, options)) {
        wanted.set(bindingKey(version, rule.selector), [version, rule.selector, rule]);
      }
    }
    this.fixedKeys = new Set(wanted.keys());
    for (const flow of flows) this.setActive(flow, isActive(flow));
    live = true;
    for (const quota of this.quotas) {
      for (const flow of quota.granted()) {
        const version = versionOf(flow.group);
        wanted.set(bindingKey(version, flow), [version, flow, quota.rule]);
      }
    }
    // What is freed goes first: the new routes may need its provider groups.
    for (const [key, { version, selector }] of this.bindings) {
      if (!wanted.has(key)) this.set(version, selector, undefined);
    }
    for (const binding of wanted.values()) this.set(...binding);
  }

  /** The members have changed, and with them the PE Distinguisher Labels. */
  readvertise(): void {
    for (const binding of this.bindings.values()) this.dirty.add(binding);
  }

  /** Passes changes in the leaves on to the tunnels. */
  flush(): void {
    for (const binding of this.dirty) this.advertise(binding);
  }

  private set(version: IpVersion, flow: FlowSelector, rule: SelectiveRule | undefined): void {
    const key = bindingKey(version, flow);
    const selector = { source: flow.source, group: flow.group };
    const old = this.bindings.get(key);
    if (old) this.dirty.delete(old);
    this.parts.flows.pin(selector, 'rule', rule !== undefined);
    if (rule) {
      const binding = {
        rule,
        version,
        selector,
        holding: old?.holding ?? new Holding(),
        ad: old?.ad,
      };
      this.bindings.set(key, binding);
      this.advertise(binding);
    } else {
      this.bindings.delete(key);
      old?.holding.replace([]);
      this.parts.switchOver.replace(old?.ad, undefined);
    }
    this.parts.flows.markUnder(selector, undefined);
  }

  private advertise(binding: Binding): void {
    const { options, pe, outputs, switchOver } = this.parts;
    const { rule, version, selector } = binding;
    const tunnel = outputs.tunnelIds.acquire(options, rule.tunnel, formatFlow(selector));
    const route = { routeType: 3, rd: options.rd, ...selector, originator: pe.address } as const;
    const pmsiTunnel = {
      leafInformationRequired: rule.tracking !== 'none',
      leafInformationRequiredPerFlow: rule.tracking === 'per-flow',
      label: tunnel.label,
      tunnel: tunnel.value,
    };
    const routeTargets = rule.routeTargets?.slice() ?? targetsFor(options, selector.source);
    const reported = rule.tracking === 'none' ? [] : this.leavesOf(bindingKey(version, selector));
    const leaves = reported.map(({ address, label }) => ({ address, label }));
    const attributes = { routeTargets, pmsiTunnel };
    const { ad, claims } = advertise(this.parts, {
      version,
      route,
      attributes,
      tunnel: rule.tunnel,
      leaves,
      // The message has no room for a label.
      spmsiJoin: tunnel.label ? undefined : spmsiJoinFor(options, rule, selector, tunnel.value),
    });
    if (!sameAdRoute(binding.ad, ad)) {
      switchOver.replace(binding.ad, ad);
      binding.ad = ad;
    }
    binding.holding.replace([tunnel, ...claims]);
    this.dirty.delete(binding);
  }
}
