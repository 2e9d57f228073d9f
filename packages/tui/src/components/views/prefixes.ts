import type { ChunkReport } from '@shmcache/core';
import { isInParts } from '../../format/index.js';
import { matchesFilter } from '../../sample/filter.js';
import type { Keys } from '../../sample/snapshot.js';

export interface PrefixGroup {
  /** Empty for the keys that have none. */
  prefix: string;
  entries: number;
  bytes: number;
}

/** The memory that an entry takes, with the parts of a large value. */
export const memoryOf = (entry: ChunkReport): number =>
  entry.allocatedBytes + (isInParts(entry) ? entry.bytes : 0);

/** Up to the first separator; where `filter` starts the key, up to the first one after that. */
function prefixOf(key: string, filter: string): string {
  const from = key.startsWith(filter) ? filter.length : 0;
  const separator = key.slice(from + 1).search(/[:/.|_#-]/);
  return key.slice(0, separator < 0 ? from : from + separator + 2);
}

export function groupByPrefix({ sample, scale }: Keys, filter: string): PrefixGroup[] {
  const groups = new Map<string, PrefixGroup>();
  for (const entry of sample) {
    const { key } = entry;
    if (!matchesFilter(key, filter)) continue;
    const prefix = prefixOf(key, filter);
    const group = groups.get(prefix) ?? { prefix, entries: 0, bytes: 0 };
    group.entries += scale;
    group.bytes += memoryOf(entry) * scale;
    groups.set(prefix, group);
  }
  return [...groups.values()].sort((a, b) => b.bytes - a.bytes);
}
