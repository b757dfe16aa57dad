/** Where a multicast flow goes in an instance (RFC 4541 §2.1.2, RFC 8220 §2.12). */
import { isLinkLocalGroup, versionOf } from '../core/address';
import type { Flow } from '../core/flow';
import type { BridgeOptions } from './options';
import type { Snooper } from './ports';

/** Cisco's Auto-RP announces and discovers on these, and its routers join them with no report. */
const AUTO_RP: readonly string[] = ['224.0.1.39', '224.0.1.40'];

export interface Decision {
  /** Why it is flooded, if it is. */
  readonly flooded: string | undefined;
  /** Otherwise its ports, each with the reason. */
  readonly ports: ReadonlyMap<string, string>;
  readonly joined: readonly string[];
  /** Whether it keeps off the selective trees of its group. */
  readonly avoidsTrees?: boolean;
}

const flood = (flooded: string): Decision => ({ flooded, ports: new Map(), joined: [] });

export function decideFlow(
  snoopers: readonly Snooper[],
  unknownGroups: BridgeOptions['unknownGroups'],
  flow: Flow,
): Decision {
  if (isLinkLocalGroup(flow.group)) return flood('the group is link-local');
  if (AUTO_RP.includes(flow.group)) return flood("the group is Auto-RP's");
  if (snoopers.length === 0) return flood('snooping is off');
  const interests = snoopers
    .map((snooper) => snooper.interestIn(flow))
    .filter((one) => one !== undefined);
  if (interests.length > 0) {
    const ports =
      interests.length === 1
        ? interests[0].ports
        : new Map(interests.flatMap((one) => [...one.ports]));
    const flooded = interests.find((one) => one.flooded !== undefined)?.flooded;
    const avoidsTrees = interests.some((one) => one.avoidsTrees);
    return { flooded, ports, joined: interests.flatMap((one) => one.joined), avoidsTrees };
  }
  if (unknownGroups === 'flood') return flood('nobody has joined, and unknown groups are flooded');
  const routers =
    unknownGroups === 'drop'
      ? []
      : snoopers.flatMap((snooper) => [...snooper.routerPorts(versionOf(flow.group))]);
  return {
    flooded: undefined,
    ports: new Map(routers.map((name) => [name, 'multicast router'])),
    joined: [],
  };
}
