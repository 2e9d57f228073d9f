// `fetch`, past its first miss. A handle's callers of one key are in one of two queues:
//
//                 .--- the lease is ours --> with our load --- it ends --> settled
//   arrival --claim                               | it fails, for the first time for them
//                 '--- it is another's ----> waiting, under one timer that claims again
//
// Every arrival claims too. That tells it from those who came before a load ended, or before a write voided it.
// An invalidation voids no lease, so arrivals ask about the load's tags too.
import { type Encoded, revive } from '../codec/values.js';
import { ClaimOutcome, LoadEndReason } from '../native/addon.js';
import type { Connection } from '../segment/connection.js';
import { WaitQueue } from '../waiting/waiters.js';
import { describeFailure, loadFailedError, Reporter } from './failures.js';
import { type Claim, type Endings, type Lease, Leases } from './leases.js';
import { Load, type LoadOutcome } from './load.js';
import { type Caller, type Loaded, loadTimeoutOf, type Request, retryAfterOf } from './request.js';

/** How adapters reach a cache's single flight. Registered, because a bundle may hold a second copy of us. */
export const SINGLE_FLIGHT = Symbol.for('shmcache.singleFlight');

const MOST_FAILURES = 2;
/** A pause is an eighth of the wait so far, so that it adds little to a load, whether short or long. */
const PAUSE_SHARE = 1 / 8;
const LONGEST_PAUSE_MS = 25;
/** With many keys awaited the longest pause grows, so that a handle looks this often at most. */
const MOST_LOOKS_PER_MS = 10;

/** What a handle has under way for one key. */
interface Flight {
  readonly key: string;
  readonly waiting: WaitQueue<Caller>;
  /** The load that an arrival may join. */
  current: { load: Load; lease: Lease | undefined } | undefined;
  /** The last lease whose end those who wait have heard of, or did not wait for. */
  seen: Pick<Lease, 'id' | 'epoch'> | undefined;
  waitingSince: number;
  /** Since when an engine lock has held up every look. */
  blockedSince: number | undefined;
  timer: NodeJS.Timeout | undefined;
}

export class SingleFlight {
  readonly reporter = new Reporter();

