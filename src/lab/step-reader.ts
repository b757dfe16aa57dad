import { buildConfig, foldConfigKeys, keysNeedingRestart } from '../config/config';
import type { Findings } from '../config/findings';
import { overlay, partOf, type Source } from '../config/source';
import { type Address, isLinkLocalGroup, versionOf } from '../core/address';
import { createFlow, linkLocalRefusal, type Tree } from '../core/flow';
import { prefixAddress } from '../core/prefix';
import { suggest } from '../core/text';
import type { Link } from '../platform/memory/topology';
import { VIEW_NAMES } from '../speaker/catalog';
import { FLOW_CHANGES, type FlowRequest } from '../speaker/control';
import type { HostSetup } from './hosts/host';
import { readInjection } from './inject-steps';
import type { Action, Expectation, NodeSetup, Part, Step } from './lab';
import { readFilter } from './step-filter';
import type { RawExpectation, RawPart, RawStep } from './step-schema';

/** A node's configuration as the steps so far have left it. Without a setup, it has faults. */
export interface NodeDraft {
  readonly source: Source;
  readonly setup: NodeSetup | undefined;
}

const DEFAULT_WITHIN = 30_000;
const DEFAULT_QUIET_WITHIN = 5000;

export function checkNode(name: string, names: readonly string[], findings: Findings): string {
  if (!names.includes(name)) findings.error([], `"${name}" is not a node: ${suggest(name, names)}`);
  return name;
}

/** Checks steps against the nodes and links, so that a lab never fails halfway over a typo. */
export class StepReader {
  constructor(
    private readonly source: Source,
    private readonly nodes: Map<string, NodeDraft>,
    private readonly hosts: readonly HostSetup[],
    private readonly links: readonly Link[],
    private readonly findings: Findings,
  ) {}

  read(raw: RawStep, index: number): Step[] {
    const at = this.findings.at('steps', index);
    const keys = Object.entries(raw).flatMap(([key, value]) => (value === undefined ? [] : key));
    if (keys.length !== 1) {
      const fix = keys.length === 0 ? 'like "wait: 3s"' : `so give ${keys[1]} a "-" of its own`;
      at.error([], `must do one thing, ${fix}`);
      return [];
    }
    const action = this.action(raw, index, at.at(keys[0]));
    const { file, line } = this.source.locate(['steps', index]);
    return action ? [{ place: `${file}:${line}`, action }] : [];
  }

  private action(raw: RawStep, index: number, at: Findings): Action | undefined {
    if (raw.say !== undefined) return { kind: 'say', text: raw.say };
    if (raw.wait !== undefined) return { kind: 'wait', duration: raw.wait };
    for (const change of ['join', 'leave'] as const) {
      const step = raw[change];
      if (!step || !this.hosts.some(({ name }) => name === step.node)) continue;
      if (step.vrf !== undefined) at.error(['vrf'], 'does not go with a host: remove it');
      const tree = at.attempt([], () => createFlow(step.source, step.group));
      return tree && { kind: 'host', change, host: this.host(step.node, step.group, at), tree };
    }
    if (raw.send) {
      const { node, ...burst } = raw.send;
      return { kind: 'send', host: this.host(node, burst.group, at), burst };
    }
    for (const kind of [...FLOW_CHANGES, 'explain'] as const) {
      const step = raw[kind];
      if (step && kind !== 'explain' && isLinkLocalGroup(step.group))
        at.warn(['group'], `is ignored, since ${linkLocalRefusal(step.group)}`);
      if (step)
        return { kind, node: this.node(step.node, at), flow: this.flow(step.node, step, at) };
    }
    for (const kind of ['fail', 'restore'] as const) {
      const part = raw[kind] && this.part(raw[kind], at);
      if (part) return { kind, part };
    }
    if (raw.impair) {
      const { link, ...impairment } = raw.impair;
      return this.part({ link }, at) && { kind: 'impair', link, impairment };
    }
    if (raw.trace) {
      const { node } = raw.trace;
      return {
        kind: 'trace',
        node: node && this.node(node, at),
        flow: this.flow(node ?? '', raw.trace, at),
      };
    }
    if (raw.show) {
      const { node, view } = raw.show;
      return { kind: 'show', node: node && this.node(node, at), view };
    }
    const injection = readInjection(
      raw,
      (name) => this.nodes.get(this.node(name, at))?.setup?.config,
      at,
    );
    if (injection) return injection;
    if (raw.configure) return this.configure(raw.configure, index, at);
    const expectation = raw.expect && this.expectation(raw.expect, at);
    const usual = expectation?.kind === 'quiet' ? DEFAULT_QUIET_WITHIN : DEFAULT_WITHIN;
    return expectation && { kind: 'expect', expectation, within: raw.expect?.within ?? usual };
  }

