/** A node's forwarding entries, with what its forwarder can't do whatever they say. */
import { type Address, versionOf } from '../../core/address';
import { DataPlane, type Effect } from '../../forwarding/data-plane';
import type { TunnelPort } from '../../forwarding/table';
import { otherVersion } from '../../platform/losses';

export class NodePlane extends DataPlane {
  /** `address` is the one that its forwarder sends MPLS in UDP from, if it has a forwarder. */
  constructor(private readonly address: Address | undefined) {
    super();
  }

  override enter(port: TunnelPort): Effect[] {
    const { address } = this;
    return super.enter(port).map((effect) => {
      if (effect.kind !== 'send' || effect.interface !== undefined || effect.to === 'lan')
        return effect;
      if (!address || versionOf(effect.to) === versionOf(address)) return effect;
      return { kind: 'discard', reason: `MPLS in UDP: ${otherVersion(effect.to).cause}` };
    });
  }
}
