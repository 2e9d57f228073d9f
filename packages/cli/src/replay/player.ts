import { Operation } from '../trace/requests.js';
import type { PrefixTallies } from './prefixes.js';
import type { Sample } from './sample.js';
import type { Store } from './store.js';
import { TraceClock } from './trace-clock.js';

/** Plays a trace into a store. The segment and the LRU both go through here, so they get the same rules. */
export class Player {
  misses = 0;
  /** Values that were not stored, because an entry may not be that large. */
  tooLarge = 0;

  readonly #clock: TraceClock;
  /** By key id, as last written. */
  readonly #valueBytes: Uint32Array;
  readonly #ttlsSeconds: Float64Array;
  readonly #missesByKey: Uint32Array;

  constructor(
    private readonly sample: Sample,
    private readonly store: Store,
    private readonly maxEntryBytes: number,
  ) {
    const keyCount = sample.keys.length;
    this.#clock = new TraceClock(keyCount, (keyId) => store.delete(keyId));
    this.#valueBytes = new Uint32Array(keyCount);
    this.#ttlsSeconds = new Float64Array(keyCount);
    this.#missesByKey = new Uint32Array(keyCount);
  }

  /** Plays the requests from `start`, and before `end`. */
  play(start: number, end: number): void {
    const { keyIds, valueBytes, operations, timesSeconds, ttlsSeconds } = this.sample.requests;
    for (let index = start; index < end; index++) {
      const keyId = keyIds[index] ?? 0;
      const operation = operations?.[index] ?? Operation.get;
      if (timesSeconds) this.#clock.advanceTo(timesSeconds[index] ?? 0);
      if (operation === Operation.get && this.store.get(keyId)) continue;
      const bytes = valueBytes?.[index] ?? this.sample.keys[keyId]?.valueBytes ?? 0;
      this.#apply(operation, keyId, bytes, ttlsSeconds?.[index] ?? 0);
    }
  }

  /** The misses so far, and what the store holds now. */
  tallyByPrefix(): PrefixTallies {
    const tallies: PrefixTallies = new Map();
    this.sample.keys.forEach(({ prefix, keyBytes }, id) => {
      const tally = tallies.get(prefix) ?? { misses: 0, heldBytes: 0 };
      tally.misses += this.#missesByKey[id] ?? 0;
      if (this.store.has(id)) tally.heldBytes += keyBytes + (this.#valueBytes[id] ?? 0);
      tallies.set(prefix, tally);
    });
    return tallies;
  }

  /** Any request but a plain get that hit. */
  #apply(operation: number, keyId: number, bytes: number, ttlSeconds: number): void {
    const { store } = this;
    const oldBytes = this.#valueBytes[keyId] ?? 0;
    switch (operation) {
      case Operation.get:
        this.#countMiss(keyId);
        // Reads carry no TTL in Twitter's traces, so the key's last write says what the application would give.
        this.#write(keyId, bytes, ttlSeconds || (this.#ttlsSeconds[keyId] ?? 0));
        break;
      case Operation.getOnly:
        if (!store.get(keyId)) this.#countMiss(keyId);
        break;
      case Operation.set:
        this.#write(keyId, bytes, ttlSeconds);
        break;
      case Operation.add:
        if (!store.has(keyId)) this.#write(keyId, bytes, ttlSeconds);
        break;
      case Operation.replace:
        if (store.has(keyId)) this.#write(keyId, bytes, ttlSeconds);
        break;
      case Operation.append:
        if (store.has(keyId)) this.#rewrite(keyId, oldBytes + bytes);
        break;
      case Operation.increment:
        if (store.has(keyId)) this.#rewrite(keyId, oldBytes);
        break;
      case Operation.delete:
        store.delete(keyId);
        break;
      case Operation.touch:
        if (store.has(keyId)) this.#expireIn(keyId, ttlSeconds);
        break;
      case Operation.clear:
        store.clear();
    }
  }

  #countMiss(keyId: number): void {
    this.misses++;
    this.#missesByKey[keyId] = (this.#missesByKey[keyId] ?? 0) + 1;
  }

  #expireIn(keyId: number, ttlSeconds: number): void {
    this.#ttlsSeconds[keyId] = ttlSeconds;
    this.#clock.schedule(keyId, ttlSeconds);
  }

  #write(keyId: number, bytes: number, ttlSeconds: number): void {
    this.#expireIn(keyId, ttlSeconds);
    this.#rewrite(keyId, bytes);
  }

  #rewrite(keyId: number, bytes: number): void {
    if ((this.sample.keys[keyId]?.keyBytes ?? 0) + bytes > this.maxEntryBytes) {
      this.tooLarge++;
      this.store.delete(keyId);
    } else {
      this.#valueBytes[keyId] = bytes;
      this.store.set(keyId, bytes);
    }
  }
}
