import { Bgp } from '../bgp/bgp';
import { isVplsFamily } from '../bgp/wire/family';
import { type Config, keysNeedingRestart } from '../config/config';
import { InputError } from '../core/errors';
import { Forwarder } from '../forwarding/forwarder';
import { LabelPool } from '../forwarding/labels';
import { ForwardingTable } from '../forwarding/table';
import { Ldp } from '../ldp/ldp';
import { Asbr } from '../mvpn/asbr/asbr';
import { Mvpn } from '../mvpn/mvpn';
import { EthernetLinks } from '../platform/ethernet-links';
import type { Platform } from '../platform/platform';
import { Routing } from '../platform/routing';
import { rateLimited } from '../platform/scheduling';
import { Tap } from '../platform/tap';
import { teRouterId } from '../rsvp/options';
import { Rsvp } from '../rsvp/rsvp';
import { IngressReplication } from '../tunnels/ingress-replication';
import { MldpTunnels } from '../tunnels/mldp';
import { RsvpTunnels } from '../tunnels/rsvp-te';
import { Tunnels } from '../tunnels/tunnels';
import { withVplsInterests } from '../vpls/bgp/context';
import { Vpls } from '../vpls/vpls';
import { Monitoring } from './monitoring/monitoring';
import { edgeService } from './services/edge';
import { forwarderService } from './services/forwarder';
import { igmpSnoopingService } from './services/igmp-snooping';
import { pePimService } from './services/pe-pim';
import { pimService } from './services/pim';
import { pimSnoopingService } from './services/pim-snooping';
import type { Service } from './services/service';
import { vplsService } from './services/vpls';
import { vplsBgpService } from './services/vpls-bgp';
import { vplsLdpService } from './services/vpls-ldp';

/** One router: the place where the stages are wired together, started, reloaded and stopped. */
export class Speaker {
  readonly platform: Platform;
  readonly tap: Tap;
  readonly monitoring: Monitoring;
  readonly routing: Routing;
  readonly bgp: Bgp;
  readonly ldp: Ldp;
  readonly rsvp: Rsvp;
  readonly mvpn: Mvpn;
  readonly asbr: Asbr;
  readonly tunnels: Tunnels;
  readonly forwarding: ForwardingTable;
  readonly links: EthernetLinks;
  readonly forwarder: Forwarder;
  readonly vpls: Vpls;
  readonly labels: LabelPool;
  readonly services: readonly Service[];
  readonly startedAt: number;
  state: 'starting' | 'running' | 'stopped' = 'starting';

  constructor(
    public config: Config,
    untapped: Platform,
  ) {
    this.tap = new Tap(untapped);
    // BGP and LDP get their own. Of the rest, only MSDP opens connections.
    const platform = (this.platform = this.tap.platformFor('msdp'));
    this.startedAt = platform.clock.now();
    this.forwarding = new ForwardingTable(platform.clock);
    this.routing = new Routing(platform.host, [config.address, config.routerId]);
    this.links = new EthernetLinks(platform, this.routing);
    this.forwarder = new Forwarder(config.address, platform, this.links, this.forwarding);
    this.bgp = new Bgp(config.bgp, this.tap.platformFor('bgp'), this.routing);
    this.monitoring = new Monitoring(untapped, this.tap, this.bgp);
    const labelOffset = untapped.isFirstStart ? 0 : this.startedAt;
    const labels = (this.labels = new LabelPool(config.routerId, labelOffset));
    this.ldp = new Ldp(
      [config.routerId, config.address],
      this.tap.platformFor('ldp'),
      this.routing,
      labels,
      this.forwarding,
    );
    this.rsvp = new Rsvp(teRouterId(config), platform, this.routing, labels, this.forwarding);
    const mldp = new MldpTunnels(this.ldp);
    this.tunnels = new Tunnels({
      'ingress-replication': new IngressReplication(this.forwarding),
      'mldp-p2mp': mldp,
      'mldp-mp2mp': mldp,
      'rsvp-te-p2mp': new RsvpTunnels(this.rsvp),
    });
    const pe = { address: config.address, as: config.as };
    this.mvpn = new Mvpn(pe, platform, labels, this.forwarding, this.tunnels);

    this.asbr = new Asbr(this.mvpn);

    const { routing, links, forwarding, forwarder } = this;
    const log = rateLimited(platform.log, platform.clock);
    this.vpls = new Vpls({ platform, log, routing, links, forwarding, forwarder });
    this.services = [
      forwarderService,
      pimService,
      edgeService,
      pePimService,
      vplsService,
      vplsLdpService,
      vplsBgpService,
      igmpSnoopingService,
      pimSnoopingService,
    ].map((create) => create(this));
    const { rib } = this.bgp;
    this.bgp.routeChanges$.subscribe((all) => {
      const changes = all.filter(({ family }) => !isVplsFamily(family));
      this.mvpn.import(changes.filter(({ border }) => !border));
      this.asbr.import(changes);
    });
    this.mvpn.tunnelRequests$.subscribe((changes) => this.tunnels.apply(changes));
    this.mvpn.routes$.subscribe((changes) => {
      for (const { value, previous } of changes) {
        if (value) rib.originate(value);
        else if (previous) rib.withdraw(previous.family, previous.route, previous.border);
      }
    });
  }

  /** Opens the listening sockets. Until `start`, connections to them are refused. */
  async listen(config: Config = this.config): Promise<void> {
    this.monitoring.prepare(config.monitoring);
    this.routing.prepare(config.routing);
    this.ldp.prepare(config.ldp);
    await this.bgp.listen(config.bgp);
  }

  start(): void {
    this.state = 'running';
    this.apply(this.config);
  }

  /** Applies all of `config` or, with an InputError, none of it. */
  async reload(config: Config): Promise<void> {
    const fixed = keysNeedingRestart(this.config, config);
    if (fixed.length > 0) {
      throw new InputError(`${fixed.join(' and ')} can't change in a reload: restart the speaker`);
    }
    await this.listen(config);
    if (this.state === 'stopped') this.bgp.stop();
    else this.apply(config);
  }

  /** Sends each neighbor a Cease, and leaves no timer behind. */
  stop(): void {
    this.state = 'stopped';
    this.bgp.stop();
    this.mvpn.stop();
    this.asbr.stop();
    this.ldp.stop();
    this.rsvp.stop();
    for (const service of this.services.toReversed()) service.stop();
    this.links.stop();
    this.forwarding.stop();
    this.routing.stop();
    this.monitoring.stop();
  }

  private apply(config: Config): void {
    this.config = config;
    this.monitoring.configure(config.monitoring);
    this.routing.configure(config.routing);

    this.ldp.configure(config.ldp);
    this.rsvp.configure(config.rsvp);
    this.asbr.prepare(config.asbr);
    this.mvpn.configure(config.vrfs);
    if (!this.asbr.active && config.asbr.length > 0) this.bgp.rib.reportAgain();
    this.asbr.configure(config.asbr);
    for (const service of this.services) service.configure(config);
    const interests = this.asbr.interestsWith(this.mvpn.interests);
    this.bgp.configure(config.bgp, withVplsInterests(interests, config.vpls, config.address));
  }
}
