import * as z from 'zod';
import { dirname, isAbsolute, join } from 'node:path';
import { checkTransitLabels } from '../config/cautions';
import { buildConfig, type Config, foldConfigKeys } from '../config/config';
import { readSource } from '../config/document';
import {
  duration,
  integer,
  list,
  NAME_PATTERN,
  NAME_RULE,
  named,
  section,
  text,
} from '../config/fields';
import { Findings } from '../config/findings';
import { foldKeys } from '../config/key-case';
import { linkKeys } from '../config/rsvp';
import { overlay, partOf, type Source } from '../config/source';
import { type Address, isUnspecified } from '../core/address';
import { unique } from '../core/collections';
import { buildHosts, checkCustomerLink, customerLinkKeys, hostsSchema } from './hosts/host-file';
import type { Lab, LabNode } from './lab';
import { warnOfMismatches } from './mismatches';
import { buildOutside, outsideSchema } from './outside';
import { checkNode, type NodeDraft, StepReader } from './step-reader';
import { linkEnds, stepSchema } from './step-schema';
import { addTeTopology, type LabLink } from './te-topology';
import { expandLab, type Settings } from './template/expand';

const MOST_NODES = 10_000;

const linkSchema = z.preprocess(
  (value) => (Array.isArray(value) ? { between: value } : value),
  section({
    between: linkEnds,
    metric: integer(1, 0xffffff).default(10),
    delay: duration.default(1),
    mtu: integer(1280, 65535).optional(),
    ...linkKeys,
    ...customerLinkKeys,
  }),
);

function isListOfNames(value: unknown): boolean {
  return Array.isArray(value) && value.length > 0 && value.every((end) => typeof end === 'string');
}

export const labSchema = section({
  description: text.optional(),
  // Gone once the lab is expanded, but a misspelling of it is still matched against this list.
  values: z.unknown().optional(),
  defaults: z.unknown().optional(),
  nodes: named(z.unknown(), 'pe1'),
  hosts: hostsSchema,
  outside: outsideSchema,
  links: list(linkSchema, isListOfNames),
  steps: list(stepSchema),
});

/** The first is the one that it dials from. */
function addressesOf({ address, routerId, bgp, ldp }: Config): Address[] {
  const listening = bgp.listen.map((endpoint) => endpoint.address);
  const local = bgp.neighbors.flatMap((neighbor) => neighbor.localAddress ?? []);
  return unique([
    address,
    routerId,
    ...listening,
    ...local,
    ldp?.transportAddress ?? address,
  ]).filter((own) => !isUnspecified(own));
}

/** Reads the file that a lab names for a node, relative to its own. */
export function readNodeFile(lab: Source, written: string): Source {
  const path = written.trim();
  const file = isAbsolute(path) ? path : join(dirname(lab.locate([]).file), path);
  return foldConfigKeys(readSource(file));
}

function readNode(
  lab: Source,
  name: string,
  data: unknown,
  findings: Findings,
): Source | undefined {
  if (typeof data !== 'string') return foldConfigKeys(partOf(lab, ['nodes', name], data));
  return findings.attempt(['nodes', name], () => readNodeFile(lab, data));
}

function buildNodes(drafts: Map<string, NodeDraft>, findings: Findings): LabNode[] {
  const owners = new Map<Address, string>();
  return [...drafts].flatMap(([name, { setup }]) => {
    if (!NAME_PATTERN.test(name)) findings.error(['nodes', name], NAME_RULE);
    if (!setup) return [];
    const addresses = addressesOf(setup.config);
    for (const address of addresses) {
      const owner = owners.get(address);
      if (owner)
        findings.error(['nodes', name], `has address ${address}, as ${owner} does: change one`);
      owners.set(address, name);
    }
    return { name, ...setup, addresses };
  });
}

/** Throws an InputError with a line for each fault. */
export function labFrom(source: Source, settings: Settings = {}): Lab {
  return buildLab(expandLab(source, settings));
}

/** For a source that `expandLab` has been through. */
export function buildLab(expanded: Source): Lab {
  const source = foldKeys(expanded, labSchema);
  const findings = new Findings(source);
  const raw = findings.conclude(findings.parse(labSchema));
  if (Object.keys(raw.nodes).length > MOST_NODES) {
    findings.error(['nodes'], `holds more than ${MOST_NODES} nodes: use fewer`);
    return findings.conclude<Lab>(undefined);
  }
  // A lab's topology stands in for the IGP, and its routes reach a node as the kernel's do.
  // With outside devices it is not the whole network, so next hops are taken to be reachable.
  const isClosed = Object.keys(raw.outside).length === 0;
  const given = partOf(
    source,
    ['nodes'],
    isClosed ? { 'provider-routes': { kernel: 'true' } } : {},
  );
  const defaults = overlay(given, foldConfigKeys(partOf(source, ['defaults'], raw.defaults)));
  const drafts = new Map<string, NodeDraft>();
  for (const [name, data] of Object.entries(raw.nodes)) {
    const own = readNode(source, name, data, findings);
    const merged = own ? overlay(defaults, own) : defaults;
    const config = own && buildConfig(merged, findings);
    drafts.set(name, { source: merged, setup: config && { config, data: merged.data } });
  }
  if (drafts.size === 0) findings.error(['nodes'], 'is empty: a lab needs at least one');

  const links = raw.links.map(({ between, addresses, ...properties }, index): LabLink => {
    for (const end of between)
      checkNode(
        end,
        [...drafts.keys(), ...raw.hosts.map(({ name }) => name), ...Object.keys(raw.outside)],
        findings.at('links', index),
      );
    const link = { ends: between, hostNumbers: addresses, ...properties };
    checkCustomerLink(link, findings.at('links', index));
    return link;
  });
  const hosts = buildHosts(raw.hosts, [...drafts.keys()], links, findings.at('hosts'));
  addTeTopology(source, links, drafts, findings);
  const nodes = buildNodes(drafts, findings);
  warnOfMismatches(nodes, findings.at('nodes'));
  const outside = buildOutside(raw.outside, nodes, hosts, findings.at('outside'));
  for (const name of drafts.keys()) {
    if (links.length === 0 || links.some(({ ends }) => ends.includes(name))) continue;
    findings.warn(['nodes', name], 'is on no link, so it reaches no other node: add it to links');
  }
  // A lab in which no node forwards packets has no traffic to lose.
  if (!isClosed || nodes.some(({ config }) => config.forwarder)) {
    for (const { source: node, setup } of drafts.values())
      if (setup) checkTransitLabels(setup.config, findings.in(node));
  }
  const reader = new StepReader(source, drafts, hosts, links, findings);
  const steps = raw.steps.flatMap((step, index) => reader.read(step, index));
  return findings.conclude({ nodes, hosts, outside, links, steps, warnings: findings.warnings });
}
