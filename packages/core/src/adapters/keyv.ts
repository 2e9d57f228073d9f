/* eslint-disable @typescript-eslint/require-await -- Keyv wants promises, and errors as rejections. */

import { EventEmitter } from 'node:events';
import type { ShmCache } from '../index.js';
import { checkCache, prefixOf } from './arguments.js';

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
  /** Set by Keyv. */
  namespace: string | undefined;
  /** Keyv 5 offers `iterator()` only over a store whose URL mentions one on its fixed list. */
  readonly opts = { dialect: 'shmcache', url: 'shmcache:iterable-like-etcd' };

  readonly #cache: ShmCache;
  readonly #prefix: string;

  constructor(cache: ShmCache, options: KeyvShmOptions = {}) {
    super();
    checkCache(cache);
    this.#cache = cache;
    this.#prefix = prefixOf(options, 'keyv:');
  }

  async get<Value>(key: string): Promise<Value | undefined> {
    return this.#cache.get(this.#scope() + key) as Value | undefined;
  }

  async getMany<Value>(keys: string[]): Promise<(Value | undefined)[]> {
    const scope = this.#scope();
    return this.#cache.getMany(keys.map((key) => scope + key)) as (Value | undefined)[];
  }

  async has(key: string): Promise<boolean> {
    return this.#cache.has(this.#scope() + key);
  }

  /** Without `ttl`, the cache handle's default applies. */
  async set(key: string, value: unknown, ttl?: number): Promise<boolean> {
    this.#cache.set(this.#scope() + key, value, { ttl });
    return true;
  }

  async delete(key: string): Promise<boolean> {
    return this.#cache.delete(this.#scope() + key);
  }

  /** Deletes this namespace's entries, and nothing else in the segment. */
  async clear(): Promise<void> {
    this.#cache.deleteByPrefix(this.#scope());
  }

  async *iterator<Value>(): AsyncGenerator<[string, Value], void> {
    const prefix = this.#scope();
    for (const [key, value] of this.#cache.entries({ prefix })) {
      yield [key.slice(prefix.length), value as Value];
    }
  }

  /** The namespace's colons are escaped, so that clearing `a` spares `a:b`. */
  #scope(): string {
    return `${this.#prefix}${(this.namespace ?? '').replace(/[%:]/g, encodeURIComponent)}:`;
  }
}
