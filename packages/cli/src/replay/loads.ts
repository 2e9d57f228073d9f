// A recording or a server's log shows what an application did with the cache that it had. With another it would have
// done otherwise, so its calls are turned into requests that hold for a cache of any size:
//
//   a hit                        a get that loads the value, with a whole TTL, if it misses
//   a miss, and then a set       a get, and a set that is made only if that missed
//   the removal of what expired  nothing, since the replay's own copy may be older or newer

import { Operation, UNKNOWN_BYTES } from '../trace/requests.js';
import type { RequestLog } from './request-log.js';

/** A set that comes later than this after a miss is a write of its own. */
const LONGEST_LOAD_SECONDS = 30;
/** Between two processes' clocks, and from their rounding. */
const CLOCK_SLACK_SECONDS = 0.02;
const MOST_CALLS_BETWEEN = 100;
const NONE = -1;

/** What the traced cache did. */
export interface Observed {
  misses: number;
  /** Of the gets in the second half, the hits on keys that had not come up before. */
  lateHitsOnUnseenKeys: number;
}

/** A request that has no effect. */
export const IGNORED = 255;

/** Rewrites the log, which then has no `hit`, `miss` or `lookup`. */
export function inferLoads(requests: RequestLog, keyCount: number): Observed {
  const { operations } = requests;
  const observed = { misses: 0, lateHitsOnUnseenKeys: 0 };
  if (!operations?.subarray(0, requests.length).some((operation) => operation >= Operation.hit))
    return observed;
  const inference = new Inference(requests, operations, keyCount);
  const seen = new Uint8Array(keyCount);
  for (let index = 0; index < requests.length; index++) {
    const keyId = requests.keyIds[index] ?? 0;
    const operation = operations[index];
    if (operation === Operation.miss) observed.misses++;
    if (operation === Operation.hit && !seen[keyId] && 2 * index >= requests.length)
      observed.lateHitsOnUnseenKeys++;
    inference.rewrite(index, keyId, !seen[keyId]);
    if (operation !== Operation.clear) seen[keyId] = 1;
  }
  return observed;
}

class Inference {
  /** By key id: the index of a get that missed, or may have, if that was the last call. */
  readonly #lastMiss: Int32Array;
  /** By key id: until when the traced cache holds it, as far as its calls show. 0 if it does not. */
  readonly #heldUntil: Float64Array;
  /** By key id: the TTL that the application gives it. */
  readonly #wholeTtl: Float64Array;

  constructor(
    private readonly requests: RequestLog,
    private readonly operations: Uint8Array,
    keyCount: number,
  ) {
    this.#lastMiss = new Int32Array(keyCount).fill(NONE);
    this.#heldUntil = new Float64Array(keyCount);
    this.#wholeTtl = new Float64Array(keyCount);
    // Until a key's first write, that is the best guess.
    for (let index = requests.length - 1; index >= 0; index--) {
      if (this.#givesTtl(index)) this.#wholeTtl[requests.keyIds[index] ?? 0] = this.#ttlAt(index);
    }
  }

  rewrite(index: number, keyId: number, isFirst: boolean): void {
    const { operations } = this;
    const operation = operations[index];
    if (operation === Operation.clear) {
      this.#heldUntil.fill(0);
      return;
    }
    const now = this.#timeAt(index);
    const miss = this.#lastMiss[keyId] ?? NONE;
    const followsMiss = miss !== NONE && now - this.#timeAt(miss) <= LONGEST_LOAD_SECONDS;
    const heldUntil = this.#heldUntil[keyId] ?? 0;
    const ttl = this.#ttlAt(index);
    this.#lastMiss[keyId] = NONE;
    if (this.#givesTtl(index)) this.#wholeTtl[keyId] = ttl;
    if (this.#givesTtl(index) || operation === Operation.hit)
      this.#heldUntil[keyId] = now + (ttl || Infinity);

    switch (operation) {
      case Operation.miss:
        operations[index] = Operation.getOnly;
        this.#lastMiss[keyId] = index;
        break;
      case Operation.lookup:
        this.#loadAt(index, index, this.#wholeTtl[keyId] ?? 0);
        if (heldUntil <= now) this.#lastMiss[keyId] = index;
        break;
      case Operation.hit:
        // At first the replay's copy stands for the traced one, with the time that it has left.
        this.#loadAt(index, index, (isFirst && ttl) || Math.max(ttl, this.#wholeTtl[keyId] ?? 0));
        // The log lacks the set between them.
        if (miss !== NONE) this.#loadAt(miss, index, this.#ttlAt(index));
        break;
      case Operation.set:
      case Operation.add:
        if (!followsMiss) break;
        operations[miss] = Operation.getOnly;
        operations[index] = Operation.add;
        break;
      case Operation.delete:
        if (heldUntil > 0 && heldUntil <= now + CLOCK_SLACK_SECONDS && this.#precedesMiss(index)) {
          operations[index] = IGNORED;
        }
        this.#heldUntil[keyId] = 0;
    }
  }

  /** Makes a request a get that loads a value of the size that another has. */
  #loadAt(index: number, sized: number, ttlSeconds: number): void {
    const { valueBytes, ttlsSeconds } = this.requests;
    this.operations[index] = Operation.get;
    if (valueBytes) valueBytes[index] = valueBytes[sized] ?? UNKNOWN_BYTES;
    if (ttlsSeconds) ttlsSeconds[index] = ttlSeconds;
  }

  /** An `add` without a TTL may have found its key, and left the TTL as it was. */
  #givesTtl(index: number): boolean {
    const operation = this.operations[index];
    if (operation === Operation.add) return this.#ttlAt(index) > 0;
    return operation === Operation.set || operation === Operation.replace || operation === Operation.touch;
  }

  #precedesMiss(index: number): boolean {
    const { keyIds, length } = this.requests;
    const end = this.#timeAt(index) + CLOCK_SLACK_SECONDS;
    // Other processes' calls may come between.
    for (
      let next = index + 1;
      next < Math.min(length, index + MOST_CALLS_BETWEEN) && this.#timeAt(next) <= end;
      next++
    ) {
      if (keyIds[next] === keyIds[index]) return this.operations[next] === Operation.miss;
    }
    return false;
  }

  #timeAt(index: number): number {
    return this.requests.timesSeconds?.[index] ?? 0;
  }

  #ttlAt(index: number): number {
    return this.requests.ttlsSeconds?.[index] ?? 0;
  }
}
