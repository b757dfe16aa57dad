/** One neighbor: dialling it, backing off, and keeping one session of two (RFC 4271 §6.8, §8). */
import { compareAddresses } from '../../core/address';
import type { Cancellable, Connection, Log, Platform } from '../../platform/platform';
import { Alarm } from '../../platform/scheduling';
import { describeTimeout } from '../../platform/security';
import type { BgpIdentity, NeighborOptions } from '../options';
import type { HeldRoutes } from '../restart/held-routes';
import { encodeMessage } from '../wire/message';
import { type Notification, Notify, withShutdownMessage } from '../wire/notification';
import type { Agreement } from './negotiation';
import type { NeighborLogs } from './neighbor-logs';
import {
  jittered,
  type MessageCounters,
  type RouteExchange,
  Session,
  type SessionOwner,
} from './session';

export type NeighborState =
  'idle' | 'connect' | 'active' | 'open-sent' | 'open-confirm' | 'established';

export interface NeighborHost {
  readonly identity: BgpIdentity;
  readonly platform: Platform;
  isRestarting(): boolean;
  established(neighbor: Neighbor, session: Session, agreement: Agreement): RouteExchange;
  /** A session has ended, which may or may not have been the established one. */
  sessionClosed(neighbor: Neighbor, wasEstablished: boolean): void;
}

export interface NeighborCounters extends MessageCounters {
  /** UPDATEs with faults that the session survived. */
  malformedUpdates: number;
  timesEstablished: number;
}

const FIRST_RETRY = 500;
const DIAL_TIMEOUT = 10_000;
/** A session that lasts this long starts the backoff afresh. */
const STABLE_AFTER = 10_000;

export function refuse(connection: Connection, notification: Notification): void {
  connection.write(encodeMessage({ type: 'notification', ...notification }));
  connection.close();
}

export class Neighbor implements SessionOwner {
  readonly counters: NeighborCounters = {
    messagesReceived: 0,
    messagesSent: 0,
    updatesReceived: 0,
    updatesSent: 0,
    malformedUpdates: 0,
    timesEstablished: 0,
  };
  /** Names the neighbor in each line, and is rate-limited. */
  readonly log: Log;
  lastError: string | undefined;
  establishedAt: number | undefined;
  /** The established session. */
  current: Session | undefined;
  /** Its routes, while it restarts. */
  retained: HeldRoutes | undefined;
  private readonly logChange: Log;
  private readonly sessions: Set<Session> = new Set();
  private readonly timer: Alarm;
  private dialling: Cancellable | undefined;
  private failures: number = 0;
  private stopped: boolean = false;

  constructor(
    public options: NeighborOptions,
    /** It came from a range, and departs with its last session. */
    public dynamic: boolean,
    private readonly host: NeighborHost,
    logs: NeighborLogs,
  ) {
    this.log = logs.faults;
    this.logChange = logs.changes;
    this.timer = new Alarm(host.platform.clock);
  }

  get state(): NeighborState {
    const states = [...this.sessions].map((session) => session.state);
    for (const state of ['established', 'open-confirm', 'open-sent'] as const) {
      if (states.includes(state)) return state;
    }
    if (this.stopped || this.options.shutdown) return 'idle';
    return this.dialling ? 'connect' : 'active';
  }

  get isInUse(): boolean {
    return this.sessions.size > 0 || this.retained !== undefined;
  }

  /** It has connected, but has not got as far as a session. */
  get isPending(): boolean {
    return this.sessions.size > 0 && !this.current;
  }

  start(): void {
    if (this.dials()) this.dial();
  }

  /** With `restarting`, a neighbor that would keep our routes is sent no NOTIFICATION. */
  stop(notification: Notification, restarting: boolean = false): void {
    this.stopped = true;
    this.stopDialling();
    if (restarting && this.current?.agreement?.restart) this.current.abandon('we are restarting');
    this.reset(notification);
  }

  /** It has no session left, and stays only as a record. */
  depart(): void {
    this.stopped = true;
  }

  /** Goes on from the record of an earlier visit from the same address. */
  resume({ counters, lastError }: Neighbor): void {
    Object.assign(this.counters, counters);
    this.lastError = lastError;
  }

  reset(notification: Notification): void {
    for (const session of this.sessions) session.close(notification);
    this.dropRetained();
  }

  dropRetained(): void {
    const { retained } = this;
    if (!retained) return;
    this.retained = undefined;
    retained.drop();
    this.host.sessionClosed(this, false);
  }

