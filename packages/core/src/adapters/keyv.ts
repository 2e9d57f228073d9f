/* eslint-disable @typescript-eslint/require-await -- Keyv wants promises, and errors as rejections. */

import { EventEmitter } from 'node:events';
import type { ShmCache } from '../index.js';
import { checkCache, prefixOf } from './arguments.js';

/** The options of a `KeyvShm`. */
export interface KeyvShmOptions {
  /** Starts each of the store's keys in the segment. Default: `'keyv:'`. */
  prefix?: string | undefined;
}

/**
 * A store for Keyv 5 and 6. Give each Keyv its own, because Keyv 5 tells a store its namespace by assignment.
 *
 * It has no `setMany` or `deleteMany`: the two versions expect different results from them, and each falls
 * back to one call a key, which costs no more in shared memory.
 */
export class KeyvShm extends EventEmitter {
  /** The namespace of the store's keys. Keyv sets it. */
  namespace: string | undefined;
  /** What Keyv 5 reads to decide whether the store can be iterated. */
  readonly opts = {
    /** The kind of store. */
    dialect: 'shmcache',
    /** Not an address: Keyv 5 offers `iterator()` only if this mentions a store on its fixed list. */
    url: 'shmcache:iterable-like-etcd',
  };

  readonly #cache: ShmCache;
  readonly #prefix: string;

  /**
   * Makes a store that keeps its entries in `cache`, and never closes it.
   * @throws `RangeError` for an empty `prefix`.
   */
  constructor(cache: ShmCache, options: KeyvShmOptions = {}) {
    super();
    checkCache(cache);
    this.#cache = cache;
    this.#prefix = prefixOf(options, 'keyv:');
  }

  /** Resolves to the key's value, or to `undefined` on a miss. */
  async get<Value>(key: string): Promise<Value | undefined> {
    return this.#cache.get(this.#scope() + key) as Value | undefined;
  }

  /** Resolves to the keys' values in order, with `undefined` for each miss. */
  async getMany<Value>(keys: string[]): Promise<(Value | undefined)[]> {
    const scope = this.#scope();
    return this.#cache.getMany(keys.map((key) => scope + key)) as (Value | undefined)[];
  }

  /** Resolves to whether the key is present and not expired. */
  async has(key: string): Promise<boolean> {
    return this.#cache.has(this.#scope() + key);
  }

  /**
   * Stores `value` for `ttl` milliseconds, by default the cache handle's `ttl`. Resolves to `true`.
   * @throws `KEY_TOO_LONG` or `VALUE_TOO_LARGE` past the cache's `limits`; `FULL` if there is no room under
   * the policy `'none'`.
   */
  async set(key: string, value: unknown, ttl?: number): Promise<boolean> {
    this.#cache.set(this.#scope() + key, value, { ttl });
    return true;
  }

  /** Removes the key. Resolves to whether it was present. */
  async delete(key: string): Promise<boolean> {
    return this.#cache.delete(this.#scope() + key);
  }

  /** Removes this namespace's entries, and nothing else in the segment. */
  async clear(): Promise<void> {
    await this.#cache.deleteByPrefixAsync(this.#scope());
  }

  /** Iterates over this namespace's `[key, value]` pairs, in no order. */
  async *iterator<Value>(): AsyncGenerator<[string, Value], void> {
    const prefix = this.#scope();
    for await (const key of this.#cache.scan({ prefix })) {
      const value = this.#cache.peek(key);
      if (value !== undefined) yield [key.slice(prefix.length), value as Value];
    }
  }

  /** The namespace's colons are escaped, so that clearing `a` spares `a:b`. */
  #scope(): string {
    return `${this.#prefix}${(this.namespace ?? '').replace(/[%:]/g, encodeURIComponent)}:`;
  }
}
