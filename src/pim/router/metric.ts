import { type Address, compareAddresses } from '../../core/address';
import { VIRTUAL } from '../../forwarding/hooks';
import type { RouteMetric } from '../wire';
import type { Rpf } from './api';

/** A router's bid to forward onto a link, in an Assert or a DF election. */
export interface Bid extends RouteMetric {
  readonly address: Address;
  readonly rpt?: boolean;
}

export const INFINITE: RouteMetric = { preference: 0x7fffffff, metric: 0xffffffff };

/** Our routes do not say which protocol they are from, so all rank as OSPF's usually do. */
const ROUTED_PREFERENCE = 110;
/** As iBGP's. A PE must not outbid a router that has the source through the site: that may be its own feed. */
const BACKBONE_PREFERENCE = 200;

export function isInfinite({ preference, metric }: RouteMetric): boolean {
  return preference >= INFINITE.preference && metric === INFINITE.metric;
}

export function metricOf(rpf: Rpf | undefined): RouteMetric {
  if (!rpf) return INFINITE;
  if (rpf.interface === VIRTUAL.backbone)
    return rpf.metric === INFINITE.metric
      ? INFINITE
      : { preference: BACKBONE_PREFERENCE, metric: rpf.metric };
  return {
    preference: isConnected(rpf) ? 0 : ROUTED_PREFERENCE,
    metric: Math.min(rpf.metric, INFINITE.metric),
  };
}

export function isConnected(rpf: Rpf | undefined): boolean {
  return rpf !== undefined && rpf.neighbor === undefined && rpf.interface !== VIRTUAL.backbone;
}

/** RFC 7761 §4.6.3. */
export function isBetter(one: Bid, other: Bid): boolean {
  const lag =
    Number(one.rpt === true) - Number(other.rpt === true) ||
    one.preference - other.preference ||
    one.metric - other.metric ||
    compareAddresses(other.address, one.address);
  return lag < 0;
}
