/**
 * The sources for which an (S,G) Assert is in force. A router on the shared tree then takes the flow
 * from the winner, and sends it no join (RFC 7761 §4.5.6).
 */
import { isMulticast, isUnicast } from '../../core/address';
import { type Flow, formatFlow, isStandardSsmGroup, type Tree } from '../../core/flow';
import type { Assert } from '../../pim/wire';
import { Deadlines } from '../../platform/deadlines';
import type { SnoopingContext } from './context';

/** Assert_Time. The winner repeats its Assert just before. */
const ASSERT_MS = 180_000;

export class SnoopedAsserts {
  private readonly flows: Map<string, Flow> = new Map();
  private readonly deadlines: Deadlines<Flow>;

  constructor(private readonly context: SnoopingContext) {
    this.deadlines = new Deadlines(context.bridge.host.platform.clock, (flow) => {
      this.flows.delete(formatFlow(flow));
      context.changed(flow.group);
    });
  }

  has(tree: Tree): boolean {
    return this.flows.size > 0 && this.flows.has(formatFlow(tree));
  }

  hear({ source, group, rpt }: Assert): void {
    if (rpt || !isUnicast(source) || !isMulticast(group) || isStandardSsmGroup(group)) return;
    const { options, bridge } = this.context;
    const key = formatFlow({ source, group });
    const flow = this.flows.get(key) ?? { source, group };
    if (!this.flows.has(key)) {
      if (this.flows.size >= options.maxStates)
        return this.context.refuse('PIM snooping has too many Asserts: raise max-states');
      this.flows.set(key, flow);
      this.context.changed(group);
    }
    this.deadlines.set(flow, bridge.host.platform.clock.now() + ASSERT_MS);
  }

  stop(): void {
    this.deadlines.clear();
  }
}
