/** Which addresses a VRF's links lead to, and which of them only failed links do (RFC 4364 §4.3.2). */
import { type Address, type IpVersion, versionOf } from '../../core/address';
import { unique } from '../../core/collections';
import { contains, type Prefix, prefixAddress } from '../../core/prefix';
import type { NetworkInterface } from '../../platform/platform';
import type { EdgeOptions } from './options';

/** A connected subnet or a site route. */
interface Way {
  readonly prefix: Prefix;
  readonly isUp: boolean;
  /** None for a next hop in no subnet that we know. */
  readonly link: string | undefined;
}

export class SiteLinks {
  /** A link that is down may have lost its addresses, so the last ones are kept. */
  private subnets: Map<string, readonly Prefix[]> = new Map();
  private ways: readonly Way[] = [];
  private down: readonly string[] = [];

  update(
    { interfaces, routes }: EdgeOptions,
    open: ReadonlyMap<string, unknown>,
    known: readonly NetworkInterface[],
  ): void {
    const names = interfaces.map(({ name }) => name);
    const subnetsOf = (name: string): readonly Prefix[] => {
      const found = known.find((one) => one.name === name)?.addresses ?? [];
      const kept = open.has(name) ? [] : (this.subnets.get(name) ?? []);
      return unique([...kept, ...found.map(({ subnet }) => subnet)]);
    };
    this.subnets = new Map(names.map((name) => [name, subnetsOf(name)]));
    this.down = names.filter((name) => !open.has(name));
    const connected = [...this.subnets].flatMap(([link, subnets]) =>
      subnets.map((prefix) => ({ prefix, link, isUp: open.has(link) })),
    );
    const routed = routes.map(({ prefix, via }): Way => {
      const links = connected.filter((way) => contains(way.prefix, via));
      const way = links.find(({ isUp }) => isUp) ?? links.at(0);
      return { prefix, link: way?.link, isUp: way?.isUp ?? false };
    });
    this.ways = [...connected, ...routed];
  }

  /** No link is down, and none has a subnet or a site route of this version: it has no site at all. */
  lacks(version: IpVersion): boolean {
    return this.down.length === 0 && !this.ways.some(({ prefix }) => isOf(version, prefix));
  }

  /** The links that lead to it, if all of them are down. */
  failedToward(subject: Address | Prefix): readonly string[] {
    if (this.down.length === 0) return [];
    const ways = this.ways.filter(
      ({ prefix }) => contains(prefix, subject) || (isPrefix(subject) && contains(subject, prefix)),
    );
    if (ways.length === 0)
      return this.suspects(isPrefix(subject) ? prefixAddress(subject) : subject);
    if (ways.some(({ isUp }) => isUp)) return [];
    return unique(ways.flatMap(({ link }) => link ?? this.down));
  }

  /** No link is known to lead to it. One that has been down from the start may not have shown its subnet. */
  private suspects(address: Address): readonly string[] {
    if (this.down.length === this.subnets.size) return this.down;
    const isAlike = (subnet: Prefix): boolean => isOf(versionOf(address), subnet);
    return this.down.filter((name) => !this.subnets.get(name)?.some(isAlike));
  }
}

function isOf(version: IpVersion, prefix: Prefix): boolean {
  return versionOf(prefixAddress(prefix)) === version;
}

function isPrefix(subject: Address | Prefix): subject is Prefix {
  return subject.includes('/');
}
