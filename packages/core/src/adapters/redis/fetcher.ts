// RedisTier's `fetch`, past a local miss. The waiting, deadlines and failures are the cache's own single flight;
// this is only where values are found and put.
import {
  type AnyFetchOptions,
  type AnyLoader,
  Caller,
  copyOptions,
  inCallerContext,
  lifetimeFor,
  type Loaded,
  type Request,
  retryAfterOf,
} from '../../fetch/request.js';
import { SINGLE_FLIGHT, type SingleFlight } from '../../fetch/single-flight.js';
import type { LoadContext } from '../../index.js';
import { Stored } from '../../native/addon.js';
import { digitsAsNumber } from '../arguments.js';
import {
  type RemoteValue,
  removeIfUnchanged,
  replaceIfUnchanged,
  storeIfAbsent,
} from './conditional-writes.js';
import { type Fallback, Outage } from './fallback.js';
import type { Endpoints, Link } from './link.js';
import type { Linker } from './linker.js';
import { checkRedisText } from './options.js';
import { isReply } from './server.js';
import type { Payload } from './value-format.js';
import { waitAtMost } from './wait-at-most.js';

/** Callers get a loaded value this soon, however long Redis takes to store it. */
const LONGEST_WAIT_FOR_STORE_MS = 100;

interface Call {
  key: string;
  loader: AnyLoader;
  options: AnyFetchOptions;
}

/** A loader's result, ready for Redis. */
interface Prepared extends RemoteValue {
  /** Until it is due for a refresh. Infinity is never. */
  freshMs: number;
}

interface Answer {
  link: Link;
  stored: Payload | undefined;
}

export class Fetcher {
  readonly #endpoints: Endpoints;
  readonly #linker: Linker;
  readonly #fallback: Fallback;
  readonly #flights: SingleFlight;

