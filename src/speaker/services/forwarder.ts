import type { RowOf } from '../catalog/index';
import type { Speaker } from '../speaker';
import type { Service } from './service';

export function forwarderService({ forwarder, links, mvpn }: Speaker): Service {
  const { counters } = forwarder;
  counters.rates$.subscribe((flows) => {
    for (const flow of flows) if (flow.vrf !== undefined) mvpn.setRate(flow.vrf, flow, flow.rate);
  });
  return {
    configure: (config) => forwarder.configure(config.forwarder),
    stop: () => forwarder.configure(undefined),
    *rows(view): Iterable<RowOf<'counters'> | RowOf<'discards'> | RowOf<'interfaces'>> {
      if (view === 'counters') {
        for (const {
          vrf = null,
          source,
          group,
          received,
          delivered,
          bytes,
          rate,
        } of counters.flows.values()) {
          yield { vrf, source, group, received, delivered, bytes, rate };
        }
      } else if (view === 'discards') {
        for (const [reason, packets] of counters.discards) yield { reason, packets };
      } else if (view === 'interfaces') {
        const protocol = 'ethernet';
        for (const link of links.active.values())
          yield {
            name: link.name,
            protocol,
            state: 'up',
            address: link.addressOf('ipv4') ?? null,
            problem: null,
          };
        for (const [name, problem] of links.problems)
          yield { name, protocol, state: 'waiting', address: null, problem };
      }
    },
  };
}
