// Which lines a dump has, and of which version. How an entry becomes text is left to the caller, since the
// command writes in pieces the values that are too long for one string.

import type { ShmCache } from '../cache.js';
import type { EntryRecord, PrefixOptions } from '../types.js';
import { DUMP_FORMAT, type DumpHeader, type DumpTrailer, DumpVersion } from './format.js';
import { describeSource } from './source.js';

/** As `dumpLines`, with each entry still as its record. */
export function* linesWithRecords(
  cache: Pick<ShmCache, 'name' | 'geometry' | 'records'>,
  options: PrefixOptions,
): Generator<DumpHeader | EntryRecord | DumpTrailer, void> {
  const source = describeSource(cache);
  let version =
    source.policy === 'none' || isKnownToHoldTags(cache, options) ? DumpVersion.Second : DumpVersion.First;
  yield { format: DUMP_FORMAT, version, ...source };
  let count = 0;
  for (const record of cache.records(options)) {
    if (record.tags && version === DumpVersion.First) {
      version = DumpVersion.Second;
      yield { format: DUMP_FORMAT, version, continued: true };
    }
    yield record;
    count++;
  }
  yield { count };
}

/** The source of a dump need not be a whole cache. Then its tags are met only on the way. */
function isKnownToHoldTags(cache: Partial<ShmCache>, options: PrefixOptions): boolean {
  if (!cache.inspect?.({ sampleBuckets: 1 }).tags.inUse) return false;
  // Those entries may all have gone, or lie outside the prefix.
  for (const key of cache.keys?.(options) ?? []) if (cache.info?.(key)?.tags) return true;
  return false;
}
