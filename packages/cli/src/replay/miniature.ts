// The segment in which a sample is replayed.
//
// A segment that is smaller by the sample's rate would not do. Its header and tables do not shrink with it, and
// none is under 1 MiB. So the miniature is given the rate's share of what the real one's zones hold, and of its
// buckets, whose ghosts steer the policy. Where that would make its zones too small, they and every entry are
// magnified by one factor, which changes nothing of what fits.

import type { Geometry } from '@shmcache/core';
import { checkGeometryOptions, type GeometryOptions, planFor } from '@shmcache/core/geometry';
import { withUserInput } from '../segment/attach.js';
import type { Sample } from './sample.js';

export type Division = Pick<Geometry, 'size' | 'zoneSize' | 'zones' | 'buckets'> &
  Pick<GeometryOptions, 'policy'>;

export interface Miniature {
  geometry: Omit<Division, 'zones'>;
  /** Each entry takes this many times its room. */
  magnification: number;
  /** Of the real segment. */
  maxEntryBytes: number;
}

export const CHUNK_HEADER_BYTES = 24;
const EXTENSION_BYTES = 16;
const UNIT_BYTES = 8;
const ZONE_GRAIN_BYTES = 64;
const KIB = 1024;
const MIB = 1024 * KIB;
export const LARGEST_SIZE = 32 * 1024 * MIB;
/** In smaller zones, the headers of a large value's parts would take a share that they do not in the real one. */
const LEAST_ZONE_BYTES = 32 * KIB;
/** One is spare, and the two that are being filled are half empty. */
const IDLE_ZONES = 2;
const ZONES = { fewest: 4, few: 16, many: 96 };
const LEAST_ENTRIES_PER_ZONE = 4;
const KEYS_PACKED = 50_000;

/** How a segment would be divided, without making it. */
export function divide(options: GeometryOptions): Division {
  const [size, zoneSize, zones, buckets] = withUserInput(() => planFor(checkGeometryOptions(options)));
  return { size, zoneSize, zones, buckets, policy: options.policy };
}

/** Mirrors `maxEntryBytes` in the engine's format/parts.h. */
export function maxEntryBytesOf({ size, zoneSize, zones }: Division): number {
  const inParts = Math.min(Math.min(Math.ceil(size / 8), 512 * MIB) + 4 * KIB, ((zones - 3) * zoneSize) / 2);
  return Math.max(zoneSize - CHUNK_HEADER_BYTES - EXTENSION_BYTES, inParts);
}

/** The room that an entry takes in a zone. */
export function chunkBytesOf(keyBytes: number, valueBytes: number): number {
  return (
    Math.ceil((CHUNK_HEADER_BYTES + keyBytes + Math.max(valueBytes, UNIT_BYTES)) / UNIT_BYTES) * UNIT_BYTES
  );
}

export function miniatureOf(real: Division, { rate, keys }: Sample): Miniature {
  const chunks = keys.slice(0, KEYS_PACKED).map((key) => chunkBytesOf(key.keyBytes, key.valueBytes));
  const typicalChunk = chunks.toSorted((a, b) => a - b)[chunks.length >> 1] ?? 0;
  const roomBytes = rate * (real.zones - IDLE_ZONES) * bytesPacked(chunks, real.zoneSize);

  // As many zones as the real one, unless they would be needlessly many or hold too few entries.
  const wantedZoneBytes = Math.max(
    rate * real.zoneSize,
    Math.min(LEAST_ZONE_BYTES, roomBytes / ZONES.many),
    Math.min(LEAST_ENTRIES_PER_ZONE * typicalChunk, roomBytes / ZONES.few, real.zoneSize),
  );
  const zoneBytes = Math.ceil(wantedZoneBytes / ZONE_GRAIN_BYTES) * ZONE_GRAIN_BYTES;
  const zones = Math.max(ZONES.fewest, IDLE_ZONES + Math.round(roomBytes / bytesPacked(chunks, zoneBytes)));
  const magnification = Math.ceil(Math.max(LEAST_ZONE_BYTES, MIB / zones) / zoneBytes);
  const shape = {
    zoneSize: zoneBytes * magnification,
    buckets: Math.ceil(rate * real.buckets),
    policy: real.policy,
  };
  return {
    geometry: { ...shape, size: sizeWith({ ...shape, zones }) },
    magnification,
    maxEntryBytes: maxEntryBytesOf(real),
  };
}

/** What a zone holds on average, given that its end stays empty when the next entry does not fit. */
function bytesPacked(chunks: readonly number[], zoneBytes: number): number {
  let [usedBytes, wastedBytes, topBytes] = [0, 0, 0];
  for (const bytes of chunks) {
    usedBytes += bytes;
    // A larger one is stored in parts, which leave little empty.
    if (bytes > zoneBytes / 2) topBytes = (topBytes + bytes) % zoneBytes;
    else if (topBytes + bytes <= zoneBytes) topBytes += bytes;
    else [wastedBytes, topBytes] = [wastedBytes + zoneBytes - topBytes, bytes];
  }
  return (zoneBytes * usedBytes) / (usedBytes + wastedBytes);
}

/** The size that gives exactly so many zones. It starts above, since the tables only shrink on the way down. */
function sizeWith({ zones, zoneSize, buckets, policy }: Omit<Division, 'size'>): number {
  const tableBytes = 4 * MIB + 8 * buckets + (zones * zoneSize) / 32;
  let size = Math.min(Math.ceil(zones * zoneSize + tableBytes), LARGEST_SIZE);
  for (;;) {
    const surplus = divide({ size, zoneSize, buckets, policy }).zones - zones;
    if (surplus <= 0) return size;
    size -= surplus * zoneSize;
  }
}
