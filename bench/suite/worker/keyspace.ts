import { readFileSync } from 'node:fs';
import { inspect, isDeepStrictEqual } from 'node:util';
import { KEY_BYTES, keyOf, rebuildKey, VALUES, type Values } from '../workload/data.js';
import type { Setup } from './protocol.js';

/** A worker's keys, and the order in which to use them. */
export class Keyspace {
  /** By id. A store is loaded with these. */
  readonly keys: string[];
  readonly values: Values;
  readonly #order: Uint32Array;
  readonly #buildsKeys: boolean;
  #position = 0;
  #freshId: number;

  constructor({ data, orderFile }: Setup) {
    this.keys = Array.from({ length: data.keys }, (_, id) => keyOf(id));
    this.values = VALUES[data.values];
    this.#order = new Uint32Array(Uint8Array.from(readFileSync(orderFile)).buffer);
    this.#buildsKeys = data.buildsKeys ?? false;
    this.#freshId = data.keys;
  }

  nextId(): number {
    if (this.#position === this.#order.length) this.#position = 0;
    return this.#order[this.#position++] as number;
  }

  /** Reads the key, so that it is in the processor's cache, as a key just taken from a request would be. */
  warmKey(id: number): string {
    const key = this.keys[id] as string;
    if (key.length !== KEY_BYTES || key.charCodeAt(KEY_BYTES - 1) === 0) throw new Error(`Bad key ${key}`);
    return this.#buildsKeys ? rebuildKey(key) : key;
  }

  drawInto(batch: string[]): void {
    for (let index = 0; index < batch.length; index++) batch[index] = this.warmKey(this.nextId());
  }

  /** One that no store has seen. */
  freshKey(): string {
    return keyOf(this.#freshId++);
  }

  /** For every value that is read. */
  checkOwners(keys: string[], found: unknown[]): void {
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index] as string;
      if (!this.values.belongsTo(found[index], key)) throw wrongValue(key, found[index]);
    }
  }

  /** Byte for byte, which is too slow for more than the last batch of a round. */
  checkWhole(keys: string[], found: unknown[], variant = 0): void {
    keys.forEach((key, index) => {
      if (!isDeepStrictEqual(found[index], this.values.make(key, variant)))
        throw wrongValue(key, found[index]);
    });
  }
}

function wrongValue(key: string, value: unknown): Error {
  return new Error(`Wrong value for ${key}: ${inspect(value, { maxStringLength: 120 })}`);
}
