import { hashKey, scramble } from '../trace/hash.js';
import { ownCopy } from '../trace/key-watch.js';
import { positionOfId, SAMPLE_POSITIONS } from '../trace/recording.js';
import { isGet, Operation, type Requests } from '../trace/requests.js';
import { type SizeRange, sizeWithin } from '../trace/value-size.js';
import { Prefixes } from './prefixes.js';
import { DROPPED, RequestLog } from './request-log.js';
import { FEWEST_SAMPLE_KEYS, idsWithin, type TraceKey } from './sample.js';

/** Beside its text: its place in the map, its `TraceKey`, and what a replay keeps for it. */
const BYTES_PER_KEY = 256;
/** A Map holds 2²⁴, and those that were deleted from it still count. */
const MAX_KEYS = 2 ** 23;

/** Takes a trace in, and keeps as large a sample of it as fits a bound. */
export class Sampler {
  rate = 1;
  keys: TraceKey[] = [];
  readonly requests = new RequestLog();
  /** Of all that it was given. */
  readonly seen = { requests: 0, gets: 0 };
  readonly #ids = new Map<string, number>();
  readonly #prefixes = new Prefixes();
  #keyMemoryBytes = 0;

  /** A recording's keys are hashes, by which it has been sampled already. */
  constructor(
    private readonly valueSize: SizeRange,
    private readonly keysAreHashes: boolean,
  ) {}

  /** The first `count` requests of the batch. */
  add(batch: Requests, count: number): void {
    const below = this.rate * SAMPLE_POSITIONS;
    for (let index = 0; index < count; index++) {
      const key = batch.keys[index] ?? '';
      const operation = batch.operations?.[index] ?? Operation.get;
      if (isGet(operation)) this.seen.gets++;
      if (operation === Operation.clear) this.requests.push(0, batch, index);
      else if (this.rate === 1 || this.#positionOf(key) < below) {
        this.requests.push(this.#ids.get(key) ?? this.#addKey(key, batch, index), batch, index);
      }
    }
    this.seen.requests += count;
  }

  /** Halves the rate as often as that takes. False if too few keys would be left. */
  fitWithin(bytes: number): boolean {
    while (this.#keyMemoryBytes + this.requests.peakBytes > bytes || this.keys.length > MAX_KEYS) {
      if (this.keys.length < 2 * FEWEST_SAMPLE_KEYS) return false;
      this.lowerRate(this.rate / 2);
    }
    return true;
  }

  lowerRate(rate: number): void {
    if (rate >= this.rate) return;
    this.rate = rate;
    const newIds = idsWithin(this.keys, rate);
    this.keys = this.keys.filter((_, id) => newIds[id] !== DROPPED);
    this.requests.renumber(newIds, this.requests);
    for (const [key, id] of this.#ids) {
      const newId = newIds[id] ?? DROPPED;
      if (newId === DROPPED) {
        this.#ids.delete(key);
        this.#keyMemoryBytes -= BYTES_PER_KEY + key.length;
      } else this.#ids.set(key, newId);
    }
  }

  #addKey(key: string, batch: Requests, index: number): number {
    this.#ids.set(ownCopy(key), this.keys.length);
    this.#keyMemoryBytes += BYTES_PER_KEY + key.length;
    this.keys.push({
      keyBytes: batch.keyBytes?.[index] || Buffer.byteLength(key),
      valueBytes: sizeWithin(this.valueSize, hashKey(key)),
      position: this.#positionOf(key),
      prefix: this.#prefixes.of(batch.labels?.[index] ?? key),
    });
    return this.keys.length - 1;
  }

  /** Scrambled once more, or a sample would have only the smallest of a range of sizes. */
  #positionOf(key: string): number {
    return this.keysAreHashes ? positionOfId(key) : scramble(hashKey(key)) >>> 8;
  }
}
