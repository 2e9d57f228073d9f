import { native, Register, register, type Tags } from '../native/addon.js';
import { checkBoolean, checkOptions, checkString, kindOf } from '../options/arguments.js';
import type { Connection } from '../segment/connection.js';
import type { InvalidateOptions } from '../types.js';

/** Of one entry, and of one hold of the engine's lock. Mirrors `kMaxTagsPerEntry`. */
export const MAX_TAGS = 1024;

/** Runs on every hit of `fetch` too, so it allocates nothing. */
export function checkTagList(tags: unknown): asserts tags is readonly string[] {
  if (!Array.isArray(tags)) throw new TypeError(`tags must be an array of strings, not ${kindOf(tags)}`);
  for (let index = 0; index < tags.length; index++) checkString(tags[index], 'each of tags');
}

/** A write's tags, as the engine takes them. */
export function tagsFrom(tags: unknown): Tags {
  if (tags === undefined) return undefined;
  checkTagList(tags);
  const distinct = tags.length < 2 ? [...tags] : [...new Set(tags)];
  if (distinct.length > MAX_TAGS)
    throw new RangeError(`An entry may have at most ${MAX_TAGS} tags, not ${distinct.length}`);
  return distinct.length === 0 ? undefined : distinct;
}

/** After `readWithTags`, and before the next call into the engine. */
export function tagsRead(): string[] | undefined {
  return register(Register.Tagged) === 1 ? native.tagsRead() : undefined;
}

/** A tick is the segment's millisecond and a count. Mirrors `kTickBits`. */
export const TICKS_PER_MS = 2 ** 11;

/** How adapters reach a cache's ticks. Registered, because a bundle may hold a second copy of us. */
export const READ_TICKS = Symbol.for('shmcache.readTicks');

export interface Ticks {
  /** For what begins now: it is before every invalidation that has yet to finish. */
  now: number;
  /** Of the latest invalidation of any of the tags, or 0. With no tags, of any invalidation at all. */
  gone: number;
  /** Likewise, of the latest with `stale`. */
  stale: number;
}

export function readTicks(connection: Connection, tags: Tags): Ticks {
  connection.call((handle) => native.readTicks(handle, tags));
  return {
    now: register(Register.Tick),
    gone: register(Register.GoneTick),
    stale: register(Register.StaleTick),
  };
}

export function invalidateTags(
  connection: Connection,
  tags: readonly string[],
  options?: InvalidateOptions,
): void {
  checkTagList(tags);
  checkOptions(options, ['stale']);
  const stale = checkBoolean(options?.stale ?? false, 'stale');
  const distinct = [...new Set(tags)];
  // A tag that is too long must be refused before any other is invalidated.
  if (distinct.length > MAX_TAGS) connection.call((handle) => native.readTicks(handle, distinct));
  let first = 0;
  do {
    const some = distinct.slice(first, (first += MAX_TAGS));
    connection.call((handle) => native.invalidateTags(handle, some, stale));
  } while (first < distinct.length);
}
