import { segmentKey } from '../keys.js';
import { buildOf } from './build.js';
import { now } from './clock.js';
import type {
  CachedEntry,
  CachedValue,
  CacheHandler,
  CacheHandlerClass,
  EntryContext,
  HandlerContext,
  RevalidationDurations,
} from './contract.js';
import { Disk, renderedAtMs } from './disk.js';
import { isReadForOneResponse, ownCacheHandler } from './next-modules.js';
import {
  fromStored,
  isDue,
  isEmptyShell,
  remainingMs,
  STALE_MARK,
  tagsOf,
  toStored,
  withoutStaleMark,
  withStaleMark,
} from './pages.js';
import type { Segment } from './segment.js';
import { EVERYTHING, type Stored } from './store.js';

/** The instance for images lasts as long as its process, and a failed render never comes to its `set`. */
const MAX_KEYS_KEPT = 1000;

function putBounded<Value>(map: Map<string, Value>, key: string, value: Value): void {
  if (map.size >= MAX_KEYS_KEPT) map.clear();
  map.set(key, value);
}

interface Render {
  beganAtMs: number;
  readerTags: string[];
}

/** Serves one request, from the segment and else from the build's directory. */
class SharedCacheHandler implements CacheHandler {
  readonly #segment: Segment;
  readonly #prefix: string;
  readonly #disk: Disk;
  readonly #headers: HandlerContext['_requestHeaders'];
  /** No render of this request began earlier. */
  readonly #createdAtMs = now();
  /** Next.js does not say when a render begins, but it is after the `get` that calls for it. */
  readonly #renders = new Map<string, Render>();
  /**
   * Data that this request has loaded and could not store. Its response and its prerender in the background load under
   * one lock of Next.js's, and the prerender fails if it has to wait while the response loads the same again.
   */
  readonly #unstored = new Map<string, CachedEntry>();

  constructor(segment: Segment, context: HandlerContext) {
    const build = buildOf(context.serverDistDir);
    this.#segment = segment;
    this.#prefix = build.prefix;
    this.#disk = new Disk(build, context);
    this.#headers = context._requestHeaders;
  }