  constructor(endpoints: Endpoints, linker: Linker, fallback: Fallback) {
    this.#endpoints = endpoints;
    this.#linker = linker;
    this.#fallback = fallback;
    this.#flights = (endpoints.cache as unknown as Record<symbol, SingleFlight>)[
      SINGLE_FLIGHT
    ] as SingleFlight;
  }

  fetch(key: string, loader: AnyLoader, options: AnyFetchOptions): Promise<unknown> {
    checkRedisText(key, 'key');
    const call = { key, loader, options: copyOptions(options) };
    let load: Request['load'];
    const caller = new Caller({ ...call, load: inCallerContext((context) => load(context)) });
    const onAnswer = (answer: Answer | Outage): void => {
      if (answer instanceof Outage) {
        load = (context) => this.#loadWithoutRedis(call, answer, context);
        return this.#flights.join(this.#fallback.flightKey(key), caller);
      }
      const { link, stored } = answer;
      if (stored === undefined) {
        load = (context) => this.#load(call, link, context);
        return this.#flights.join(link.loads.flightKey(key), caller);
      }
      caller.resolveWith(() => this.#copyOf(stored));
      this.refreshIfDue(key, loader, call.options);
    };
    this.#ask(key)
      .then(onAnswer)
      .catch((error: unknown) => caller.reject(error));
    return caller.promise;
  }

  /** With `staleTtl`, Redis keeps a key that much longer, and one process a host refreshes it in that time. */
  refreshIfDue(key: string, loader: AnyLoader, options: AnyFetchOptions): void {
    const link = this.#linker.current;
    if (!options.staleTtl || link === undefined || link.loads.isFresh(key)) return;
    const call = { key, loader, options: copyOptions(options) };
    const request: Request = { ...call, load: (context) => this.#refresh(call, link, context) };
    const onError = (error: unknown): void => {
      this.#flights.reporter.report('SHMCACHE_LOAD_FAILED', request, error);
      link.loads.markFresh(key, retryAfterOf(call.options));
    };
    this.#flights.refresh(link.loads.freshnessKey(key), {
      ...request,
      options: { ...call.options, onError },
    });
  }

  #ask(key: string): Promise<Answer | Outage> {
    return this.#fallback.ask(async () => {
      const link = await this.#linker.link();
      return { link, stored: link.readLocal(key) ?? (await link.readRemote(key)) };
    });
  }

  /** The result is not kept under the lease, where nothing would invalidate it. Waiters find it in Redis. */
  async #load(call: Call, link: Link, context: LoadContext): Promise<Loaded | undefined> {
    // The load that this one waited for may have stored the value.
    const answer = await this.#ask(call.key);
    if (answer instanceof Outage) return this.#loadWithoutRedis(call, answer, context);
    if (answer.stored !== undefined) return this.#asLoaded(answer.stored);

    const value = await this.#runLoader(call, context);
    if (value === undefined) return undefined;
    // A fault of Redis costs the callers no value that was loaded.
    const storing = this.#store(call.key, link, value, context.signal).catch((error: unknown) =>
      this.#flights.reporter.report('SHMCACHE_NOT_STORED', call, error),
    );
    await waitAtMost(LONGEST_WAIT_FOR_STORE_MS, storing);
    return this.#asLoaded(value.payload);
  }

  async #loadWithoutRedis(call: Call, { cause }: Outage, context: LoadContext): Promise<Loaded | undefined> {
    this.#flights.reporter.report('SHMCACHE_NOT_STORED', call, cause);
    const value = await this.#runLoader(call, context);
    return value && this.#asLoaded(value.payload);
  }

  /**
   * Only where the key is absent, since whatever was written during the load is newer. A delete leaves no trace
   * in Redis, so the segment tells of it: under the name of this link's server, and so only while the link is open.
   */
  async #store(key: string, link: Link, value: Prepared, signal: AbortSignal): Promise<void> {
    if (value.keepMs <= 0 || signal.aborted || !link.isOpen) return;
    const { client, settings } = this.#endpoints;
    const name = settings.prefix + key;
    const returnTicket = link.loads.takeTicket(key);
    if (!this.#flights.holdsLease(link.loads.flightKey(key), signal)) return void returnTicket();

    const takeBack = (): Promise<void> =>
      removeIfUnchanged(client, name, value.payload).finally(() => link.forgetCopy(key));
    const isStored = await storeIfAbsent(client, name, value).catch((error: unknown) => {
      // A command that has timed out may yet run, when nobody watches any more.
      if (!isReply(error)) takeBack().catch(() => undefined);
      returnTicket();
      throw error;
    });
    // A delete may have overtaken it.
    const hasStood = returnTicket() && !link.isSuperseded;
    if (isStored && !hasStood) await takeBack();
  }

  /** What it stores under the lease is a mark, which lasts until the key may be due again. */
  async #refresh(call: Call, link: Link, { signal }: LoadContext): Promise<Loaded | undefined> {
    const { key, options } = call;
    const { client, format, settings } = this.#endpoints;
    const name = settings.prefix + key;
    const markFor = (freshMs: number): Loaded => ({
      copy: () => undefined,
      entry: {
        payload: 0,
        type: Stored.Float64,
        ttlMs: Math.min(freshMs, settings.maxLocalTtlMs) || -1,
        staleMs: 0,
      },
    });
    const [bytes, leftMs] = await Promise.all([client.getBuffer(name), client.pttl(name)]);
    if (bytes === null) return undefined;
    const staleValue = this.#copyOf(format.fromReply(bytes));
    const { staleMs } = lifetimeFor(staleValue, { staleTtl: durationFor(staleValue, options.staleTtl) }, 0);
    const freshMs = Number(leftMs) < 0 ? Infinity : Number(leftMs) - staleMs;
    if (freshMs > 0) return markFor(freshMs);

    const next = await this.#runLoader(call, { signal, staleValue });
    signal.throwIfAborted();
    try {
      await replaceIfUnchanged(client, name, bytes, next);
    } finally {
      link.forgetCopy(key);
    }
    return next && markFor(next.freshMs);
  }

  async #runLoader({ key, loader, options }: Call, context: LoadContext): Promise<Prepared | undefined> {
    const { format, settings } = this.#endpoints;
    context.signal.throwIfAborted();
    const value = await loader(key, context as LoadContext<never>);
    if (value === undefined) return undefined;
    const durations = {
      ttl: durationFor(value, options.ttl),
      staleTtl: durationFor(value, options.staleTtl),
    };
    const { ttlMs, staleMs } = lifetimeFor(value, durations, settings.ttlMs);
    const freshMs = ttlMs === 0 ? Infinity : ttlMs;
    const keepMs = freshMs + staleMs > Number.MAX_SAFE_INTEGER ? Infinity : freshMs + staleMs;
    return { payload: format.encode(value), freshMs, keepMs };
  }

  #asLoaded(payload: Payload): Loaded {
    return { copy: () => this.#copyOf(payload) };
  }

  /** Decoded buffers are slices of the payload, which several callers share. */
  #copyOf(payload: Payload): unknown {
    return this.#endpoints.format.decode(typeof payload === 'string' ? payload : Buffer.from(payload));
  }
}

function durationFor(value: unknown, option: AnyFetchOptions['ttl']): number | undefined {
  return typeof option === 'function' ? digitsAsNumber(option(value as never)) : option;
}
