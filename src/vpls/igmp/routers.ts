/** The multicast routers of one IP version, and the querier among them (RFC 4541 §2.1.1). */
import { type Address, compareAddresses } from '../../core/address';
import type { MembershipQuery } from '../../membership/wire/message';
import { Deadlines } from '../../platform/deadlines';
import type { Clock } from '../../platform/platform';

const MOST_PER_PORT = 64;

export interface Sighting {
  readonly port: string;
  readonly address: Address;
  /** Its last query. Without one, this is the sighting of a PIM Hello. */
  readonly query: MembershipQuery | undefined;
  readonly until: number;
}

const keyOf = ({ port, address, query }: Sighting): string =>
  `${port} ${address} ${query ? 'query' : 'hello'}`;

export class Routers {
  readonly sightings: Map<string, Sighting> = new Map();
  ports: ReadonlySet<string> = new Set();
  /** Those with a router that queries and sends no PIM Hellos. */
  portsWithoutPim: ReadonlySet<string> = new Set();
  querier: Sighting | undefined;
  private readonly deadlines: Deadlines<string>;

  constructor(
    clock: Clock,
    private readonly changed: (hasLostQuerier: boolean) => void,
  ) {
    this.deadlines = new Deadlines(clock, (key) => {
      this.sightings.delete(key);
      this.elect();
    });
  }

  /** False where its port has too many already. */
  add(sighting: Sighting): boolean {
    const key = keyOf(sighting);
    const beside = [...this.sightings.values()].filter(({ port }) => port === sighting.port);
    // A router that both queries and sends Hellos has two sightings.
    const routers = new Set(beside.map(({ address }) => address));
    if (!routers.has(sighting.address) && routers.size >= MOST_PER_PORT) return false;
    this.sightings.set(key, sighting);
    this.deadlines.set(key, sighting.until);
    this.elect();
    return true;
  }

  forget(port: string): void {
    for (const [key, sighting] of this.sightings) {
      if (sighting.port !== port) continue;
      this.sightings.delete(key);
      this.deadlines.set(key, Infinity);
    }
    this.elect();
  }

  stop(): void {
    this.deadlines.clear();
  }

  private elect(): void {
    const [hadQuerier, before] = [this.querier !== undefined, this.summary()];
    const all = [...this.sightings.values()];
    this.ports = new Set(all.map(({ port }) => port));
    const withoutPim = all.filter(
      (one) => !this.sightings.has(keyOf({ ...one, query: undefined })),
    );
    this.portsWithoutPim = new Set(withoutPim.map(({ port }) => port));
    this.querier = all
      .filter(({ query }) => query)
      .sort((one, other) => compareAddresses(one.address, other.address) || other.until - one.until)
      .at(0);
    if (this.summary() !== before) this.changed(hadQuerier && !this.querier);
  }

  private summary(): string {
    return [...this.ports, '/', ...this.portsWithoutPim, '/', this.querier?.query?.version].join();
  }
}
