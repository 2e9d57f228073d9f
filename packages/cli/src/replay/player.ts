import { Operation } from '../trace/requests.js';
import type { RecordedBatch, Recording } from './recording.js';
import type { Store } from './store.js';
import { TraceClock } from './trace-clock.js';

/** Plays a recording into a store. The segment and the LRU both go through here, so they get the same rules. */
export class Player {
  misses = 0;
  /** Values that were not stored, because an entry may not be that large. */
  tooLarge = 0;

  readonly #clock: TraceClock;
  /** By key id, as last written. */
  readonly #valueBytes: Uint32Array;
  readonly #ttlsSeconds: Uint32Array;

  constructor(
    private readonly recording: Recording,
    private readonly store: Store,
    private readonly maxEntryBytes: number,
  ) {
    const keyCount = recording.keys.length;
    this.#clock = new TraceClock(keyCount, (keyId) => store.delete(keyId));
    this.#valueBytes = new Uint32Array(keyCount);
    this.#ttlsSeconds = new Uint32Array(keyCount);
  }

  play({ keyIds, valueBytes, operations, timesSeconds, ttlsSeconds }: RecordedBatch): void {
    for (let index = 0; index < keyIds.length; index++) {
      const keyId = keyIds[index] ?? 0;
      const operation = operations?.[index] ?? Operation.get;
      if (timesSeconds) this.#clock.advanceTo(timesSeconds[index] ?? 0);
      if (operation === Operation.get && this.store.get(keyId)) continue;
      const bytes = valueBytes?.[index] ?? this.recording.valueBytes[keyId] ?? 0;
      this.#apply(operation, keyId, bytes, ttlsSeconds?.[index] ?? 0);
    }
  }

  /** Any request but a plain get that hit. */
  #apply(operation: number, keyId: number, bytes: number, ttlSeconds: number): void {
    const { store } = this;
    const oldBytes = this.#valueBytes[keyId] ?? 0;
    switch (operation) {
      case Operation.get:
        this.misses++;
        // Reads carry no TTL in Twitter's traces, so the key's last write says what the application would give.
        this.#write(keyId, bytes, ttlSeconds || (this.#ttlsSeconds[keyId] ?? 0));
        break;
      case Operation.getOnly:
        if (!store.get(keyId)) this.misses++;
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
    }
  }

  #write(keyId: number, bytes: number, ttlSeconds: number): void {
    this.#ttlsSeconds[keyId] = ttlSeconds;
    this.#clock.schedule(keyId, ttlSeconds);
    this.#rewrite(keyId, bytes);
  }

  #rewrite(keyId: number, bytes: number): void {
    if (Buffer.byteLength(this.recording.keys[keyId] ?? '') + bytes > this.maxEntryBytes) {
      this.tooLarge++;
      this.store.delete(keyId);
    } else {
      this.#valueBytes[keyId] = bytes;
      this.store.set(keyId, bytes);
    }
  }
}
