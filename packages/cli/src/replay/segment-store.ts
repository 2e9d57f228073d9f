import { constants } from 'node:buffer';
import type { ShmCache } from '@shmcache/core';
import { errorCode } from '../errors/command-error.js';
import { CHUNK_HEADER_BYTES, chunkBytesOf } from './miniature.js';
import type { TraceKey } from './sample.js';
import type { Store } from './store.js';

/** How far the true peak may lie above the one that is seen. */
const PEAK_TOLERANCE = 0.001;

/** The real engine, and the most entries that it has held. */
export class SegmentStore implements Store {
  /** Short names for the keys, which a recording does not show. Each value makes up the difference in length. */
  readonly #names: string[];
  readonly #maxEntryBytes: number;
  #filler = '';
  #peakEntries = 0;
  #setsUntilCount = 0;

  constructor(
    private readonly cache: ShmCache<string>,
    private readonly keys: readonly TraceKey[],
    private readonly magnification: number,
  ) {
    this.#names = keys.map((_, id) => id.toString(36));
    this.#maxEntryBytes = cache.limits.maxEntryBytes;
  }

  get(keyId: number): boolean {
    return this.cache.get(this.#key(keyId)) !== undefined;
  }

  has(keyId: number): boolean {
    return this.cache.has(this.#key(keyId));
  }

  set(keyId: number, valueBytes: number): void {
    const key = this.#key(keyId);
    const chunkBytes = this.magnification * chunkBytesOf(this.keys[keyId]?.keyBytes ?? 0, valueBytes);
    // A miniature keeps what it can of a value that only the real segment has room for.
    const entryBytes = Math.min(chunkBytes - CHUNK_HEADER_BYTES, this.#maxEntryBytes);
    try {
      this.cache.set(key, this.#valueOf(entryBytes - key.length));
    } catch (error) {
      // What the policy 'none' does in place of evicting. The segment counts them.
      if (errorCode(error) !== 'FULL') throw error;
    }
    if (--this.#setsUntilCount < 0) this.#count();
  }

  delete(keyId: number): void {
    this.cache.delete(this.#key(keyId));
  }

  clear(): void {
    this.#count();
    this.cache.clear();
  }

  peakEntries(): number {
    this.#count();
    return this.#peakEntries;
  }

  /** Counting costs far more than a set. A set adds at most one entry, so most sets cannot make a new peak. */
  #count(): void {
    const { entries } = this.cache.stats();
    this.#peakEntries = Math.max(this.#peakEntries, entries);
    this.#setsUntilCount = Math.floor(this.#peakEntries * (1 + PEAK_TOLERANCE)) - entries;
  }

  /** A slice copies nothing, so one string serves every value. It grows with the largest so far. */
  #valueOf(bytes: number): string {
    if (bytes > this.#filler.length && this.#filler.length < constants.MAX_STRING_LENGTH)
      this.#filler = Buffer.alloc(Math.min(2 * bytes, constants.MAX_STRING_LENGTH), 'v').toString('latin1');
    return this.#filler.slice(0, bytes);
  }

  #key(keyId: number): string {
    return this.#names[keyId] ?? '';
  }
}