  readonly #connection: Connection;
  readonly #leases: Leases;
  readonly #flights = new Map<string, Flight>();
  #timers = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#leases = new Leases(connection);
  }

  /** Settles `caller` with the value under `key`, or with a load's. */
  join(key: string, caller: Caller): void {
    if (!caller.settled) this.#advance(this.#flightFor(key), caller);
  }

  /** Runs a load that nobody waits for, unless `key` is live or is being loaded. */
  refresh(key: string, request: Request): void {
    const claim = this.#leases.claim(key, undefined, loadTimeoutOf(request.options), true);
    if (claim.outcome === ClaimOutcome.Granted) this.#newLoad(key, request, undefined, claim.lease).start();
  }

  /** Whether the load that was given `signal` has a lease on `key` that no write, delete or clear has voided. */
  holdsLease(key: string, signal: AbortSignal): boolean {
    const current = this.#flights.get(key)?.current;
    return (
      current?.load.signal === signal && current.lease !== undefined && this.#leases.stands(current.lease)
    );
  }

  #flightFor(key: string): Flight {
    const known = this.#flights.get(key);
    if (known !== undefined) return known;
    const waiting = new WaitQueue<Caller>(() => this.#tidy(flight));
    const flight: Flight = {
      key,
      waiting,
      current: undefined,
      seen: undefined,
      waitingSince: 0,
      blockedSince: undefined,
      timer: undefined,
    };
    this.#flights.set(key, flight);
    return flight;
  }

  /** Claims the key for those who wait, and for `arrival`. */
  #advance(flight: Flight, arrival?: Caller, background = false): void {
    const { waiting } = flight;
    // Its lease is then a leftover, which the claim ends.
    if (flight.current?.load.tags?.isOutdated()) flight.current = undefined;
    try {
      for (let lead = waiting.first ?? arrival; lead !== undefined; lead = waiting.first ?? arrival) {
        const claim = this.#claim(flight, lead, background);
        if (background && this.#waitsForEngineLock(flight, claim)) break;
        if (claim.outcome === ClaimOutcome.Ended) {
          this.#hear(flight, claim.endings);
        } else if (claim.outcome === ClaimOutcome.KeptForWaiter) {
          // It has expired, so it is not for the arrival.
          this.#serve(flight, claim.value as Encoded, undefined, lead);
        } else {
          if (arrival !== undefined) this.#enqueue(flight, arrival);
          this.#act(flight, claim, lead);
          break;
        }
      }
    } catch (error) {
      for (const caller of waiting.takeAll()) caller.reject(error);
      arrival?.reject(error);
    }
    this.#tidy(flight);
  }

  /** First ends any lease of ours that no load runs under. */
  #claim(flight: Flight, { request }: Caller, background: boolean): Claim {
    const seen = flight.waiting.size > 0 ? flight.seen : undefined;
    for (;;) {
      const claim = this.#leases.claim(flight.key, seen, loadTimeoutOf(request.options), background);
      if (claim.outcome !== ClaimOutcome.HeldBySelf || isUnder(flight, claim.lease)) return claim;
      const why = this.#leases.endLeftover(claim.lease);
      if (why === undefined) continue;
      return background && claim.value === undefined ? { outcome: ClaimOutcome.NoRoom, why } : claim;
    }
  }

  /** Brief waits in the background add up to `lockTimeout`, with the event loop running in between. */
  #waitsForEngineLock(flight: Flight, claim: Claim): boolean {
    const blocked = claim.outcome === ClaimOutcome.NoRoom && claim.why.code === 'LOCK_TIMEOUT';
    flight.blockedSince = blocked ? (flight.blockedSince ?? performance.now()) : undefined;
    if (flight.blockedSince === undefined) return false;
    return performance.now() - flight.blockedSince < this.#connection.settings.lockTimeoutMs;
  }

  #enqueue(flight: Flight, caller: Caller): void {
    if (flight.waiting.size === 0) {
      flight.waitingSince = performance.now();
      flight.blockedSince = undefined;
    }
    flight.waiting.push(caller);
  }

  #act(flight: Flight, claim: Exclude<Claim, { outcome: ClaimOutcome.Ended }>, lead: Caller): void {
    const { key, waiting, current } = flight;
    if (claim.outcome === ClaimOutcome.NoRoom) {
      if (current !== undefined && current.lease === undefined) return moveAll(waiting, current.load);
      const load = this.#newLoad(key, lead.request, lead, undefined);
      moveAll(waiting, load);
      this.#connection.count('loads');
      this.reporter.report('SHMCACHE_NOT_STORED', lead.request, claim.why);
      return load.start();
    }
    const { outcome, lease, value } = claim;
    if (value !== undefined)
      return this.#serve(flight, value, outcome === ClaimOutcome.Granted ? lease : undefined, lead);
    if (outcome === ClaimOutcome.Granted) {
      const load = this.#newLoad(key, lead.request, lead, lease);
      moveAll(waiting, load);
      return load.start();
    }
    if (current !== undefined && isUnder(flight, lease)) return moveAll(waiting, current.load);
    // Only another's load is still to end. A leftover of ours, or a kept result, is from before they came.
    flight.seen = { id: outcome === ClaimOutcome.HeldByOther ? lease.id - 1 : lease.id, epoch: lease.epoch };
  }

  /** With a `lease` the value is stale, and ours to refresh. */
  #serve({ key, waiting }: Flight, value: Encoded, lease: Lease | undefined, { request }: Caller): void {
    const copy = (): unknown => revive(value, this.#connection.codec);
    const refresh = lease && this.#newLoad(key, request, undefined, lease);
    for (const caller of waiting.takeAll()) caller.resolveWith(copy);
    // A value that cannot be decoded needs its refresh all the more.
    refresh?.start(orUndefined(copy));
  }

  /** Tells those who wait how other handles' loads have ended. */
  #hear(flight: Flight, endings: Endings): void {
    const callers = flight.waiting.takeAll();
    const lead = callers[0] as Caller;
    flight.seen = { id: endings.throughLease, epoch: this.#connection.epoch };
    if (endings.notFound) {
      for (const caller of callers) caller.resolve(undefined);
    } else if (endings.notStored) {
      // Taking turns would gain nothing. Later callers do not join, since no write could void this load.
      const load: Load = new Load(lead.request, lead, (outcome) =>
        this.#onLoadEnd(flight.key, load, undefined, outcome),
      );
      for (const caller of callers) {
        caller.cameLate = false;
        load.callers.push(caller);
      }
      queueMicrotask(() => load.start());
      this.#connection.count('loads');
    } else {
      let error: Error | undefined;
      for (const caller of callers) {
        caller.failures += endings.failures;
        if (caller.failures < MOST_FAILURES) flight.waiting.push(caller);
        else caller.reject((error ??= loadFailedError(caller.request.key, endings.lastFailure)));
      }
    }
  }

  #newLoad(key: string, request: Request, starter: Caller | undefined, lease: Lease | undefined): Load {
    const load: Load = new Load(request, starter, (outcome) => this.#onLoadEnd(key, load, lease, outcome));
    this.#flightFor(key).current = { load, lease };
    return load;
  }

  #onLoadEnd(key: string, load: Load, lease: Lease | undefined, outcome: LoadOutcome): void {
    const ended = this.#flightFor(key);
    if (ended.current?.load === load) ended.current = undefined;
    let remaining = load.callers.takeAll();
    if (outcome.kind === 'loaded') {
      const entry = outcome.loaded?.entry;
      const outdated = (entry ? load.tags?.isOutdated(entry.tags) : load.tags?.mayBeOutdated()) ?? false;
      if (lease !== undefined && outdated) this.#leases.end(lease, { reason: LoadEndReason.Abandoned });
      else if (lease !== undefined) this.#store(lease, load, outcome.loaded);
      for (const caller of remaining) {
        if (!outdated || !caller.cameLate) caller.resolveWith(() => outcome.loaded?.copy());
      }
    } else if (outcome.kind === 'failed') {
      this.#connection.count('loadFailures');
      if (outcome.timedOut) this.#connection.count('loadTimeouts');
      this.#fail(load, lease, remaining, outcome.error);
    } else if (lease !== undefined) {
      this.#leases.end(lease, { reason: LoadEndReason.Abandoned });
    }

    // Only now, since a handler or a serializer above may have fetched this key.
    const flight = this.#flightFor(key);
    remaining = remaining.filter(({ settled }) => !settled);
    if (remaining.length === 0) return this.#tidy(flight);
    if (flight.waiting.size === 0) flight.seen = lease;
    for (const caller of remaining) this.#enqueue(flight, caller);
    this.#advance(flight);
  }

  #store(lease: Lease, { request, tags }: Load, loaded: Loaded | undefined): void {
    if (loaded?.entry === undefined) {
      return this.#leases.end(lease, { reason: loaded ? LoadEndReason.NotStored : LoadEndReason.NotFound });
    }
    try {
      this.#leases.store(lease, loaded.entry, tags?.beganAt);
    } catch (error) {
      this.#leases.end(lease, { reason: LoadEndReason.NotStored });
      this.reporter.report('SHMCACHE_NOT_STORED', request, error);
    }
  }

  #fail({ request, starter }: Load, lease: Lease | undefined, callers: Caller[], error: unknown): void {
    if (lease !== undefined) {
      const retryAfterMs = retryAfterOf(request.options);
      this.#leases.end(lease, {
        reason: LoadEndReason.Failed,
        retryAfterMs,
        failure: describeFailure(error),
      });
    }
    const hearers = callers.filter((caller) => ++caller.failures >= MOST_FAILURES || caller === starter);
    for (const caller of hearers) caller.reject(error);
    if (hearers.length === 0) this.reporter.report('SHMCACHE_LOAD_FAILED', request, error);
  }

  /** Keeps a timer for as long as anyone waits, and the flight for as long as it has a use. */
  #tidy(flight: Flight): void {
    if (flight.waiting.size > 0) return this.#lookAgainLater(flight);
    this.#stopTimer(flight);
    if (flight.current === undefined && this.#flights.get(flight.key) === flight)
      this.#flights.delete(flight.key);
  }

  #lookAgainLater(flight: Flight): void {
    if (flight.timer !== undefined) return;
    const longestMs = Math.max(LONGEST_PAUSE_MS, ++this.#timers / MOST_LOOKS_PER_MS);
    const pauseMs = Math.min((performance.now() - flight.waitingSince) * PAUSE_SHARE, longestMs);
    flight.timer = setTimeout(() => {
      this.#stopTimer(flight);
      this.#advance(flight, undefined, true);
    }, Math.ceil(pauseMs));
  }

  #stopTimer(flight: Flight): void {
    if (flight.timer === undefined) return;
    clearTimeout(flight.timer);
    flight.timer = undefined;
    this.#timers--;
  }
}

function isUnder({ current }: Flight, { id, epoch }: Lease): boolean {
  return current?.lease?.id === id && current.lease.epoch === epoch;
}

function moveAll(waiting: WaitQueue<Caller>, load: Load): void {
  const late = load.tags?.mayBeOutdated() ?? false;
  for (const caller of waiting.takeAll()) {
    caller.cameLate = late;
    load.callers.push(caller);
  }
}

function orUndefined(decode: () => unknown): unknown {
  try {
    return decode();
  } catch {
    return undefined;
  }
}
