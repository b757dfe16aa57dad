/** Why a flow does or does not leave an instance's ports. */
import { isLinkLocalGroup } from '../core/address';
import { unique } from '../core/collections';
import { type Flow, formatFlow } from '../core/flow';
import type { Bridge } from './bridge';
import { type BridgePort, pseudowireName } from './ports';

export const VPLS_STEP_NAMES = ['ports', 'snooping', 'forwarding'] as const;

export interface VplsStep {
  readonly step: (typeof VPLS_STEP_NAMES)[number];
  readonly ok: boolean;
  readonly text: string;
}

function portsStep(bridge: Bridge): VplsStep {
  const down = downPorts(bridge).map(({ name, problem }) => `; ${name} is down: ${problem}`);
  const overUdp = [...bridge.pseudowires.keys()]
    .filter((peer) => !bridge.hasLspTo(peer))
    .map((peer) => `; ${pseudowireName(peer)} has no LSP, and sends MPLS in UDP`);
  const up = [...bridge.ports.keys()].sort();
  return {
    step: 'ports',
    ok: up.length > 1,
    text: `${up.length > 0 ? `up: ${up.join(', ')}` : 'none is up'}${[...down, ...overUdp].join('')}`,
  };
}

/** The ports that are configured or discovered, and not up. */
export function downPorts({
  options,
  ports,
  problems,
  host,
}: Bridge): (BridgePort & { problem: string })[] {
  const circuits = options.circuits.map((name) => ({
    name,
    kind: 'circuit' as const,
    peer: undefined,
    problem: host.links.problems.get(name) ?? 'it is being opened',
  }));
  const wires = unique([...options.pseudowires.map(({ peer }) => peer), ...problems.keys()]).map(
    (peer) => {
      const configured = options.pseudowires.find((one) => one.peer === peer);
      const problem = configured?.labels
        ? `there is no route to ${peer}`
        : (problems.get(peer) ?? 'it is not signalled yet');
      return {
        name: pseudowireName(peer),
        kind: configured?.spoke ? ('spoke' as const) : ('mesh' as const),
        peer,
        problem,
      };
    },
  );
  return [...circuits, ...wires].filter(({ name }) => !ports.has(name));
}

/** Without any pseudowire, a flow can only come from a circuit, where it would have been counted. */
function isCutOff(bridge: Bridge, { source, group }: Flow): boolean {
  const { options, pseudowires, host } = bridge;
  const needsPeers = options.pseudowires.length > 0 || options.bgp !== undefined;
  if (!needsPeers || pseudowires.size > 0 || isLinkLocalGroup(group)) return false;
  return ![...host.forwarder.counters.flows.values()].some(
    (one) =>
      one.vrf === options.name && one.source === source && one.group === group && one.received > 0,
  );
}

/** Up to the first step that blocks the flow. */
export function explainInBridge(bridge: Bridge, flow: Flow): VplsStep[] {
  const { flooded, ports, joined } = bridge.decide(flow);
  const notes = bridge.snoopers
    .flatMap((snooper) => snooper.notesOn(flow))
    .map((note) => `; ${note}`)
    .join('');
  const isForRouters =
    ports.size > 0 && bridge.snoopers.some((snooper) => snooper.mayBeNeededUnjoined(flow));
  const asked =
    joined.length > 0
      ? `joined on ${unique(joined).sort().join(', ')}`
      : `nobody has joined ${formatFlow(flow)}${isForRouters ? ' here, but routers may need it' : ''}`;
  const outgoing =
    flooded === undefined
      ? [...ports]
          .map(([name, reason]) => `${name} (${reason})`)
          .sort()
          .join(', ')
      : 'every port';
  const tree = bridge.treeOf(flow);
  const steps: VplsStep[] = [
    portsStep(bridge),
    {
      step: 'snooping',
      ok: flooded !== undefined || joined.length > 0 || isForRouters,
      text: (flooded ?? asked) + notes,
    },
    isCutOff(bridge, flow)
      ? {
          step: 'forwarding',
          ok: false,
          text: 'no pseudowire is up, and no circuit has brought the flow: see the vpls-ports view',
        }
      : {
          step: 'forwarding',
          ok: true,
          text: `it goes to ${outgoing}${tree ? `; from a circuit, ${tree.tunnel} carries it to the mesh` : ''}`,
        },
  ];
  const blocked = steps.findIndex((step) => !step.ok);
  return blocked < 0 ? steps : steps.slice(0, blocked + 1);
}
