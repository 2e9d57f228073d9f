import { performance } from 'node:perf_hooks';
import type { ShmCache } from '@shmcache/core';
import { errorCode } from '../errors/command-error.js';
import { Operation } from '../trace/requests.js';
import type { Batch } from './batch.js';
import { countBadValue, emptyTally, type Tally } from './tally.js';
import { MAX_VALUE_BYTES, MIN_VALUE_BYTES, type ValueKind } from './values.js';

/** Two clock reads cost about as much as a get. A prime, so as not to fall in step with a loop in a trace. */
export const SAMPLE_EVERY = 61;
const NS_PER_MS = 1e6;

export interface ExecutorOptions {
  values: ValueKind;
  /** Whether a get that misses is followed by a set. */
  setsAfterMiss: boolean;
  /** Workers start from different ones, so that they rarely write the same bytes to a key. */
  firstVersion: number;
}

/** Runs requests against the cache, checks every value that it reads, and times a sample of the calls. */
export class Executor {
  tally = emptyTally();

  readonly #values: ValueKind;
  readonly #setsAfterMiss: boolean;
  readonly #maxValueBytes: number;
  #version: number;
  #getsUntilSample = 0;
  #setsUntilSample = 0;

  constructor(
    private readonly cache: ShmCache<unknown>,
    { values, setsAfterMiss, firstVersion }: ExecutorOptions,
  ) {
    this.#values = values;
    this.#setsAfterMiss = setsAfterMiss;
    this.#maxValueBytes = Math.min(cache.limits.maxValueBytes - values.overheadBytes, MAX_VALUE_BYTES);
    this.#version = firstVersion & 0xff;
  }

  takeTally(): Tally {
    const { tally } = this;
    this.tally = emptyTally();
    return tally;
  }

  run(batch: Batch): void {
    const { keys, keyHashes, operations, length } = batch;
    for (let index = 0; index < length; index++) {
      const key = keys[index] ?? '';
      const operation = operations[index] ?? Operation.get;
      if (operation === Operation.get || operation === Operation.getOnly) {
        const hit = this.#get(key, keyHashes[index] ?? 0);
        if (!hit && this.#setsAfterMiss && operation === Operation.get)
          this.#write(Operation.set, batch, index);
      } else if (operation === Operation.delete) {
        this.cache.delete(key);
        this.tally.deletes++;
      } else if (operation !== Operation.touch && operation !== Operation.clear) {
        // Those two store no value to check, and a clear would empty an application's segment.
        this.#write(operation, batch, index);
      }
    }
    this.tally.requests += length;
  }

  #get(key: string, keyHash: number): boolean {
    const { tally } = this;
    const value = this.#getsUntilSample-- > 0 ? this.cache.get(key) : this.#timedGet(key);
    tally.gets++;
    if (value === undefined) return false;
    tally.hits++;
    const bytes = this.#values.validBytes(keyHash, value);
    if (bytes > 0) tally.hitBytes += bytes;
    else countBadValue(tally, key);
    return true;
  }

  #timedGet(key: string): unknown {
    this.#getsUntilSample = SAMPLE_EVERY - 1;
    const startMs = performance.now();
    const value = this.cache.get(key);
    const elapsedMs = performance.now() - startMs;
    this.tally.getLatenciesNs.push(Math.round(elapsedMs * NS_PER_MS));
    return value;
  }

  #write(operation: number, batch: Batch, index: number): void {
    const key = batch.keys[index] ?? '';
    const bytes = Math.max(MIN_VALUE_BYTES, batch.valueBytes[index] ?? 0);
    if (bytes > this.#maxValueBytes && !this.#fits(key, bytes)) {
      this.tally.tooLarge++;
      return;
    }
    this.#version = (this.#version + 1) & 0xff;
    const value = this.#values.make(batch.keyHashes[index] ?? 0, bytes, this.#version);
    const ttlMs = batch.ttlsMs[index] ?? 0;
    if (this.#setsUntilSample-- > 0) this.#store(operation, key, value, ttlMs);
    else this.#timedStore(operation, key, value, ttlMs);
    this.tally.sets++;
  }

  #fits(key: string, bytes: number): boolean {
    const entryBytes = bytes + this.#values.overheadBytes + Buffer.byteLength(key);
    return bytes <= MAX_VALUE_BYTES && entryBytes <= this.cache.limits.maxEntryBytes;
  }

  #timedStore(operation: number, key: string, value: unknown, ttlMs: number): void {
    this.#setsUntilSample = SAMPLE_EVERY - 1;
    const startMs = performance.now();
    this.#store(operation, key, value, ttlMs);
    const elapsedMs = performance.now() - startMs;
    this.tally.setLatenciesNs.push(Math.round(elapsedMs * NS_PER_MS));
  }

  #store(operation: number, key: string, value: unknown, ttlMs: number): void {
    const options = ttlMs > 0 ? { ttl: ttlMs } : undefined;
    try {
      if (operation === Operation.set) this.cache.set(key, value, options);
      else if (operation === Operation.add) this.cache.add(key, value, options);
      // Appends and increments too: a value that was really changed in part could not be checked.
      else this.cache.replace(key, value, options);
    } catch (error) {
      // What the policy 'none' does in place of evicting. The segment counts them.
      if (errorCode(error) !== 'FULL') throw error;
    }
  }
}
