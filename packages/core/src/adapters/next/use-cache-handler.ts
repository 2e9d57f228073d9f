import { buffer } from 'node:stream/consumers';
import { segmentKey } from '../keys.js';
import { buildOf } from './build.js';
import { now } from './clock.js';
import type { RevalidationDurations, UseCacheEntry, UseCacheHandler } from './contract.js';
import { isReadForOneResponse, ownUseCacheHandler } from './next-modules.js';
import type { Segment } from './segment.js';

/** As a `revalidate`, this has Next.js serve the entry and refresh it. */
const STALE = -1;

type Content = Omit<UseCacheEntry, 'tags' | 'value'> & { bytes: Buffer };

function streamOf(bytes: Uint8Array): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller) {
      controller.enqueue(bytes);
      controller.close();
    },
  });
}

const keyInSegmentOf = (key: string): string => segmentKey(`${buildOf().prefix}use:`, key);

class SharedUseCache {
  readonly #segment: Segment;
  readonly #pendingSets = new Map<string, Promise<void>>();

  constructor(segment: Segment) {
    this.#segment = segment;
  }

  async get(key: string, softTags?: string[]): Promise<UseCacheEntry | undefined> {
    const pendingSet = this.#pendingSets.get(key);
    if (pendingSet !== undefined) await pendingSet;
    return this.#segment.use((store) => {
      const keyInSegment = keyInSegmentOf(key);
      const stored = store.read<Content>(keyInSegment);
      const state = stored && store.stateOf(stored, softTags);
      if (stored === undefined || state === 'expired') return undefined;
      const { bytes, ...times } = stored.content;
      // One reader refreshes it. But what will be cached in turn must never take it for fresh.
      if (state === 'stale' && (!isReadForOneResponse() || store.claimRefresh(keyInSegment, stored)))
        times.revalidate = STALE;
      return { ...times, tags: [...stored.tags], value: streamOf(bytes) };
    });
  }

  async set(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void> {
    // If the function or its stream fails, Next.js reports that, and there is nothing to store.
    const pendingSet = this.#store(key, pendingEntry).catch(() => {});
    this.#pendingSets.set(key, pendingSet);
    await pendingSet;
    if (this.#pendingSets.get(key) === pendingSet) this.#pendingSets.delete(key);
  }

  updateTags(tags: string[], durations?: RevalidationDurations): void {
    this.#segment.revalidate(tags, durations);
  }

  async #store(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void> {
    const { value, tags, stale, timestamp, expire, revalidate } = await pendingEntry;
    const content: Content = { bytes: await buffer(value), stale, timestamp, expire, revalidate };
    this.#segment.use((store) => {
      const keyInSegment = keyInSegmentOf(key);
      const stored = store.entryOf(content, tags, timestamp);
      if (store.stateOf(stored) === 'expired' || store.holdsNewer(keyInSegment, stored)) return;
      store.write(keyInSegment, stored, timestamp + expire * 1000 - now());
    });
  }
}

export function useCacheHandlerFor(segment: Segment): UseCacheHandler {
  const shared = new SharedUseCache(segment);
  let own: UseCacheHandler | undefined;
  const handler = (): SharedUseCache | UseCacheHandler | undefined =>
    segment.isWanted() ? shared : (own ??= ownUseCacheHandler());
  return {
    get: async (key, softTags) => handler()?.get(key, softTags),
    set: async (key, pendingEntry) => handler()?.set(key, pendingEntry),
    refreshTags: () => Promise.resolve(),
    getExpiration: async (tags) => (segment.isWanted() ? Infinity : ((await own?.getExpiration(tags)) ?? 0)),
    updateTags: async (tags, durations) => handler()?.updateTags(tags, durations),
  };
}
