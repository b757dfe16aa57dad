import { Subject } from 'rxjs';
import { type Address, versionOf } from '../../core/address';
import { MultiMap } from '../../core/collections';
import { InputError } from '../../core/errors';
import { noRouteTo, otherVersion } from '../losses';
import type { Clock, Datagram, DatagramBinding, DatagramSocket, LossHandler } from '../platform';
import type { Port, Topology } from './topology';

/** What a capture of the simulated network sees. */
export interface Packet extends Datagram {
  readonly time: number;
  readonly to: Address;
  readonly binding: DatagramBinding;
  readonly routerAlert: boolean;
}

interface Bound {
  receive(datagram: Datagram): void;
}

/** What a socket listens for at its node. */
function slotOf(binding: DatagramBinding, port: Port | undefined, to: Address | undefined): string {
  if (binding.kind === 'udp') return `${to} ${binding.port}`;
  const what = binding.kind === 'raw' ? binding.protocol : `${binding.group} ${binding.port}`;
  return `${port?.node} ${port?.name} ${what}`;
}

/** UDP and raw IP between the hosts of a simulated network. */
export class MemoryDatagrams {
  readonly packets$: Subject<Packet> = new Subject();
  private readonly bound: MultiMap<string, Bound> = new MultiMap();

  constructor(
    private readonly clock: Clock,
    private readonly topology: Topology,
  ) {}

  open(
    node: string,
    binding: DatagramBinding,
    receive: Bound['receive'],
    lost?: LossHandler,
  ): DatagramSocket {
    const isRouted = binding.kind === 'udp';
    const port = this.topology
      .portsOf(node)
      .find(({ name }) => !isRouted && name === binding.interface);
    const from = isRouted ? binding.address : port?.addresses.at(0)?.address;
    if (!from || this.topology.ownerOf(from) !== node) {
      throw new InputError(
        'this node does not have the address or interface; choose one that it has',
      );
    }
    const slot = slotOf(binding, port, from);
    const bound = { receive };
    let isOpen = true;
    this.bound.add(slot, bound);
    return {
      send: (to, payload, { routerAlert = false } = {}): void => {
        if (!isOpen) return;
        if (versionOf(to) !== versionOf(from)) return lost?.(otherVersion(to));
        this.packets$.next({ time: this.clock.now(), from, to, binding, payload, routerAlert });
        const delay = port
          ? this.topology.transit(port.link)
          : this.topology.path(node, this.topology.ownerOf(to) ?? '')?.delay;
        if (delay === undefined) return port ? undefined : lost?.(noRouteTo(to));
        const receivers =
          port && this.topology.receivers(port, binding.kind === 'raw' ? to : undefined);
        const slots = (receivers ?? [undefined]).map((receiver) => slotOf(binding, receiver, to));
        this.clock.after(delay, () => {
          for (const other of slots.flatMap((far) => [...this.bound.get(far)])) {
            other.receive({ from, payload });
          }
        });
      },
      close: (): void => {
        isOpen = false;
        this.bound.delete(slot, bound);
      },
    };
  }
}