  accept(connection: Connection): void {
    const { shutdown, shutdownMessage } = this.options;
    if (shutdown) {
      return refuse(
        connection,
        withShutdownMessage(Notify.administrativeShutdown, shutdownMessage),
      );
    }
    const stale = [...this.sessions].filter(
      (session) => session.direction === 'incoming' && session !== this.current,
    );
    this.open(connection, 'incoming');
    for (const session of stale) session.close(Notify.collision);
  }

  opened(session: Session, agreement: Agreement): void {
    // RFC 4724 §4.2: the old connection has died without our noticing.
    if (this.current?.agreement?.restart?.families.length)
      this.current.abandon('it has connected again, and so has restarted');
    if (this.current) return session.close(Notify.collision);
    // A rival in OpenSent counts too, as this OPEN has told us who is behind it. Were we to wait
    // for its own, each side could establish a different connection and close the other's.
    const rival = [...this.sessions].find((other) => other !== session);
    if (!rival) return;
    // The connection that the higher identifier opened survives. Between ASes the identifiers
    // may be equal, and then the higher AS wins.
    const { routerId, as } = this.host.identity;
    const order = compareAddresses(routerId, agreement.routerId) || as - this.options.as;
    const survivor = order > 0 ? 'outgoing' : 'incoming';
    (session.direction === survivor ? rival : session).close(Notify.collision);
  }

  established(session: Session, agreement: Agreement): RouteExchange {
    this.current = session;
    this.establishedAt = this.host.platform.clock.now();
    this.counters.timesEstablished++;
    this.stopDialling();
    for (const other of this.sessions) if (other !== session) other.close(Notify.collision);
    this.logChange('info', 'session established', { families: agreement.families.join(',') });
    return this.host.established(this, session, agreement);
  }

  closed(session: Session, reason: string, notification: Notification | undefined): void {
    this.sessions.delete(session);
    const wasEstablished = session === this.current;
    if (wasEstablished) {
      const lasted = this.host.platform.clock.now() - (this.establishedAt ?? 0);
      if (lasted >= STABLE_AFTER) this.failures = 0;
      this.current = this.establishedAt = undefined;
      this.lastError = reason;
      const isStuck = notification?.code === Notify.sendHoldTimerExpired.code;
      this.logChange(this.stopped ? 'info' : isStuck ? 'error' : 'warn', 'session closed', {
        reason,
      });
    } else if (!this.stopped && !this.current && !isCollision(notification)) {
      this.noteFailure('session refused', reason);
    }
    this.retryLater();
    this.host.sessionClosed(this, wasEstablished);
  }

  private dials(): boolean {
    return !this.stopped && !this.options.passive && !this.options.shutdown;
  }

  private open(connection: Connection, direction: Session['direction']): void {
    const { identity, platform } = this.host;
    const { options: settings, counters } = this;
    const setup = {
      identity,
      settings,
      platform,
      owner: this,
      counters,
      restarting: this.host.isRestarting(),
    };
    this.sessions.add(new Session(connection, direction, setup));
  }

  private dial(): void {
    const { address, port, localAddress, security } = this.options;
    const failed = (reason: string): void => {
      this.stopDialling();
      this.noteFailure("can't connect", reason);
      this.retryLater();
    };
    this.timer.set(DIAL_TIMEOUT, () => failed(describeTimeout(security)));
    this.dialling = this.host.platform.network.dial({
      remote: { address, port },
      localAddress,
      security,
      connected: (connection) => {
        this.stopDialling();
        this.open(connection, 'outgoing');
      },
      failed,
    });
  }

  private stopDialling(): void {
    this.timer.clear();
    this.dialling?.cancel();
    this.dialling = undefined;
  }

  private noteFailure(message: string, reason: string): void {
    if (reason !== this.lastError) this.log('warn', message, { reason });
    this.lastError = reason;
  }

  private retryLater(): void {
    const hasOutgoing = [...this.sessions].some((session) => session.direction === 'outgoing');
    if (!this.dials() || this.current || hasOutgoing || this.timer.isSet) return;
    const delay = Math.min(this.options.connectRetry, FIRST_RETRY * 2 ** this.failures++);
    this.timer.set(jittered(delay, this.host.platform), () => this.dial());
  }
}

function isCollision(notification: Notification | undefined): boolean {
  const { code, subcode } = Notify.collision;
  return notification?.code === code && notification.subcode === subcode;
}
