import { type Flow, formatFlow } from '../core/flow';

/** What the forwarder measures, in bits a second. It is kept apart from the flows, which may come later. */
export class Rates {
  private readonly rates: Map<string, number> = new Map();

  of(vrf: string, flow: Flow): number {
    return this.rates.get(`${vrf} ${formatFlow(flow)}`) ?? 0;
  }

  set(vrf: string, flow: Flow, rate: number): void {
    const key = `${vrf} ${formatFlow(flow)}`;
    if (rate > 0) this.rates.set(key, rate);
    else this.rates.delete(key);
  }
}
