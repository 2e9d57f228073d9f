/* eslint-disable @typescript-eslint/require-await -- Keyv wants promises, and errors as rejections. */

import { EventEmitter } from 'node:events';
import type { ShmCache } from '../index.js';
import { checkCache, digitsAsNumber, prefixOf } from './arguments.js';
import { keyPart } from './keys.js';
import { PrefixedEntries } from './prefixed-entries.js';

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
    return this.#entries().get(key) as Value | undefined;
  }

  /** Resolves to the keys' values in order, with `undefined` for each miss. */
  async getMany<Value>(keys: string[]): Promise<(Value | undefined)[]> {
    return this.#entries().getMany(keys) as (Value | undefined)[];
  }

  /** Resolves to whether the key is present and not expired. */
  async has(key: string): Promise<boolean> {
    return this.#entries().has(key);
  }

  /**
   * Stores `value` for `ttl` milliseconds, by default the cache handle's `ttl`. Resolves to `true`. If it fails,
   * the key's old value is removed.
   * @throws `VALUE_TOO_LARGE` past the cache's `limits`; `FULL` if there is no room under the policy `'none'`.
   */
  async set(key: string, value: unknown, ttl?: number): Promise<boolean> {
    const entries = this.#entries();
    try {
      entries.set(key, value, { ttl: ttlOf(ttl) });
      return true;
    } catch (error) {
      // cache-manager tells its caller nothing of a failed set, and would go on serving the outdated value.
      entries.delete(key);
      throw error;
    }
  }

  /** Removes the key. Resolves to whether it was present. */
  async delete(key: string): Promise<boolean> {
    return this.#entries().delete(key);
  }

  /** Removes this namespace's entries, and nothing else in the segment. */
  async clear(): Promise<void> {
    await this.#entries().clear();
  }

  /** Iterates over this namespace's `[key, value]` pairs, in no order. */
  iterator<Value>(): AsyncGenerator<[string, Value], void> {
    return this.#entries().entries() as AsyncGenerator<[string, Value], void>;
  }

  #entries(): PrefixedEntries {
    return new PrefixedEntries(this.#cache, this.#prefix + keyPart(this.namespace ?? ''));
  }
}

/** Keyv turns 0 into no TTL, but hands a string on as it is. */
function ttlOf(ttl: number | undefined): number | undefined {
  const ttlMs = digitsAsNumber(ttl);
  return ttlMs === 0 && typeof ttl === 'string' ? undefined : ttlMs;
}