  async get(key: string, context: EntryContext = {}): Promise<CachedEntry | null> {
    const unstored = this.#unstored.get(key);
    if (unstored && isReadForOneResponse() && this.#unstored.delete(key)) return unstored;

    const keyInSegment = segmentKey(this.#prefix, key);
    const readerTags = [...(context.tags ?? []), ...(context.softTags ?? [])];
    let stored = this.#segment.use((store) => store.read<CachedEntry>(keyInSegment));
    const onDisk = stored ? null : await this.#disk.read(key, context);
    if (onDisk) stored = this.#takeFromDisk(keyInSegment, onDisk);
    const state = stored && this.#segment.use((store) => store.stateOf(stored, readerTags));
    if (stored && state === 'fresh') {
      if (isDue(stored.content, context)) this.#expectRender(key, readerTags);
      return fromStored(stored.content);
    }

    this.#expectRender(key, readerTags);
    if (stored === undefined) return onDisk && isEmptyShell(onDisk, context) ? onDisk : null;
    const mayBeServed =
      isEmptyShell(stored.content, context) || (state === 'stale' && remainingMs(stored.content) > 0);
    return mayBeServed ? this.#serveStale(keyInSegment, stored, context) : null;
  }

  async set(key: string, given: CachedValue | null, context: EntryContext = {}): Promise<void> {
    const keyInSegment = segmentKey(this.#prefix, key);
    const { beganAtMs = this.#createdAtMs, readerTags } = this.#renders.get(key) ?? {};
    this.#renders.delete(key);
    const value = withoutStaleMark(given);
    const entry = { value, lastModified: Math.floor(now()), cacheControl: context.cacheControl };
    let isFresh = false;
    const isDone = this.#segment.use((store) => {
      const stored = store.entryOf(toStored(entry), tagsOf(value, context.tags), beganAtMs);
      const state = store.stateOf(stored, readerTags);
      if (state === 'expired' || store.holdsNewer(keyInSegment, stored)) return true;
      isFresh = state === 'fresh';
      store.write(keyInSegment, stored, remainingMs(entry));
      return true;
    });
    if (isDone && isFresh) this.#unstored.delete(key);
    else if (value?.kind === 'FETCH') putBounded(this.#unstored, key, entry);
    // The old page must not outlive `res.revalidate`, whose only trace is this set.
    if (!isDone && this.#isOnDemand() && !this.#segment.use((store) => !store.read(keyInSegment)))
      this.#segment.revalidate([EVERYTHING]);
    // A file tells only when its render ended, so there a stale page would pass for fresh.
    if (isFresh) await this.#disk.write(key, value, context);
  }

  revalidateTag(tags: string | string[], durations?: RevalidationDurations): Promise<void> {
    this.#unstored.clear();
    this.#segment.revalidate([tags].flat(), durations);
    return Promise.resolve();
  }

  resetRequestCache(): void {}

  #expectRender(key: string, readerTags: string[]): void {
    if (!this.#renders.has(key)) putBounded(this.#renders, key, { beganAtMs: now(), readerTags });
  }

  #takeFromDisk(keyInSegment: string, entry: CachedEntry): Stored<CachedEntry> | undefined {
    const stored = this.#segment.use(
      (store) =>
        // Whoever wrote the files while we read them has stored the page here first.
        store.read<CachedEntry>(keyInSegment) ??
        store.entryOf(toStored(entry), tagsOf(entry.value), renderedAtMs(entry)),
    );
    if (stored) this.#segment.use((store) => store.writeIfAbsent(keyInSegment, stored, remainingMs(entry)));
    return stored;
  }

  /** Has one reader refresh it, by letting only that one see that it is stale. */
  async #serveStale(
    keyInSegment: string,
    stored: Stored<CachedEntry>,
    context: EntryContext,
  ): Promise<CachedEntry | null> {
    const entry = fromStored(stored.content);
    if (entry.value === null) return null;
    const isData = entry.value.kind === 'FETCH';
    // A page that is being rendered must not take stale data for fresh, and a prefetch refreshes nothing.
    const mustKnow = isData ? !isReadForOneResponse() : this.#isPrefetch();
    if (!mustKnow && this.#segment.use((store) => store.claimRefresh(keyInSegment, stored)) === false)
      return { ...entry, lastModified: now() };
    // The mark counts only for what is older than it. And the worker that expired a shell must not find it older still.
    const justBefore = Math.floor(now()) - 1;
    const lastModified = isEmptyShell(entry, context) ? justBefore : Math.min(entry.lastModified, justBefore);
    if (!(await this.#disk.markStale(STALE_MARK))) return null;
    // Next.js takes a page's tags from its headers, and those of data from the context of this call.
    if (isData) context.softTags = [...(context.softTags ?? []), STALE_MARK];
    return { ...entry, lastModified, value: isData ? entry.value : withStaleMark(entry.value) };
  }

  #isOnDemand(): boolean {
    return this.#headers?.['x-prerender-revalidate'] !== undefined;
  }

  #isPrefetch(): boolean {
    return this.#headers?.purpose === 'prefetch' || this.#headers?.['next-router-prefetch'] === '1';
  }
}

export function cacheHandlerFor(segment: Segment): CacheHandlerClass {
  return class ShmCacheHandler implements CacheHandler {
    readonly #handler: CacheHandler | undefined;

    constructor(context: HandlerContext = {}) {
      this.#handler =
        !context.dev && segment.isWanted()
          ? new SharedCacheHandler(segment, context)
          : ownCacheHandler(context);
    }

    async get(key: string, context?: EntryContext): Promise<CachedEntry | null> {
      return (await this.#handler?.get(key, context)) ?? null;
    }

    async set(key: string, value: CachedValue | null, context?: EntryContext): Promise<void> {
      await this.#handler?.set(key, value, context);
    }

    async revalidateTag(tags: string | string[], durations?: RevalidationDurations): Promise<void> {
      await this.#handler?.revalidateTag(tags, durations);
    }

    resetRequestCache(): void {}
  };
}
