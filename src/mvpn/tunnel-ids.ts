/**
 * Identifiers for the tunnels that we root. They follow from the VRF's number and from what the
 * tunnel carries, so they are the same after a restart. Only where two hashes collide does the
 * later tunnel take the next free value. No two VPNs get one tunnel without labels.
 */
import { type Address, versionOf } from '../core/address';
import { Allocator, type Lease, RESTING_VALUES } from '../core/claims';
import { MultiMap } from '../core/collections';
import { type Label, NO_LABEL } from '../core/label';
import { MAX_U32, stableHash } from '../core/numbers';
import { addressAt, parsePrefix, type Prefix, prefixSize } from '../core/prefix';
import { formatTunnel, genericLspOpaque, type TunnelId } from '../core/tunnel';
import { NamedLabels, sharedTunnelLabel, UPSTREAM_LABELS } from '../forwarding/labels';
import type { Clock } from '../platform/platform';
import type { GroupRequest, Sender } from './group-plan';
import type { TunnelOptions, VrfOptions } from './options';
import { ProviderGroups } from './provider-groups';

export type TunnelOwner = Pick<VrfOptions, 'name' | 'number' | 'rd' | 'exportTargets'> &
  Partial<Pick<VrfOptions, 'pePim'>>;

/** Below it, an ID is that of a VRF's inclusive tunnel. */
const FIRST_SELECTIVE_ID = 0x10000;
const SELECTIVE_IDS = MAX_U32 - FIRST_SELECTIVE_ID + 1;

const DEFAULT_GROUPS = {
  ipv4: { ssm: parsePrefix('232.128.0.0/9'), shared: parsePrefix('239.192.0.0/14') },
  ipv6: { ssm: parsePrefix('ff3e::8000:0/97'), shared: parsePrefix('ff18::/96') },
} as const;

function fixed<Value>(value: Value): Lease<Value> {
  return { value, release: (): void => undefined };
}

function mapLease<From, To>(lease: Lease<From>, convert: (value: From) => To): Lease<To> {
  return { value: convert(lease.value), release: (): void => lease.release() };
}

/** A tunnel, and the upstream-assigned label under which its owner's packets go there. */
export interface TunnelLease extends Lease<TunnelId> {
  readonly label: Label;
}

interface Identified {
  readonly value: TunnelId;
  readonly release: () => void;
  readonly isLabelled?: boolean;
}

export function senderOf({ name, rd, exportTargets }: TunnelOwner): Sender {
  return { name, vpn: exportTargets.toSorted().join() || rd };
}

const isPim = ({ type }: TunnelOptions): boolean => type.startsWith('pim-');

export class TunnelIds {
  readonly groups: ProviderGroups;
  private readonly numbers: Allocator<number> = new Allocator(RESTING_VALUES);
  private readonly peLabels: NamedLabels = new NamedLabels(UPSTREAM_LABELS.peDistinguishers);
  /** The users of each mLDP FEC that the configuration fixes. */
  private fecs: MultiMap<string, string> = new MultiMap();
  private opaques: ReadonlySet<string | undefined> = new Set();

  constructor(
    private readonly address: Address,
    clock: Clock,
  ) {
    this.groups = new ProviderGroups(clock);
  }

  /** Before any of the VRFs acquires a tunnel. */
  configure(vrfs: readonly VrfOptions[]): void {
    this.groups.configure(
      vrfs
        .filter(({ inclusive }) => isPim(inclusive) && inclusive.shared === undefined)
        .map((vrf) => this.groupRequest(vrf, vrf.inclusive, undefined)),
    );
    const tunnelsOf = (vrf: VrfOptions): TunnelOptions[] => [
      vrf.inclusive,
      ...vrf.selective.map((rule) => rule.tunnel),
    ];
    this.opaques = new Set(vrfs.flatMap(tunnelsOf).map(({ opaque }) => opaque));
    this.fecs = new MultiMap();
    for (const vrf of vrfs) {
      for (const tunnel of tunnelsOf(vrf)) {
        const { type, root = this.address, shared } = tunnel;
        const isNumbered = tunnel === vrf.inclusive && shared === undefined;
        const opaque = tunnel.opaque ?? (isNumbered ? genericLspOpaque(vrf.number) : undefined);
        if (opaque !== undefined && (type === 'mldp-p2mp' || type === 'mldp-mp2mp'))
          this.fecs.add(formatTunnel({ type, root, opaque }), vrf.name);
      }
    }
  }

