// How a segment of a given size is divided. The engine checks the result, and lays it out.
import { checkInteger } from '../options/arguments.js';
import { native, type Plan } from '../native/addon.js';
import { ShmCacheError } from '../errors.js';
import { formatBytes } from '../format.js';
import { parseSize } from '../options/size.js';
import type { Format, Geometry, OpenOptions, Policy, Size } from '../types.js';

const KiB = 1024;
const MiB = 1024 * KiB;
const GiB = 1024 * MiB;

export const NEWEST_FORMAT = 2;
/** In the order of `Policy` in layout.h. */
const POLICIES: readonly Policy[] = ['s3fifo', 'fifo', 'none'];
const DEFAULT_SIZE = 32 * MiB;
const MIN_ZONE_SIZE = 8 * KiB;
const ZONE_GRAIN = 64;
const MIN_ZONES = 4;
const MAX_ZONES = 65535;
/** With fewer, losing a zone at a time is felt in the hit ratio. */
const WANTED_ZONES = 32;
/** Format 2 has more and smaller zones, whose cheaper spare pays for its regions. Many more would be reclaimed often. */
const FINE_ZONES = { least: 48, most: 96, size: 640 * KiB };
/** Keeps chains under one entry long for 20-byte keys with 100-byte values. */
const BYTES_PER_BUCKET = 128;

export const GEOMETRY_OPTIONS = ['size', 'zoneSize', 'buckets', 'lockStripes', 'policy', 'format'] as const;

/** The parts of a geometry that the caller has asked for. */
export type GeometryOptions = Partial<Pick<Geometry & { format: Format }, (typeof GEOMETRY_OPTIONS)[number]>>;

function checkSize(size: Size, name: string, least: number, most: number): number {
  const bytes = parseSize(size, name);
  if (bytes >= least && bytes <= most) return bytes;
  throw new RangeError(
    `${name} must be from ${formatBytes(least)} to ${formatBytes(most)}, not ${formatBytes(bytes)}`,
  );
}

function roundDown(value: number, grain: number): number {
  return Math.floor(value / grain) * grain;
}

function powerOfTwoNear(value: number, least: number, most: number): number {
  return Math.min(Math.max(2 ** Math.floor(Math.log2(value)), least), most);
}

export function checkGeometryOptions({
  size,
  zoneSize,
  buckets,
  lockStripes,
  policy,
  format,
}: OpenOptions): GeometryOptions {
  const geometryOptions: GeometryOptions = {};
  if (size !== undefined) geometryOptions.size = checkSize(size, 'size', MiB, 32 * GiB);
  if (zoneSize !== undefined) {
    geometryOptions.zoneSize = roundDown(
      checkSize(zoneSize, 'zoneSize', MIN_ZONE_SIZE, 64 * MiB),
      ZONE_GRAIN,
    );
  }
  if (buckets !== undefined) geometryOptions.buckets = checkInteger(buckets, 'buckets', 1, 2 ** 31 - 1);
  if (lockStripes !== undefined) {
    geometryOptions.lockStripes = checkInteger(lockStripes, 'lockStripes', 1, 65536);
    if (lockStripes & (lockStripes - 1))
      throw new RangeError(`lockStripes must be a power of two, not ${lockStripes}`);
  }
  if (policy !== undefined) {
    if (!POLICIES.includes(policy)) {
      throw new RangeError(`policy must be 's3fifo', 'fifo' or 'none', not ${JSON.stringify(policy)}`);
    }
    geometryOptions.policy = policy;
  }
  if (format !== undefined)
    geometryOptions.format = checkInteger(format, 'format', 1, NEWEST_FORMAT) as Format;
  return geometryOptions;
}

export function planFor(geometryOptions: GeometryOptions): Plan {
  const size = geometryOptions.size ?? DEFAULT_SIZE;
  const format = geometryOptions.format ?? NEWEST_FORMAT;
  const policy = geometryOptions.policy ?? 's3fifo';
  if (policy === 'none' && format === 1) {
    throw new ShmCacheError(
      'FORMAT_TOO_OLD',
      "The policy 'none' needs format 2. Leave the format out, or choose another policy; `shmcache migrate` changes both.",
    );
  }
  const buckets = geometryOptions.buckets ?? Math.floor(size / BYTES_PER_BUCKET);
  const lockStripes = geometryOptions.lockStripes ?? powerOfTwoNear(size / (32 * KiB), 64, 4096);
  const attachments = size < 128 * MiB ? 256 : 1024;
  const namedLocks = powerOfTwoNear(size / (16 * KiB), 512, 16384);
  const rest = [buckets, lockStripes, attachments, namedLocks, POLICIES.indexOf(policy), format] as const;
  // Each zone also takes a row of the zone table.
  const roomFor = (zones: number): number => native.roomForZones(size, 0, zones, ...rest);

  const evenShare = (zones: number): number => roundDown(roomFor(zones) / zones, ZONE_GRAIN);
  const { least, most, size: fineSize } = FINE_ZONES;
  const fineZones = Math.min(Math.max(Math.ceil(roomFor(0) / fineSize), least), most);
  const wantedZones = format === 1 ? WANTED_ZONES : fineZones;
  const zoneSize = geometryOptions.zoneSize ?? Math.max(Math.min(evenShare(wantedZones), MiB), MIN_ZONE_SIZE);
  let zones = Math.max(Math.min(Math.floor(roomFor(0) / zoneSize), 2 * MAX_ZONES), 0);
  while (zones > 0 && zones * zoneSize > roomFor(zones)) zones--;

  const division = `A size of ${formatBytes(size)} with a zoneSize of ${formatBytes(zoneSize)}`;
  if (zones > MAX_ZONES) throw new RangeError(`${division} gives over ${MAX_ZONES} zones; raise zoneSize`);
  if (zones < MIN_ZONES) {
    throw new RangeError(
      `${division}, ${buckets} buckets and ${lockStripes} lockStripes leaves room for ${zones} zones, ` +
        `and ${MIN_ZONES} are needed; raise size or lower the others`,
    );
  }
  return [size, zoneSize, zones, ...rest];
}

/** What is not named stays. But figures that suit only the old size, or that it gave by default, are derived anew. */
export function planAfter(old: Required<GeometryOptions>, wanted: GeometryOptions): Plan {
  const { size, policy, format, zoneSize, buckets, lockStripes } = old;
  if ((wanted.size ?? size) !== size) return planFor({ policy, ...wanted });
  const kept = { size, policy, buckets, lockStripes };
  const [, defaultZoneSize] = planFor({ ...kept, format });
  return planFor({ ...kept, ...(zoneSize === defaultZoneSize ? {} : { zoneSize }), ...wanted });
}

/** Such as `size 32 MiB, not 64 MiB`. */
export function geometryDifferences(
  geometryOptions: GeometryOptions,
  geometry: Required<GeometryOptions>,
): string[] {
  return GEOMETRY_OPTIONS.flatMap((option) => {
    const wanted = geometryOptions[option];
    if (wanted === undefined || wanted === geometry[option]) return [];
    const show = (value: number | string): string =>
      option === 'size' || option === 'zoneSize' ? formatBytes(Number(value)) : String(value);
    return [`${option} ${show(geometry[option])}, not ${show(wanted)}`];
  });
}
