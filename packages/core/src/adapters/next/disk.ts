// The build's directory, behind the segment. It has the prerendered pages, and each later render replaces its page
// there as it would without us. So an eviction or a reboot does not bring the prerendered page back.
import type { Build } from './build.js';
import { now } from './clock.js';
import type { CachedEntry, CachedValue, CacheHandler, EntryContext, HandlerContext } from './contract.js';
import { ownCacheHandler } from './next-modules.js';
import { warn } from './warnings.js';

/** A file's time is from another process's clock, which may run a little ahead of ours. */
const CLOCK_MARGIN_MS = 1000;

const KINDS_ON_DISK = new Set<string | undefined>(['APP_PAGE', 'APP_ROUTE', 'PAGES', 'FETCH']);

/** A time that is not after the render of an entry from the disk. */
export function renderedAtMs({ lastModified }: CachedEntry): number {
  return lastModified > now() + CLOCK_MARGIN_MS ? 0 : lastModified - CLOCK_MARGIN_MS;
}

export class Disk {
  readonly #build: Build;
  readonly #context: HandlerContext;

  constructor(build: Build, context: HandlerContext) {
    this.#build = build;
    this.#context = context;
  }

  async read(key: string, context: EntryContext): Promise<CachedEntry | null> {
    if (!KINDS_ON_DISK.has(context.kind)) return null;
    // A read must not write, as it would to copy a prerendered page or to add tags to a `fetch`'s result.
    const flushToDisk = context.kind === 'FETCH' && this.#context.flushToDisk;
    try {
      return (await this.#handler(flushToDisk)?.get(key, { ...context, tags: [] })) ?? null;
    } catch (error) {
      warn("A page could not be read from Next.js's directory", error);
      return null;
    }
  }

  async write(key: string, value: CachedValue | null, context: EntryContext): Promise<void> {
    if (!KINDS_ON_DISK.has(value?.kind) || !this.#context.flushToDisk || !this.#build.isOnDisk()) return;
    try {
      await this.#handler(true)?.set(key, value, context);
    } catch (error) {
      warn("A page could not be written to Next.js's directory", error);
    }
  }

  /** Next.js asks a map in its own process whether a page's tags are stale. This puts a tag there. */
  async markStale(tag: string): Promise<boolean> {
    const handler = this.#handler(false);
    await handler?.revalidateTag([tag], {});
    return handler !== undefined;
  }

  #handler(flushToDisk: boolean | undefined): CacheHandler | undefined {
    return ownCacheHandler(this.#context, { flushToDisk, maxMemoryCacheSize: 0 });
  }
}
