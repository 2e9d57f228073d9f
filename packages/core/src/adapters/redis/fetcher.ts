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
import type { Endpoints, Link } from './link.js';
import type { Linker } from './linker.js';
import { checkRedisText } from './options.js';
import type { Payload } from './value-format.js';

/** Callers get a loaded value this soon, however long Redis takes to store it. */
const LONGEST_WAIT_FOR_STORE_MS = 100;

/**
 * Replaces a value unless it has changed. With no replacement, or one that Redis refuses, the value goes all the
 * same. The arguments after the old value are those of SET.
 */
const REPLACE_IF_UNCHANGED = `
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
local reply = ARGV[2] and redis.pcall('SET', KEYS[1], unpack(ARGV, 2))
if not reply or reply.err then redis.call('DEL', KEYS[1]) end
return reply`;

interface Call {
  key: string;
  loader: AnyLoader;
  options: AnyFetchOptions;
}

/** A loader's result, ready for Redis. */
interface Prepared {
  payload: Payload;
  /** Until it is due for a refresh, and until Redis drops it. Infinity is never. */
  freshMs: number;
  keepMs: number;
}

export class Fetcher {
  readonly #endpoints: Endpoints;
  readonly #linker: Linker;
  readonly #flights: SingleFlight;

  constructor(endpoints: Endpoints, linker: Linker) {
    this.#endpoints = endpoints;
    this.#linker = linker;
    this.#flights = (endpoints.cache as unknown as Record<symbol, SingleFlight>)[
      SINGLE_FLIGHT
    ] as SingleFlight;
  }

  fetch(key: string, loader: AnyLoader, options: AnyFetchOptions): Promise<unknown> {
    checkRedisText(key, 'key');
    const call = { key, loader, options: copyOptions(options) };
    const caller = new Caller({ ...call, load: inCallerContext((context) => this.#load(call, context)) });
    this.#findOrJoin(call, caller).catch((error: unknown) => caller.reject(error));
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

  async #findOrJoin(call: Call, caller: Caller): Promise<void> {
    const link = await this.#linker.link();
    const stored = await link.readRemote(call.key);
    if (stored === undefined) return this.#flights.join(link.loads.flightKey(call.key), caller);
    caller.resolveWith(() => this.#copyOf(stored));
    this.refreshIfDue(call.key, call.loader, call.options);
  }

  /** The result is not kept under the lease, where nothing would invalidate it. Waiters find it in Redis. */
  async #load(call: Call, context: LoadContext): Promise<Loaded | undefined> {
    const { key, loader } = call;
    const { client, settings } = this.#endpoints;
    const link = await this.#linker.link();
    const isCancelled = link.loads.begin(key);
    // The load that this one waited for may have stored the value.
    const stored = link.readLocal(key) ?? (await link.readRemote(key));
    if (stored !== undefined) return { copy: () => this.#copyOf(stored) };

    context.signal.throwIfAborted();
    const value = await loader(key, context as LoadContext<never>);
    if (value === undefined) return undefined;
    const { payload, keepMs } = this.#prepare(call, value);
    await this.#storeBriefly(call, async () => {
      if (keepMs <= 0 || context.signal.aborted || isCancelled()) return;
      // NX: whatever was written during the load is newer.
      if (keepMs === Infinity) await client.set(settings.prefix + key, payload, 'NX');
      else await client.set(settings.prefix + key, payload, 'PX', keepMs, 'NX');
    });
    return { copy: () => this.#copyOf(payload) };
  }

  /** What it stores under the lease is a mark, which lasts until the key may be due again. */
  async #refresh(call: Call, link: Link, { signal }: LoadContext): Promise<Loaded | undefined> {
    const { key, loader, options } = call;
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
    const { staleMs } = lifetimeFor(staleValue, { staleTtl: options.staleTtl }, 0);
    const freshMs = Number(leftMs) < 0 ? Infinity : Number(leftMs) - staleMs;
    if (freshMs > 0) return markFor(freshMs);

    signal.throwIfAborted();
    const value = await loader(key, { signal, staleValue: staleValue as never });
    signal.throwIfAborted();
    const next = value === undefined ? undefined : this.#prepare(call, value);
    const expiry = next && next.keepMs !== Infinity ? ['PX', next.keepMs] : [];
    const replacement = next && next.keepMs > 0 ? [next.payload, ...expiry] : [];
    try {
      await client.eval(REPLACE_IF_UNCHANGED, 1, name, bytes, ...replacement);
    } finally {
      link.forgetCopy(key);
    }
    return next && markFor(next.freshMs);
  }

  #prepare({ options }: Call, value: unknown): Prepared {
    const { format, settings } = this.#endpoints;
    const { ttlMs, staleMs } = lifetimeFor(value, options, settings.ttlMs);
    const freshMs = ttlMs === 0 ? Infinity : ttlMs;
    const keepMs = freshMs + staleMs > Number.MAX_SAFE_INTEGER ? Infinity : freshMs + staleMs;
    return { payload: format.encode(value), freshMs, keepMs };
  }

  /** A fault of Redis costs the callers no value that was loaded. */
  #storeBriefly(call: Call, store: () => Promise<void>): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, LONGEST_WAIT_FOR_STORE_MS);
      void store()
        .catch((error: unknown) => this.#flights.reporter.report('SHMCACHE_NOT_STORED', call, error))
        .finally(() => {
          clearTimeout(timer);
          resolve();
        });
    });
  }

  /** Decoded buffers are slices of the payload, which several callers share. */
  #copyOf(payload: Payload): unknown {
    return this.#endpoints.format.decode(typeof payload === 'string' ? payload : Buffer.from(payload));
  }
}