  private node(name: string, at: Findings): string {
    return checkNode(name, [...this.nodes.keys()], at.at('node'));
  }

  private host(name: string, group: Address, at: Findings): string {
    const names = this.hosts.map((host) => host.name);
    const subnets = this.links.find(({ ends }) => ends.includes(name))?.subnets ?? [];
    if (!names.includes(name)) at.error([], `"${name}" is not a host: ${suggest(name, names)}`);
    else if (!subnets.some((subnet) => versionOf(prefixAddress(subnet)) === versionOf(group))) {
      at.error(
        ['group'],
        `is ${versionOf(group)}, and the link of ${name} has no such subnet: add one`,
      );
    }
    return name;
  }

  private flow(node: string, raw: Tree & { vrf?: string }, at: Findings): FlowRequest {
    const { vrf = '', source, group } = raw;
    const config = this.nodes.get(node)?.setup?.config;
    const vrfs = config && [...config.vrfs, ...config.vpls].map(({ name }) => name);
    if (raw.vrf === undefined) at.error(['vrf'], 'is missing: set it, like blue');
    else if (vrfs && !vrfs.includes(vrf)) {
      at.error(['vrf'], `"${vrf}" is not a VRF of ${node}: ${suggest(vrf, vrfs)}`);
    }
    at.attempt([], () => createFlow(source, group));
    return { vrf, source, group };
  }

  private part({ node, link }: RawPart, at: Findings): Part | undefined {
    if (node !== undefined && !link) return { node: this.node(node, at) };
    if (node !== undefined || !link) {
      at.error([], 'needs one of node and link, like { link: [pe1, p1] }');
      return undefined;
    }
    if (!this.links.some(({ ends }) => link.every((end) => ends.includes(end)))) {
      at.error(['link'], `is not among the links: add [${link.join(', ')}] there`);
    }
    return { link };
  }

  private configure(raw: { node: string }, index: number, at: Findings): Action | undefined {
    const { node, ...patch } = raw;
    const draft = this.nodes.get(this.node(node, at));
    if (!draft?.setup) return undefined;
    const source = overlay(
      draft.source,
      foldConfigKeys(partOf(this.source, ['steps', index, 'configure'], patch)),
    );
    const config = buildConfig(source, this.findings);
    if (!config) return undefined;
    for (const key of keysNeedingRestart(draft.setup.config, config)) {
      at.error(key.split('.'), "can't change while the node runs");
    }
    const setup = { config, data: source.data };
    this.nodes.set(node, { source, setup });
    return { kind: 'configure', node, setup };
  }

  private expectation(raw: RawExpectation, at: Findings): Expectation | undefined {
    const { node, count, explain, quiet, trace, packets } = raw;
    const views = VIEW_NAMES.filter((view) => raw[view] !== undefined);
    if (
      views.length + [explain, quiet, trace, packets].filter((one) => one !== undefined).length !==
      1
    ) {
      at.error([], `needs exactly one of explain, trace, packets, quiet, ${VIEW_NAMES.join(', ')}`);
      return undefined;
    }
    if (node !== undefined) this.node(node, at);
    if (count !== undefined && views.length === 0)
      at.error(['count'], 'goes with a view: remove it');
    if (quiet !== undefined) {
      if (node !== undefined) at.error(['node'], 'does not go with quiet, which is for all nodes');
      return { kind: 'quiet', duration: quiet };
    }
    if (packets) {
      for (const name of [packets.from, ...packets.receivers])
        this.host(name, packets.group, at.at('packets'));
      return { kind: 'packets', ...packets };
    }
    if (trace) {
      const { receivers, through, discards, 'most-per-link': mostPerLink } = trace;
      for (const name of [receivers, through, discards].flatMap((names) => names ?? [])) {
        checkNode(name.split('/')[0], [...this.nodes.keys()], at.at('trace'));
      }
      const flow = this.flow(node ?? '', trace, at.at('trace'));
      return {
        kind: 'trace',
        node,
        flow,
        receivers,
        through,
        discards,
        mostPerLink,
        packets: trace.packets,
      };
    }
    if (explain) {
      if (node === undefined) at.error([], 'needs a node to explain the flow, like "node: pe2"');
      const flow = this.flow(node ?? '', explain, at.at('explain'));
      const blockedAt = explain['blocked-at'] === 'none' ? null : explain['blocked-at'];
      return { kind: 'explain', node: node ?? '', flow, blockedAt };
    }
    const [view] = views;
    const filter = at.attempt([view], () => readFilter(view, raw[view] ?? {}));
    return filter && { kind: 'rows', node, view, filter, count };
  }
}
