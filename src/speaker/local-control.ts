import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Observable } from 'rxjs';
import { mrtDump } from '../capture/mrt-writer';
import { parseAddress } from '../core/address';
import { InputError } from '../core/errors';
import { parseFlow, parseGroup, parseTree } from '../core/flow';
import { udpPacket } from '../core/ip';
import type { ForwardingEntry } from '../forwarding/table';
import { explainTree } from '../mvpn/explain/explain';
import type { Surroundings } from '../mvpn/explain/steps';
import { type BridgeCrossings, crossingsOf } from '../vpls/crossings';
import { explainInBridge } from '../vpls/explain';
import type { Row, ViewName } from './catalog';
import type { Control, EventType, Explanation, FlowRequest, SpeakerEvent } from './control';
import { speakerEvents } from './events';
import { checkViewFilter, type Filter, matcher } from './filter';
import { announceRoute, sendRawBytes, withdrawRoute } from './inject';
import type { AnnounceRequest, Injected, WithdrawRequest } from './route-request';
import type { Speaker } from './speaker';
import { viewRows } from './views';

const ROWS_PER_TURN = 500;
const DISCARD_PORT = 9;
const PROBE_TTL = 32;

/** Runs `work` at once, and turns what it throws into a rejection. */
function promised<Result>(work: () => Result): Promise<Result> {
  return new Promise((resolve) => resolve(work()));
}

function surroundingsOf({ bgp, tunnels }: Speaker): Surroundings {
  return {
    tunnels,
    routes: bgp.lookup,
    recipientsOf: (family, route) => bgp.recipientsOf(family, route),
    neighborsWith: (family) => bgp.neighborsWith(family),
  };
}

/** Control of a speaker in this process. */
export class LocalControl implements Control {
  constructor(
    private readonly speaker: Speaker,
    readonly reload: Control['reload'],
  ) {}

  async *rows(view: ViewName, filter: Filter): AsyncIterable<readonly Row[]> {
    checkViewFilter(view, filter);
    const matches = matcher(filter);
    let batch: Row[] = [];
    let count = 0;
    for (const row of viewRows(this.speaker, view, filter)) {
      if (matches(row)) batch.push(row);
      if (++count % ROWS_PER_TURN > 0) continue;
      yield batch;
      batch = [];
      await nextTurn();
    }
    yield batch;
  }

  entries(group: string | undefined): Promise<ForwardingEntry[]> {
    return promised(() =>
      this.speaker.forwarding.entries(group === undefined ? undefined : parseGroup(group)),
    );
  }

  crossings({ source, group }: Omit<FlowRequest, 'vrf'>): Promise<BridgeCrossings[]> {
    return promised(() => {
      const flow = parseFlow(source, group);
      return [...this.speaker.vpls.bridges.values()].map((bridge) => crossingsOf(bridge, flow));
    });
  }

  explain({ vrf: name, source, group }: FlowRequest): Promise<Explanation> {
    return promised(() => {
      const flow = parseTree(source, group);
      const bridge = this.speaker.vpls.bridges.get(name);
      const { role, steps }: Pick<Explanation, 'role' | 'steps'> = bridge
        ? { role: 'bridge', steps: explainInBridge(bridge, parseFlow(source, group)) }
        : explainTree(this.speaker.mvpn.vrfFor(name, flow), flow, surroundingsOf(this.speaker));
      const blockedAt = steps.find((step) => !step.ok)?.step ?? null;

      return { vrf: name, ...flow, role, ok: blockedAt === null, blockedAt, steps };
    });
  }

  join({ vrf, source, group }: FlowRequest): Promise<{ changed: boolean }> {
    return promised(() => ({ changed: this.speaker.mvpn.join(vrf, parseTree(source, group)) }));
  }

  leave({ vrf, source, group }: FlowRequest): Promise<{ changed: boolean }> {
    return promised(() => ({ changed: this.speaker.mvpn.leave(vrf, parseTree(source, group)) }));
  }

  activate({ vrf, source, group }: FlowRequest): Promise<{ changed: boolean }> {
    return promised(() => ({
      changed: this.speaker.mvpn.setActive(vrf, parseFlow(source, group), true),
    }));
  }

  deactivate({ vrf, source, group }: FlowRequest): Promise<{ changed: boolean }> {
    return promised(() => ({
      changed: this.speaker.mvpn.setActive(vrf, parseFlow(source, group), false),
    }));
  }

  probe({ vrf, source, group }: FlowRequest, count: number): Promise<void> {
    return promised(() => {
      const { mvpn, forwarder } = this.speaker;
      const flow = parseFlow(source, group);
      mvpn.vrfFor(vrf, flow);
      if (!forwarder.enabled) throw new InputError('the forwarder is off: add "forwarder: true"');
      const datagram = {
        sourcePort: DISCARD_PORT,
        destinationPort: DISCARD_PORT,
        payload: Buffer.from('mvpnd probe'),
      };
      for (let sent = 0; sent < count; sent++)
        forwarder.probe(vrf, udpPacket(flow.source, flow.group, PROBE_TTL, datagram));
    });
  }

  refresh(neighbor: string): Promise<void> {
    return promised(() => this.speaker.bgp.refresh(parseAddress(neighbor)));
  }

  reset(neighbor: string, message: string | undefined): Promise<void> {
    return promised(() => this.speaker.bgp.reset(parseAddress(neighbor), message));
  }

  announce(request: AnnounceRequest): Promise<Injected> {
    return promised(() => announceRoute(this.speaker, request));
  }

  withdraw(request: WithdrawRequest): Promise<Injected> {
    return promised(() => withdrawRoute(this.speaker, request));
  }

  sendRaw(neighbor: string, hex: string): Promise<{ bytes: number }> {
    return promised(() => sendRawBytes(this.speaker, neighbor, hex));
  }

  async *mrt(): AsyncIterable<Buffer> {
    const { bgp, startedAt, platform } = this.speaker;
    for (const piece of mrtDump(bgp, startedAt, platform.clock.now())) {
      if (piece.length > 0) yield piece;
      await nextTurn();
    }
  }

  events(types: readonly EventType[]): Observable<readonly SpeakerEvent[]> {
    return speakerEvents(this.speaker, types);
  }
}
