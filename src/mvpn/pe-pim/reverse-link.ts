import type { Address, IpVersion } from '../../core/address';
import type { Claim } from '../../core/claims';
import type { TunnelPort } from '../../forwarding/table';
import { PimLink } from '../../pim/link/link';
import type { LinkOwner } from '../../pim/link/options';
import { type Listener, type PePimContext, tunnelLink } from './context';
import type { PimWish, Reverse } from './peering';
import { Repeats } from './repeats';
import { Requests } from './requests';

const OPTIONS = { sendsHellos: false, acceptJoinsWithoutHello: true };

/**
 * PIM toward one upstream PE, on that PE's bidirectional tunnel (draft-rosen-l3vpn-mvpn-mspmsi §7).
 * It carries our joins and no Hellos. It hears the other PEs' prunes, to override them.
 */
export class ReverseLink implements Listener {
  ports: readonly TunnelPort[];
  readonly link: PimLink;
  readonly requests: Requests;
  private readonly repeats: Repeats;
  private readonly claim: Claim | undefined;

  constructor(
    private readonly context: PePimContext,
    readonly version: IpVersion,
    readonly upstreamPe: Address,
    { port, heard, request }: Reverse,
  ) {
    const { platform, mvpn } = context;
    const ignore = (): void => undefined;
    const owner: LinkOwner = {
      downstreamChanged: ignore,
      neighborChanged: ignore,
      message: ignore,
      discarded: (reason) => reason !== 'pim-not-a-neighbor' && context.discarded(reason),
      acceptsJoin: () => false,
    };
    this.ports = heard;
    this.link = new PimLink(
      tunnelLink(port.tunnel, context, (packet) => context.send(port, packet)),
      version,
      platform,
      owner,
      OPTIONS,
    );
    this.requests = new Requests(this.link);
    this.repeats = new Repeats(platform.clock, () => this.link.upstream.refreshAll());
    this.claim = request && mvpn.outputs.request(request);
    context.listen(this, []);
    mvpn.flushSoon();
  }

  set(wish: PimWish, { joinInterval, heard }: Reverse, on: boolean): void {
    // They are all on the one tunnel that we listen to already.
    if (on) this.ports = heard;
    if (on) this.link.configure({ ...OPTIONS, joinInterval });
    if (on && !this.requests.vrfs.includes(wish.vrf)) this.hurry();
    this.requests.set(wish, on);
  }

  users(): Iterable<string> {
    return this.requests.vrfs;
  }

  hurry(): void {
    this.repeats.start();
  }

  stop(): void {
    this.repeats.stop();
    this.link.stop();
    const previous = this.ports;
    this.ports = [];
    this.context.listen(this, previous);
    this.claim?.release();
    this.context.mvpn.flushSoon();
  }
}
