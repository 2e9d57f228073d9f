// The sizes past which commands refuse a value, and what they advise then.

import type { ShmCache } from '@shmcache/core';
import { formatBytes } from '@shmcache/tui/format';

/** The most that is read as one string, which can be only a little longer. */
export const MAX_TEXT_BYTES = 511 * 1024 * 1024;

const LARGEST_VALUE_BYTES = 512 * 1024 * 1024;
/** With the longest key, in the largest segment. */
export const LARGEST_ENTRY_BYTES = LARGEST_VALUE_BYTES + 4096;

/** What to do about an entry that is too large for `cache`, as a sentence without its full stop. */
export function entryLimitAdvice({ format, limits }: Pick<ShmCache, 'format' | 'limits'>): string {
  if (format === 1)
    return 'In format 1 an entry must fit a zone, so use a segment with a larger --zone-size, or of format 2';
  const largest = formatBytes(LARGEST_VALUE_BYTES);
  return limits.maxEntryBytes < LARGEST_ENTRY_BYTES
    ? `A value may take an eighth of its segment, up to ${largest}, so use a segment with a larger --size`
    : `No segment takes a value of over ${largest}`;
}
