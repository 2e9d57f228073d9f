// The entries of the `cacheHandler`: their tags, their lifetimes, and the form in which they are stored.
import { now } from './clock.js';
import type { CachedEntry, CachedValue, EntryContext } from './contract.js';

const TAGS_HEADER = 'x-next-cache-tags';

/** Added to an entry's tags for Next.js to find stale. It is never stored, and never sent to a client. */
export const STALE_MARK = 'shmcache:stale';

interface PageParts extends CachedValue {
  html?: string;
  postponed?: string | undefined;
  pageData?: unknown;
  revalidate?: number | false;
  segmentData?: Iterable<[path: string, data: Buffer]> | undefined;
}

function headerTagsOf(value: CachedValue | null): string[] {
  const header = value?.headers?.[TAGS_HEADER];
  return typeof header === 'string' && header !== '' ? header.split(',') : [];
}

function withHeaderTags(value: CachedValue, tags: string[]): CachedValue {
  return { ...value, headers: { ...value.headers, [TAGS_HEADER]: tags.join(',') } };
}

export function tagsOf(value: CachedValue | null, contextTags: readonly string[] = []): string[] {
  return [...new Set([...headerTagsOf(value), ...(value?.tags ?? []), ...contextTags])];
}

export function withStaleMark(value: CachedValue): CachedValue {
  return withHeaderTags(value, [...headerTagsOf(value), STALE_MARK]);
}

/** After a failed refresh, Next.js sets the page that it was given. */
export function withoutStaleMark(value: CachedValue | null): CachedValue | null {
  const tags = headerTagsOf(value);
  return value && tags.at(-1) === STALE_MARK ? withHeaderTags(value, tags.slice(0, -1)) : value;
}

/**
 * The shell of a route that shows nothing before it has its params. Only a build may render one: at run time that
 * fails the request. So one is never a miss.
 */
export function isEmptyShell({ value }: CachedEntry, { isFallback }: EntryContext): boolean {
  const parts: PageParts | null = value;
  return isFallback === true && parts?.html === '' && parts.postponed !== undefined;
}

/** Whether Next.js will refresh it for its age alone. */
export function isDue({ value, lastModified, cacheControl }: CachedEntry, reader: EntryContext): boolean {
  const parts: PageParts | null = value;
  const seconds = reader.revalidate || (parts?.revalidate ?? cacheControl?.revalidate);
  return typeof seconds === 'number' && lastModified + seconds * 1000 <= now();
}

/** Until it may no longer be served. */
export function remainingMs({ lastModified, cacheControl }: CachedEntry): number {
  return lastModified + (cacheControl?.expire ?? Infinity) * 1000 - now();
}

export function toStored(entry: CachedEntry): CachedEntry {
  if (entry.value === null) return entry;
  const value: PageParts = { ...entry.value };
  const { pageData, segmentData } = value;
  // Props reach the browser as JSON, so an object's `toJSON` counts.
  if (pageData !== undefined) value.pageData = JSON.parse(JSON.stringify(pageData));
  // Pairs are read faster than a Map.
  if (segmentData !== undefined) value.segmentData = [...segmentData];
  return { ...entry, value };
}

export function fromStored(entry: CachedEntry): CachedEntry {
  const value: PageParts | null = entry.value;
  if (value?.segmentData === undefined) return entry;
  const restored: PageParts = { ...value, segmentData: new Map(value.segmentData) };
  return { ...entry, value: restored };
}
