/** The election of the Designated Forwarder for one RPA on one link (RFC 5015 §3.5.3). */
import type { Address } from '../../core/address';
import type { Platform } from '../../platform/platform';
import { Alarm } from '../../platform/scheduling';
import type { PimLink } from '../link';
import type { NeighborEvent } from '../link/options';
import type { DfElection, RouteMetric } from '../wire';
import { type Bid, isBetter, isInfinite } from './metric';

const OFFER_MS = 100;
const BACKOFF_MS = 1000;
const ROBUSTNESS = 3;
/** The RFC's election is silent once it has ended, so a spell of loss could leave it wrong for good. */
const REFRESH_MS = 30_000;
/** After this many refreshes without a word from the DF, we ask for one. */
const MAX_SILENCE = 3;

export class Election {
  private state: 'offer' | 'lose' | 'win' | 'backoff' = 'offer';
  /** The acting DF, unless we are. */
  private other: Bid | undefined;
  private best: Bid | undefined;
  private count: number = 0;
  private due: number = Infinity;
  private reported: Address | undefined;
  private silence: number = 0;
  private readonly timer: Alarm;
  private readonly refresher: Alarm;

  constructor(
    private readonly rpa: Address,
    private readonly link: PimLink,
    private own: Bid,
    private readonly platform: Platform,
    private readonly changed: () => void,
  ) {
    this.timer = new Alarm(platform.clock);
    this.refresher = new Alarm(platform.clock);
    this.offerAfter(this.low());
    this.refresher.set(REFRESH_MS, () => this.refresh());
  }

  get isWinner(): boolean {
    return this.state === 'win' || this.state === 'backoff';
  }

  get forwarder(): Address | undefined {
    return this.isWinner ? this.own.address : this.other?.address;
  }

  /** It is infinite on the link that leads to the RPA. */
  setMetric(metric: RouteMetric): void {
    const old = this.own;
    const own = (this.own = { ...metric, address: old.address });
    if (this.isWinner && isInfinite(own)) {
      this.offerAfter(this.low());
    } else if (this.state === 'backoff') {
      if (this.best && isBetter(own, this.best)) this.settle('win', undefined);
    } else if (this.state === 'lose') {
      if (isBetter(own, old) && !(this.other && this.yieldsTo(this.other)))
        this.offerAfter(this.low());
    } else if (isBetter(old, own)) {
      this.count = 0;
      this.hasten();
    }
    this.report();
  }

  neighborChanged(address: Address, event: NeighborEvent): void {
    if (event === 'changed') return;
    if (address === this.other?.address) {
      this.other = undefined;
      this.offerAfter(this.low());
    } else if (event === 'down') {
      if (this.state === 'backoff' && address === this.best?.address) this.settle('win', undefined);
    } else if (this.isWinner) {
      // §3.5.1: a newcomer must learn the outcome, and may have elected itself before it knew us.
      this.send('winner');
    } else if (this.state === 'lose' && !this.other) {
      // It may be a DF that we had timed out, and that has no reason to speak.
      this.offerAfter(this.low());
    }
    this.report();
  }

  receive(message: DfElection, from: Address): void {
    const sender = { address: from, preference: message.preference, metric: message.metric };
    if (message.subtype === 'offer') this.hearOffer(sender);
    else this.hearForwarder(message, sender);
    this.report();
  }

  stop(): void {
    this.timer.clear();
    this.refresher.clear();
  }

  private refresh(): void {
    this.refresher.set(REFRESH_MS, () => this.refresh());
    if (this.link.neighbors.size === 0) return;
    if (this.state === 'win') this.send('winner');
    else if (this.state !== 'lose') return;
    else if (!this.other) this.offerAfter(this.low());
    else if (++this.silence % MAX_SILENCE === 0) this.send('offer');
  }

  /** Of two routers without a path, neither is better. */
  private yieldsTo(bid: Bid): boolean {
    return !isInfinite(bid) && isBetter(bid, this.own);
  }

  private hearOffer(sender: Bid): void {
    // Only a router that has ceased to be the DF makes offers.
    const wasForwarder = sender.address === this.other?.address;
    if (wasForwarder) this.other = undefined;
    if (!this.yieldsTo(sender)) {
      if (this.isWinner) {
        if (this.state === 'backoff') this.settle('win', undefined);
        this.send('winner');
      } else if (!isInfinite(this.own)) {
        // Answering without a path would make two such routers offer to each other forever.
        [this.state, this.count] = ['offer', 0];
        this.hasten();
      }
    } else if (!this.isWinner) {
      this.offerAfter(ROBUSTNESS * OFFER_MS);
    } else {
      if (
        this.state === 'win' ||
        !this.best ||
        this.best.address === sender.address ||
        isBetter(sender, this.best)
      )
        this.best = sender;
      this.state = 'backoff';
      this.send('backoff');
      this.wait(BACKOFF_MS);
    }
  }

  private hearForwarder({ subtype, target, interval = BACKOFF_MS }: DfElection, sender: Bid): void {
    this.silence = 0;
    const subject = target ?? sender;
    const acting = subtype === 'pass' ? subject : sender;
    const isForUs = subject.address === this.own.address;
    const isBeaten = !isForUs && this.yieldsTo(subject);
    if (this.state === 'offer' && subtype === 'backoff' && (isForUs || isBeaten)) {
      this.other = sender;
      this.offerAfter(interval + this.low());
    } else if (this.state === 'offer' && isForUs && !isInfinite(this.own)) {
      this.settle('win', undefined);
    } else if (isBeaten) {
      this.settle('lose', acting);
    } else {
      this.other = isForUs ? sender : acting;
      [this.state, this.count] = ['offer', 0];
      this.hasten();
    }
  }

  private expire(): void {
    if (this.state === 'backoff') {
      this.send('pass');
      this.settle('lose', this.best);
    } else if (this.count < ROBUSTNESS) {
      this.send(this.isWinner ? 'winner' : 'offer');
      this.count++;
      this.wait(this.low());
    } else if (this.state === 'offer') {
      this.settle(isInfinite(this.own) ? 'lose' : 'win', undefined);
      if (this.isWinner) this.send('winner');
    }
    this.report();
  }

  private settle(state: 'win' | 'lose', other: Bid | undefined): void {
    [this.state, this.other, this.due] = [state, other, Infinity];
    this.timer.clear();
  }

  private offerAfter(delay: number): void {
    [this.state, this.count] = ['offer', 0];
    this.wait(delay);
  }

  private hasten(): void {
    this.wait(Math.min(this.low(), Math.max(0, this.due - this.platform.clock.now())));
  }

  private wait(delay: number): void {
    this.due = this.platform.clock.now() + delay;
    this.timer.set(delay, () => {
      this.due = Infinity;
      this.expire();
    });
  }

  private low(): number {
    return (OFFER_MS * (1 + this.platform.random())) / 2;
  }

  private send(subtype: DfElection['subtype']): void {
    const { preference, metric } = this.own;
    const target = subtype === 'backoff' || subtype === 'pass' ? this.best : undefined;
    const interval = subtype === 'backoff' ? BACKOFF_MS : undefined;
    this.link.send({
      type: 'df-election',
      subtype,
      rp: this.rpa,
      preference,
      metric,
      target,
      interval,
    });
  }

  private report(): void {
    if (this.reported === this.forwarder) return;
    this.reported = this.forwarder;
    this.changed();
  }
}
