// Next.js's entries in a segment, and the rules that say whether one still holds.
//
// An entry has the tick at which its render began, and a read compares that with its tags' invalidations. The engine
// cannot do it alone, because a read brings tags of its own, and a render begins long before its `set`.
import { READ_TICKS, TICKS_PER_MS } from '../../entries/tags.js';
import type { ShmCache } from '../../index.js';
import { segmentKey } from '../keys.js';
import { now } from './clock.js';
import type { RevalidationDurations } from './contract.js';

/** Every entry counts as having this tag. */
export const EVERYTHING = 'shmcache:next';

/** While this key of a stale tag lasts, its entries may be served. If it is evicted, they only expire early. */
const GRACE_PREFIX = 'next:stale:';
const CLAIM_PREFIX = 'next:refresh:';
/** Nothing says that a refresh has failed, so after this long another may begin. */
const CLAIM_MS = 10_000;

export interface Stored<Content> {
  /** A tick means nothing in another segment, to which a dump may have brought the entry. */
  segmentId: string;
  beganAt: number;
  tags: string[];
  content: Content;
}

export type State = 'fresh' | 'stale' | 'expired';

/** A tag has the limit of a key, and a path's tag is as long as the path. */
const fitted = (tag: string): string => segmentKey('', tag);

/** Every call throws the faults of its cache. */
export class Store {
  readonly #cache: ShmCache;
  #segmentId: string | undefined;
  /** The latest invalidation that this process knows of, and when it learnt of it. */
  #seen = { invalidation: -1, tick: 0, atMs: Infinity };

  constructor(cache: ShmCache) {
    this.#cache = cache;
  }

  /** Comes before any other call. Returns false if the segment was replaced, and its invalidations are lost. */
  catchUp(): boolean {
    const ticks = this.#cache[READ_TICKS]();
    const previousId = this.#segmentId;
    this.#segmentId = this.#cache.id;
    if (ticks.gone !== this.#seen.invalidation || previousId !== this.#segmentId)
      this.#seen = { invalidation: ticks.gone, tick: ticks.now, atMs: now() };
    return previousId === undefined || previousId === this.#segmentId;
  }

  /** An entry whose render began at `beganAtMs` on Next.js's clock. */
  entryOf<Content>(content: Content, tags: string[], beganAtMs: number): Stored<Content> {
    const nowMs = Math.floor(this.#cache[READ_TICKS]().now / TICKS_PER_MS);
    // The clocks round differently, so this errs early. What we had seen by then is exact.
    const byClock = (nowMs - Math.ceil(Math.max(now() - beganAtMs, 0)) - 1) * TICKS_PER_MS;
    const beganAt = Math.max(byClock, beganAtMs >= this.#seen.atMs ? this.#seen.tick : 0);
    return { segmentId: this.#cache.id, beganAt, tags, content };
  }

  read<Content>(key: string): Stored<Content> | undefined {
    return this.#ofThisSegment(this.#cache.get(key));
  }

  stateOf({ beganAt, tags }: Stored<unknown>, readerTags: readonly string[] = []): State {
    const all = [EVERYTHING, ...tags, ...readerTags].map(fitted);
    const { gone, stale } = this.#cache[READ_TICKS](all);
    if (gone > beganAt) return 'expired';
    if (stale <= beganAt) return 'fresh';
    const isPastGrace = (tag: string): boolean =>
      this.#cache[READ_TICKS]([tag]).stale > beganAt &&
      this.#cache.get(segmentKey(GRACE_PREFIX, tag)) === undefined;
    return all.some(isPastGrace) ? 'expired' : 'stale';
  }

  /** Whether the key holds the result of a render that began later. */
  holdsNewer(key: string, { beganAt }: Stored<unknown>): boolean {
    return (this.#ofThisSegment(this.#cache.peek(key))?.beganAt ?? 0) > beganAt;
  }

  /** If the entry cannot be stored, the one before it goes. */
  write(key: string, entry: Stored<unknown>, ttlMs: number): void {
    try {
      this.#cache.set(key, ttlMs > 0 ? entry : undefined, { ttl: ttlMs });
    } catch (error) {
      this.#cache.delete(key);
      throw error;
    }
  }

  writeIfAbsent(key: string, entry: Stored<unknown>, ttlMs: number): void {
    if (ttlMs > 0) this.#cache.add(key, entry, { ttl: ttlMs });
  }

  /** True for one caller among all processes, who is to refresh the stale entry. */
  claimRefresh(key: string, { beganAt }: Stored<unknown>): boolean {
    return this.#cache.add(segmentKey(CLAIM_PREFIX, `${beganAt}:${key}`), 1, { ttl: CLAIM_MS });
  }

  revalidate(tags: readonly string[], durations?: RevalidationDurations): void {
    const names = tags.map(fitted);
    const graceMs = durations ? (durations.expire ?? Infinity) * 1000 : 0;
    if (graceMs > 0)
      for (const name of names) this.#cache.set(segmentKey(GRACE_PREFIX, name), 1, { ttl: graceMs });
    this.#cache.invalidateTags(names, { stale: graceMs > 0 });
    this.catchUp();
  }

  #ofThisSegment<Content>(value: unknown): Stored<Content> | undefined {
    const entry = value as Stored<Content> | undefined;
    return entry?.segmentId === this.#cache.id ? entry : undefined;
  }
}
