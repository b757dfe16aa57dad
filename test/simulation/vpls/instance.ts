/** One random VPLS instance: its signalling, its trees, and what each PE snoops. */
import { addressOf, numberOf } from './core';
import { Customer } from './customer';

const TREE_TYPES = ['mldp-p2mp', 'mldp-p2mp', 'rsvp-te-p2mp'];

export class Instance {
  /** By PE: the keys of the instance that are not about ports. Reloads change them. */
  keys = {};

  constructor(
    dice,
    readonly name,
    readonly number,
    core,
    version,
    mostRouters,
  ) {
    const absent = Number(dice.chance(mostRouters > 2 ? 0.15 : 0.6));
    this.pes = dice.shuffled(core.pes).slice(0, Math.max(2, core.pes.length - absent));
    // H-VPLS: the last PE hangs from the first.
    if (this.pes.length > 2 && dice.chance(0.3))
      [this.hub, this.spoke] = [this.pes[0], this.pes.at(-1)];
    this.signalling = dice.pick(['static', 'pw-id', 'vpls-id', 'bgp', 'bgp', 'bgp']);
    this.usesBgp = this.signalling === 'bgp' || dice.chance(0.25);
    this.controlWord = dice.chance(0.3);
    this.customer = new Customer(dice, name, this.pes, version, number, mostRouters);
    const { ranges, subnet } = this.customer.plan;
    // The manual asks for the same ranges on every PE.
    this.pimRanges = {
      ...(dice.chance(0.4) && { 'bidir-groups': [ranges.bidir, ranges.idleBidir] }),
      ...(dice.chance(0.3) && { 'connected-sources': [subnet(0)] }),
    };
    const usual = this.drawSnooping(dice);
    const isMixed = dice.chance(0.5);
    for (const pe of this.pes)
      this.keys[pe] = {
        ...(isMixed && dice.chance(0.6) ? this.drawSnooping(dice) : usual),
        ...this.drawBgp(dice, pe),
      };
  }

  drawSnooping(dice) {
    const older = dice.chance(0.1) && { igmp: 2, mld: 1 };
    const igmp = dice.chance(0.75) && {
      proxy: dice.chance(0.35),
      querier: dice.chance(0.65),
      ...older,
      ...(dice.chance(0.1) && { 'query-interval': '60s' }),
    };
    const mode = dice.pick([
      ...Array(8).fill(['auto', 'relay', 'proxy', 'proxy']).flat(),
      'snooping',
    ]);
    const pim = dice.chance(this.customer.routers.length > 0 ? 0.75 : 0.25) && {
      mode,
      ...this.pimRanges,
    };
    return {
      'igmp-snooping': igmp || (dice.chance(0.1) ? false : undefined),
      'pim-snooping': pim || undefined,
      'unknown-groups': dice.pick([...Array(8).fill('routers'), 'flood', 'drop']),
    };
  }

  drawRules(dice) {
    const { ranges } = this.customer.plan;
    const groups = dice.pick([
      [ranges.all],
      [ranges.all],
      [ranges.ssm, ranges.asm],
      [ranges.all, 'any'],
      ['any'],
    ]);
    return groups.map((group) => ({ group, ...this.drawTree(dice) }));
  }

  /** `circuits` are the PE's interfaces to the customer's sites. */
  configOf(pe, circuits) {
    const isSpoke = (peer) => [pe, peer].includes(this.spoke);
    const peers = this.pes.filter(
      (peer) => peer !== pe && (!isSpoke(peer) || [pe, peer].includes(this.hub)),
    );
    const label = (at, from) => 1000 * this.number + 10 * numberOf(at) + numberOf(from);
    const isLdp = this.signalling.endsWith('-id');
    const pseudowires = peers
      .filter((peer) => this.signalling !== 'bgp' || isSpoke(peer))
      .map((peer) => ({
        peer: addressOf(peer),
        spoke: isSpoke(peer),
        ...(!isLdp && { 'in-label': label(pe, peer), 'out-label': label(peer, pe) }),
      }));
    return {
      circuits,
      pseudowires,
      'control-word': this.controlWord,
      ...(isLdp && {
        [this.signalling]: this.signalling === 'pw-id' ? this.number : `65000:${this.number}`,
      }),
      ...this.keys[pe],
    };
  }

  private drawTree(dice) {
    const tunnel = dice.pick(TREE_TYPES);
    return { tunnel, ...(dice.chance(0.35) && { shared: tunnel }) };
  }

  private drawBgp(dice, pe) {
    if (!this.usesBgp || pe === this.spoke) return {};
    const bgp = {
      rd: `${addressOf(pe)}:${this.number}`,
      'route-targets': [`65000:${this.number}`],
      ...(this.signalling === 'bgp' && { 've-id': numberOf(pe) + dice.pick([0, 0, 20]) }),
      ...(dice.chance(0.45) && { inclusive: this.drawTree(dice) }),
      ...(dice.chance(0.5) && { selective: this.drawRules(dice) }),
    };
    return { bgp };
  }
}
