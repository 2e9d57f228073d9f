// The shape of a segment that is created for a dump.

import type { OpenOptions } from '@shmcache/core';
import type { DumpSummary } from './passes.js';

const MEBIBYTE = 1024 * 1024;
const MAX_ZONE_BYTES = 64 * MEBIBYTE;
const CHUNK_HEADER_BYTES = 40;
/** A zone's size is rounded down to a multiple of this. */
const ZONE_GRAIN_BYTES = 64;
/** Leaves the four that a segment needs, beside its tables. */
const MIN_ZONES_IN_SIZE = 7;

/** Like the segment that was dumped, whose entries all fitted, wherever `given` does not say otherwise. */
export function creationOptionsFor(given: OpenOptions, { header, largest }: DumpSummary): OpenOptions {
  const size = given.size ?? header?.size;
  const options = { ...given, size, policy: given.policy ?? header?.policy };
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
