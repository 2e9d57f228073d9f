// The segment's copies of Redis values. A key's entry is one of:
//
//   absent --claim--> placeholder (a number) --fill--> copy: | deadline, 13 digits | payload |
//      ^------------------- forget, dropAll, eviction, expiry -------------------'
//
// A reader notes the entry's version before it asks Redis, and fills only if that version still stands.
// Whatever removes the entry meanwhile, in whichever process, therefore wins over the reply.

import type { ShmCache, Version } from '../../index.js';
import { hostClockMs } from './clock.js';
import { localKey } from './local-key.js';
import type { Payload } from './value-format.js';

const PLACEHOLDER = 0;
/** Only tidies up after a reader that died. A reply that takes longer is not copied. */
const PLACEHOLDER_TTL_MS = 10_000;
const DEADLINE_DIGITS = 13;
const DIGIT_ZERO = 0x30;
const NO_ROOM: readonly unknown[] = ['VALUE_TOO_LARGE', 'FULL', 'NO_SPACE'];

export class LocalCopies {
  readonly #cache: ShmCache;
  readonly #prefix: string;

  constructor(cache: ShmCache, scope: string) {
    this.#cache = cache;
    this.#prefix = `${scope}:copy:`;
  }

  read(key: string, nowMs: number): Payload | undefined {
    const copy = this.#cache.get(localKey(this.#prefix, key));
    if (typeof copy === 'string') return nowMs < deadlineOf(copy) ? copy.slice(DEADLINE_DIGITS) : undefined;
    if (!Buffer.isBuffer(copy)) return undefined;
    return nowMs < deadlineOf(copy) ? copy.subarray(DEADLINE_DIGITS) : undefined;
  }

  /** Call before asking Redis. Concurrent readers share one placeholder, and the first reply fills it. */
  claim(key: string): Version | undefined {
    const name = localKey(this.#prefix, key);
    ifThereIsRoom(() => this.#cache.add(name, PLACEHOLDER, { ttl: PLACEHOLDER_TTL_MS }));
    return this.#cache.info(name)?.version;
  }

  /**
   * The copy carries its deadline, because the entry's own TTL starts only when the write lands, which is
   * any time later if this process is stopped. That TTL is there to free the memory.
   */
  fill(key: string, claim: Version, payload: Payload, deadlineMs: number): void {
    const name = localKey(this.#prefix, key);
    const header = String(Math.floor(deadlineMs)).padStart(DEADLINE_DIGITS, '0');
    const copy =
      typeof payload === 'string' ? header + payload : Buffer.concat([Buffer.from(header), payload]);
    const ttl = deadlineMs - hostClockMs();
    if (ttl > 0) ifThereIsRoom(() => this.#cache.compareAndSet(name, copy, claim, { ttl }));
  }

  forget(key: string): void {
    this.#cache.delete(localKey(this.#prefix, key));
  }

  /** Placeholders go too. The application's own keys stay. */
  async dropAll(): Promise<void> {
    await this.#cache.deleteByPrefixAsync(this.#prefix);
  }
}

/** A value that the segment cannot hold is read from Redis each time. */
function ifThereIsRoom(write: () => void): void {
  try {
    write();
  } catch (error) {
    if (!NO_ROOM.includes((error as { code?: unknown }).code)) throw error;
  }
}

/** Reads the digits in place: slicing and parsing them would cost as much as the lookup did. */
function deadlineOf(copy: Payload): number {
  let deadlineMs = 0;
  for (let index = 0; index < DEADLINE_DIGITS; index++) {
    const digit = typeof copy === 'string' ? copy.charCodeAt(index) : (copy[index] ?? Number.NaN);
    deadlineMs = deadlineMs * 10 + digit - DIGIT_ZERO;
  }
  return deadlineMs;
}
