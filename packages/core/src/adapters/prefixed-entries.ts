import type { SetOptions, ShmCache } from '../index.js';
import { isDigested, segmentKey } from './keys.js';

/**
 * The entries under one prefix, by keys of any length. Where a key is digested, the entry holds `[key, value]`, so
 * that iteration can still give the key.
 */
export class PrefixedEntries {
  readonly #cache: ShmCache;
  readonly #prefix: string;

  constructor(cache: ShmCache, prefix: string) {
    this.#cache = cache;
    this.#prefix = prefix;
  }

  get(key: string): unknown {
    const place = this.#placeOf(key);
    return this.#unpack(place, this.#cache.get(place));
  }

  getMany(keys: string[]): unknown[] {
    const places = keys.map((key) => this.#placeOf(key));
    const stored = this.#cache.getMany(places);
    return places.map((place, index) => this.#unpack(place, stored[index]));
  }

  has(key: string): boolean {
    return this.#cache.has(this.#placeOf(key));
  }

  set(key: string, value: unknown, options: SetOptions): void {
    const place = this.#placeOf(key);
    this.#cache.set(place, this.#pack(place, key, value), options);
  }

  replace(key: string, value: unknown, options: SetOptions): void {
    const place = this.#placeOf(key);
    this.#cache.replace(place, this.#pack(place, key, value), options);
  }

  update(key: string, change: (old: unknown) => unknown, options: SetOptions): void {
    const place = this.#placeOf(key);
    this.#cache.update(place, (old) => this.#pack(place, key, change(this.#unpack(place, old))), options);
  }

  delete(key: string): boolean {
    return this.#cache.delete(this.#placeOf(key));
  }

  async *entries(): AsyncGenerator<[string, unknown], void> {
    for await (const place of this.#cache.scan({ prefix: this.#prefix })) {
      const stored = this.#cache.peek(place);
      if (stored === undefined) continue;
      if (isDigested(this.#prefix, place)) yield stored as [string, unknown];
      else yield [place.slice(this.#prefix.length), stored];
    }
  }

  async count(): Promise<number> {
    const keys = this.#cache.scan({ prefix: this.#prefix });
    let count = 0;
    while ((await keys.next()).done !== true) count++;
    return count;
  }

  async clear(): Promise<void> {
    await this.#cache.deleteByPrefixAsync(this.#prefix);
  }

  #placeOf(key: string): string {
    return segmentKey(this.#prefix, key);
  }

  #pack(place: string, key: string, value: unknown): unknown {
    return value !== undefined && isDigested(this.#prefix, place) ? [key, value] : value;
  }

  #unpack(place: string, stored: unknown): unknown {
    return stored !== undefined && isDigested(this.#prefix, place) ? (stored as unknown[])[1] : stored;
  }
}
