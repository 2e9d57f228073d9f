// The shape of a segment that is created for a dump.

import type { OpenOptions, ShmCache } from '@shmcache/core';
import type { DumpSummary } from './passes.js';

const MEBIBYTE = 1024 * 1024;
const MAX_ZONE_BYTES = 64 * MEBIBYTE;
const CHUNK_HEADER_BYTES = 40;
/** A zone's size is rounded down to a multiple of this. */
const ZONE_GRAIN_BYTES = 64;
/** Leaves the four that a segment needs, beside its tables. */
const MIN_ZONES_IN_SIZE = 7;
const TABLE_FLAGS = [
  ['buckets', '--buckets'],
  ['lockStripes', '--lock-stripes'],
] as const;

/** Like the segment that was dumped, whose entries all fitted, wherever `given` does not say otherwise. */
export function creationOptionsFor(given: OpenOptions, { header, largest }: DumpSummary): OpenOptions {
  const size = given.size ?? header?.size;
  // As in a migration, figures that were chosen for one size are derived anew for another.
  const tables = size === header?.size ? header : undefined;
  const options = {
    ...given,
    size,
    policy: given.policy ?? header?.policy,
    mode: given.mode ?? header?.mode,
    buckets: given.buckets ?? tables?.buckets,
    lockStripes: given.lockStripes ?? tables?.lockStripes,
  };
  if (given.zoneSize !== undefined || typeof size !== 'number' || header?.zoneSize === undefined)
    return options;

  // Format 1 cannot store a value in parts, as the source did.
  const neededBytes = largest.bytes + CHUNK_HEADER_BYTES + ZONE_GRAIN_BYTES;
  const needsLargerZones = given.format === 1 && largest.bytes > header.zoneSize - CHUNK_HEADER_BYTES;
  if (needsLargerZones && neededBytes <= Math.min(size / MIN_ZONES_IN_SIZE, MAX_ZONE_BYTES)) {
    const usualBytes = Math.min(Math.floor(size / 32), MEBIBYTE);
    return { ...options, zoneSize: Math.max(neededBytes, usualBytes) };
  }

  // Zones that suited the source suit anything as large, but may be too few in a smaller segment.
  const isAsLarge = size >= (header.size ?? Infinity);
  const inherits = isAsLarge && (size === header.size || header.zoneSize > MEBIBYTE);
  return inherits ? { ...options, zoneSize: header.zoneSize } : options;
}

/** What the user of a segment that was created so might not expect, as sentences. */
export function creationNotes(
  { name, geometry }: ShmCache,
  given: OpenOptions,
  { header }: DumpSummary,
): string[] {
  const notes: string[] = [];
  // The dump may come from anywhere, and this decides who else may read and write.
  if (given.mode === undefined && header?.mode !== undefined) {
    const mode = header.mode.toString(8).padStart(3, '0');
    notes.push(`"${name}" has mode ${mode}, like the segment that was dumped. --mode chooses another.`);
  }
  const lost = TABLE_FLAGS.flatMap(([option, flag]) => {
    const dumped = header?.[option];
    const isLost = given[option] === undefined && dumped !== undefined && dumped !== geometry[option];
    return isLost ? [`${flag} ${dumped}`] : [];
  });
  if (lost.length > 0)
    notes.push(
      `"${name}" has tables to suit its new size. For those of the dumped segment, add ${lost.join(' ')}.`,
    );
  return notes;
}
