import type { Redis } from 'ioredis';
import { checkFunction, checkString } from '../../options/arguments.js';
import { type LoadContext, type Loader, type ShmCache, ShmCacheError, type TtlOptions } from '../../index.js';
import type { AnyFetchOptions, AnyLoader } from '../../fetch/request.js';
import { checkCache } from '../arguments.js';
import { Fallback } from './fallback.js';
import { Fetcher } from './fetcher.js';
import { Linker } from './linker.js';
import {
  checkRedisText,
  type ComputedRedisFetchOptions,
  fetchOptionsOf,
  type RedisFetchOptions,
  type RedisTierOptions,
  type Settings,
  settingsOf,
  ttlOf,
} from './options.js';
import { clusterRefusal } from './server.js';
import { formatOf, type Payload, type ValueFormat } from './value-format.js';

/**
 * A host's segment as the near tier in front of Redis or Valkey. The server holds the truth, and the segment
 * serves repeat reads to every process on the host.
 *
 * A read reflects every write that finished on this host through a tier, and every other write that is
 * older than `maxStaleness`. docs/redis.md gives the protocol.
 *
 * It has no tags, since other hosts would not hear of them, and the cache's `invalidateTags` does not reach it.
 */
export class RedisTier<V = unknown> implements Disposable {
  readonly #client: Redis;
  readonly #settings: Settings;
  readonly #format: ValueFormat;
  readonly #linker: Linker;
  readonly #fallback: Fallback;
  readonly #fetcher: Fetcher;