  /** `flows` names what a selective tunnel carries. The inclusive tunnel has none. */
  acquire(vrf: TunnelOwner, options: TunnelOptions, flows?: string): TunnelLease {
    const { value, release, isLabelled } = this.lease(vrf, options, flows);
    const isShared =
      isLabelled === true ||
      options.shared !== undefined ||
      ('opaque' in value && this.fecs.get(formatTunnel(value)).size > 1);
    // RFC 6514 §9.1.1, §12.1: on a shared tunnel, each VPN has an upstream-assigned label.
    return { value, release, label: isShared ? sharedTunnelLabel(vrf.number) : NO_LABEL };
  }

  /** A PE Distinguisher Label. It is in our upstream-assigned space, above those of the VRFs. */
  peLabel(pe: Address): Lease<Label> | undefined {
    return this.peLabels.acquire(pe);
  }

  private lease(vrf: TunnelOwner, options: TunnelOptions, flows: string | undefined): Identified {
    const { type, shared } = options;
    // A shared tunnel belongs to no VRF, so it is named as if of a VRF with number 0.
    const owner = shared === undefined ? vrf : { ...vrf, number: 0 };
    const carried = shared ?? flows;
    const { address } = this;
    switch (type) {
      case 'none':
        return fixed({ type });
      case 'ingress-replication':
        return fixed({ type, endpoint: address });
      case 'mldp-p2mp':
      case 'mldp-mp2mp':
        return mapLease(this.number(owner, carried), (id) => ({
          type,
          root: options.root ?? address,
          opaque: options.opaque ?? genericLspOpaque(id),
        }));
      case 'rsvp-te-p2mp':
        return mapLease(this.number(owner, carried), (p2mpId) => ({
          type,
          p2mpId,
          tunnelId: owner.number,
          extendedTunnelId: address,
        }));
      case 'pim-ssm':
      case 'pim-sm':
      case 'pim-bidir': {
        const lease = this.groups.acquire(this.groupRequest(owner, options, carried));
        const { isLabelled } = lease.value;
        return {
          ...mapLease(lease, ({ group }) => ({ type, sender: address, group })),
          isLabelled,
        };
      }
    }
  }

  private number(vrf: TunnelOwner, flows: string | undefined): Lease<number> {
    if (flows === undefined) return fixed(vrf.number);
    const key = `${vrf.number} ${flows}`;
    const candidate = (attempt: number): number => {
      const id = FIRST_SELECTIVE_ID + ((stableHash(key) + attempt) % SELECTIVE_IDS);
      return this.opaques.has(genericLspOpaque(id)) ? candidate(attempt + 1) : id;
    };
    // An S-PMSI Join outlasts the muting of a VRF that takes over this number.
    const user = vrf.pePim?.spmsiJoins && vrf.number > 0 ? `${key} ${vrf.name}` : key;
    return this.numbers.acquire(user, SELECTIVE_IDS, candidate) ?? fixed(candidate(0));
  }

  private groupRequest(
    vrf: TunnelOwner,
    { type, providerGroups, shared }: TunnelOptions,
    flows: string | undefined,
  ): GroupRequest {
    const isSsm = type === 'pim-ssm';
    const pool: Prefix =
      providerGroups ?? DEFAULT_GROUPS[versionOf(this.address)][isSsm ? 'ssm' : 'shared'];
    const size = prefixSize(pool);
    const at = (index: number): Address => addressAt(pool, index % size);
    const sender =
      shared === undefined ? senderOf(vrf) : { name: `shared ${shared}`, vpn: `shared ${shared}` };
    const request = { sender, size, at, isMovable: true };
    const numbered = `${pool} ${this.address} ${vrf.number} ${flows ?? ''}`;
    if (flows !== undefined)
      return { ...request, key: `${numbered} ${sender.name}`, first: stableHash(numbered) };
    if (isSsm) return { ...request, key: numbered, first: vrf.number };
    // RFC 6514 §5: all PEs of the VPN should arrive at the same group.
    const first = stableHash(vrf.exportTargets.toSorted().at(0) ?? vrf.rd);
    const key = `${pool} ${type} ${first} ${vrf.name}`;
    return { ...request, key, first, isMovable: type !== 'pim-bidir' };
  }
}