  /**
   * Makes a tier over a writable cache and an ioredis client, usable at once. If the server cannot be
   * tracked, each call rejects with `UNSUPPORTED`.
   * @throws `READ_ONLY` for a read-only cache; `UNSUPPORTED` for a Redis Cluster client.
   */
  constructor(cache: ShmCache<V> | ShmCache, client: Redis, options: RedisTierOptions = {}) {
    checkCache(cache);
    checkClient(client);
    this.#client = client;
    this.#settings = settingsOf(options);
    this.#format = formatOf(options.serializer);
    if (cache.readOnly) {
      throw new ShmCacheError(
        'READ_ONLY',
        'RedisTier writes its copies to the cache. Open it without readOnly.',
      );
    }
    const endpoints = { cache, client, format: this.#format, settings: this.#settings };
    this.#linker = new Linker(endpoints);
    this.#fallback = new Fallback(endpoints, this.#linker);
    this.#fetcher = new Fetcher(endpoints, this.#linker, this.#fallback);
  }

  /** Whether local copies are served right now. While not, every read goes to Redis. */
  get serving(): boolean {
    return this.#linker.current?.serving ?? false;
  }

  /** Whether this tier is the one on its host that listens to Redis for invalidations. */
  get listening(): boolean {
    return this.#linker.current?.election.won ?? false;
  }

  /**
   * Resolves to the key's value, from the local copy or else from Redis, or to `undefined` if Redis has none.
   * @throws What the client throws; `UNSUPPORTED` if the server cannot be tracked.
   */
  async get(key: string): Promise<V | undefined> {
    // No `await` here: a function that may suspend costs a warm read more to enter.
    const copy = this.#readLocal(key);
    return copy === undefined ? this.#getRemote(key) : this.#decode(copy);
  }

  /**
   * Stores `value` in Redis. Once it resolves, every process on this host sees the write. A value of
   * `undefined`, or a negative `ttl`, deletes the key.
   * @throws What the client throws; `UNSUPPORTED` if the server cannot be tracked.
   */
  async set(key: string, value: V | undefined, options: TtlOptions = {}): Promise<void> {
    const ttlMs = ttlOf(options, this.#settings);
    if (value === undefined || ttlMs < 0) {
      await this.delete(key);
      return;
    }
    const payload = this.#format.encode(value);
    await this.#write(key, (name) =>
      ttlMs > 0 ? this.#client.set(name, payload, 'PX', ttlMs) : this.#client.set(name, payload),
    );
  }

  /**
   * Removes the key from Redis and from this host. Resolves to whether Redis had it.
   * @throws What the client throws; `UNSUPPORTED` if the server cannot be tracked.
   */
  async delete(key: string): Promise<boolean> {
    return Number(await this.#write(key, (name) => this.#client.del(name))) > 0;
  }

  /**
   * Resolves to the key's value. If Redis has none, one `loader` runs for that key on each host, and its
   * result is stored unless the key was written meanwhile. If it fails, one waiter takes over. With the
   * tier's `loadAnywayAfter`, it also loads while Redis is away.
   * @throws What this caller's loader or the client throws; after two failed loads the last one's error, or
   * `LOAD_FAILED`; `TIMEOUT` after `timeout` or `loadTimeout`; the reason of an aborted `signal`.
   */
  fetch<Loaded extends V | undefined = V>(
    key: string,
    loader: (key: string, context: LoadContext<V>) => Loaded | PromiseLike<Loaded>,
    options?: ComputedRedisFetchOptions<Exclude<Loaded, undefined>>,
  ): Promise<Loaded>;
  /**
   * Resolves to the key's value. If Redis has none, one `loader` runs for that key on each host, and its
   * result is stored for a fixed `ttl`.
   * @throws What the loader or the client throws; `LOAD_FAILED`; `TIMEOUT`; the reason of an aborted `signal`.
   */
  fetch<Loaded extends V | undefined = V>(
    key: string,
    loader: Loader<Loaded>,
    options?: RedisFetchOptions,
  ): Promise<Loaded>;
  async fetch(key: string, loader: AnyLoader, given: AnyFetchOptions = {}): Promise<unknown> {
    checkFunction(loader, 'loader');
    const options = fetchOptionsOf(given);
    const copy = this.#readLocal(key);
    if (copy === undefined) return this.#fetcher.fetch(key, loader, options);
    this.#fetcher.refreshIfDue(key, loader, options);
    return this.#decode(copy);
  }

  /**
   * Stops listening, so that another process takes over. Later calls reject with `CLOSED`. The cache and the
   * client stay open.
   */
  close(): void {
    this.#linker.close();
  }

  /** Closes the tier at the end of a `using` block. The cache and the client stay open. */
  [Symbol.dispose](): void {
    this.close();
  }

  #readLocal(key: string): Payload | undefined {
    checkString(key, 'key');
    return this.#linker.current?.readLocal(key);
  }

  async #readRemote(key: string): Promise<Payload | undefined> {
    checkRedisText(key, 'key');
    return (await this.#linker.link()).readRemote(key);
  }

  async #getRemote(key: string): Promise<V | undefined> {
    return this.#decode(await this.#readRemote(key));
  }

  #decode(payload: Payload | undefined): V | undefined {
    return payload === undefined ? undefined : (this.#format.decode(payload) as V);
  }

  /** Leaves no copy of what it wrote: only a read can know that no other write came after. */
  async #write<T>(key: string, send: (name: string) => Promise<T>): Promise<T> {
    checkRedisText(key, 'key');
    // Before, so that a read issued right behind this write queues behind it too.
    const known = this.#linker.current;
    known?.forget(key);
    this.#fallback.cancel(key);
    const link = await this.#linker.link();
    if (link !== known) link.forget(key);
    // And after, since another process may have copied the old value meanwhile. A failed write may have run.
    const reply = await send(this.#settings.prefix + key).finally(() => link.forget(key));
    // After a reconnect or a handoff, it may have run on another server, which has copies of its own.
    if (link.isSuperseded) (await this.#linker.link().catch(() => undefined))?.forget(key);
    return reply;
  }
}

function checkClient(client: unknown): void {
  const candidate = client as Partial<Redis> | null | undefined;
  if (candidate?.isCluster === true) throw clusterRefusal();
  if (typeof candidate?.getBuffer !== 'function' || typeof candidate.duplicate !== 'function') {
    throw new TypeError('client must be an ioredis client');
  }
}
