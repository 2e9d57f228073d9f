// Turns the engine's reports into the public shapes. See native/binding/diagnostics.cc.
import { checkBoolean, checkInteger, checkOptions, checkString } from '../options/arguments.js';
import type { Connection } from '../segment/connection.js';
import { progressOf } from '../segment/migration.js';
import { recordingOf } from './recording.js';
import type {
  AttachmentReport,
  BucketsReport,
  ChainReport,
  ChunkReport,
  HeldLock,
  HotKey,
  Inspection,
  InspectOptions,
  KeyLocation,
  LoadReport,
  LocksReport,
  NamedLockReport,
  ShapesReport,
  TagsReport,
  ZoneQueue,
  ZoneReport,
  ZoneSummary,
} from './types.js';
import { type Handle, native, type Stored } from '../native/addon.js';
import type { CounterDescription, Counters, Problem, Stats, VerifyReport } from '../types.js';
import { valueTypeOf } from '../codec/values.js';

const DEFAULT_SAMPLE_BUCKETS = 4096;
const LONGEST_CHAINS = 20;
const QUEUES: ZoneQueue[] = ['free', 'probation', 'main'];

/** Every counter in `stats()`, with its unit and meaning. */
export const COUNTERS: readonly Readonly<CounterDescription>[] = Object.freeze(
  (JSON.parse(native.counters()) as CounterDescription[]).map((counter) => Object.freeze(counter)),
);

interface Totals {
  counters: Counters;
  entries: number;
  liveBytes: number;
  deadBytes: number;
  freeBytes: number;
  loadsInFlight: number;
  oldestLoadAge: number;
  evictionAge?: number;
}

type ZoneRow = [
  queue: number,
  open: boolean,
  sealed: boolean,
  serial: number,
  age: number,
  entries: number,
  liveBytes: number,
  deadBytes: number,
  freeBytes: number,
];

const parse = (report: string): unknown => JSON.parse(report);

function statsFrom(connection: Connection, totals: Totals): Stats {
  const { counters, entries, liveBytes: live, deadBytes: dead, freeBytes: free } = totals;
  const total = connection.description.geometry.size;
  const gets = counters.hits + counters.misses;
  return {
    ...counters,
    hitRatio: gets === 0 ? 0 : counters.hits / gets,
    entries,
    loadsInFlight: totals.loadsInFlight,
    oldestLoadAge: totals.oldestLoadAge,
    format: connection.description.format,
    bytes: { total, live, dead, free, overhead: total - live - dead - free },
  };
}

function zonesOf(handle: Handle): ZoneSummary[] {
  const now = Date.now();
  const oldest: Partial<Record<ZoneQueue, ZoneSummary>> = {};
  const zones = (parse(native.zones(handle)) as ZoneRow[]).map((row, index) => {
    const [queueIndex, open, sealed, serial, age, entries, liveBytes, deadBytes, freeBytes] = row;
    const queue = QUEUES[queueIndex] ?? 'free';
    const free = queue === 'free';
    const zone: ZoneSummary = {
      index,
      queue,
      open,
      oldest: false,
      sealed,
      serial: free ? 0 : serial,
      openedAt: free ? undefined : now - age,
      entries,
      liveBytes,
      deadBytes,
      freeBytes,
    };
    if (!free && serial < (oldest[queue]?.serial ?? Infinity)) oldest[queue] = zone;
    return zone;
  });
  for (const zone of Object.values(oldest)) zone.oldest = true;
  return zones;
}

function chunksFrom(report: string): ChunkReport[] {
  return (parse(report) as (Omit<ChunkReport, 'type'> & { type: Stored })[]).map((chunk) => ({
    ...chunk,
    type: valueTypeOf(chunk.type),
  }));
}

function bucketsOf(handle: Handle, count: number, entryCount: number, wanted: number): BucketsReport {
  const sampled = Math.min(wanted, count);
  const first = sampled === count ? 0 : Math.floor(Math.random() * count);
  const entries = chunksFrom(native.chains(handle, first, sampled)).filter(({ state }) => state !== 'dead');
  const lengths = new Map<number, number>();
  for (const { bucket } of entries) lengths.set(bucket, (lengths.get(bucket) ?? 0) + 1);
  const chains = Array.from(lengths, ([bucket, length]) => ({ bucket, length })).sort(
    (a, b) => b.length - a.length,
  );
  const histogram = new Array<number>((chains[0]?.length ?? 0) + 1).fill(0);
  histogram[0] = Math.max(sampled - chains.length, 0);
  for (const { length } of chains) histogram[length] = (histogram[length] ?? 0) + 1;
  return {
    count,
    loadFactor: entryCount / count,
    sampled,
    histogram,
    longest: chains.slice(0, LONGEST_CHAINS),
    entries,
  };
}

function attachmentsOf(handle: Handle): AttachmentReport[] {
  const reports = parse(native.attachments(handle)) as (Omit<AttachmentReport, 'attachedAt'> & {
    age: number;
  })[];
  return reports.map(({ age, ...report }) => ({ ...report, attachedAt: Date.now() - age }));
}

function hotKeysOf(handle: Handle): HotKey[] {
  const { samples, keys } = parse(native.hotKeys(handle)) as {
    samples: number;
    keys: Omit<HotKey, 'share'>[];
  };
  return keys.map((hot) => ({ ...hot, share: hot.samples / samples }));
}

export function stats(connection: Connection): Stats {
  return connection.call((handle) => statsFrom(connection, parse(native.totals(handle)) as Totals));
}

export function heldLocks(connection: Connection): HeldLock[] {
  return connection.call((handle) => parse(native.heldLocks(handle)) as HeldLock[]);
}

export function inspect(connection: Connection, options: InspectOptions | undefined): Inspection {
  checkOptions(options, ['sampleBuckets', 'zones']);
  const { sampleBuckets = DEFAULT_SAMPLE_BUCKETS, zones = true } = options ?? {};
  checkBoolean(zones, 'zones');
  if (sampleBuckets !== Infinity) checkInteger(sampleBuckets, 'sampleBuckets', 0, Number.MAX_SAFE_INTEGER);
  const migration = progressOf(connection);
  const recording = recordingOf(connection);
  return connection.call((handle) => {
    const totals = parse(native.totals(handle)) as Totals;
    const { name, path } = connection.settings;
    const { id, format, createdAt, geometry, regions } = connection.description;
    const { evictionAge } = totals;
    return {
      segment: {
        name,
        path,
        id,
        format,
        createdAt,
        ...geometry,
        regions: regions.map((region) => ({ ...region })),
        evictionAge,
      },
      stats: statsFrom(connection, totals),
      zones: zones ? zonesOf(handle) : [],
      buckets: bucketsOf(handle, geometry.buckets, totals.entries, sampleBuckets),
      shapes: parse(native.shapeUsage(handle)) as ShapesReport,
      tags: parse(native.tagUsage(handle)) as TagsReport,
      ...(migration && { migration }),
      ...(recording && { recording }),
      loads: parse(native.loads(handle)) as LoadReport[],
      locks: {
        held: parse(native.heldLocks(handle)) as HeldLock[],
        contended: parse(native.contendedLocks(handle)) as LocksReport['contended'],
      },
      namedLocks: parse(native.namedLocks(handle)) as NamedLockReport[],
      attachments: attachmentsOf(handle),
      hotKeys: hotKeysOf(handle),
    };
  });
}

export function zone(connection: Connection, index: number): ZoneReport {
  return connection.call((handle) => {
    const zones = zonesOf(handle);
    const summary = zones[checkInteger(index, 'zone', 0, zones.length - 1)] as ZoneSummary;
    return { ...summary, chunks: chunksFrom(native.zoneChunks(handle, index)) };
  });
}

export function chain(connection: Connection, bucket: number): ChainReport {
  return connection.call((handle) => {
    const { buckets, lockStripes } = connection.description.geometry;
    checkInteger(bucket, 'bucket', 0, buckets - 1);
    return { bucket, stripe: bucket % lockStripes, entries: chunksFrom(native.chains(handle, bucket, 1)) };
  });
}

export function locate(connection: Connection, key: string): KeyLocation {
  checkString(key, 'key');
  const { hash, bucket } = parse(connection.call((handle) => native.locate(handle, key))) as KeyLocation;
  return { key, hash, ...chain(connection, bucket) };
}

export function verify(
  connection: Connection,
  options: { repair?: boolean | undefined } | undefined,
): VerifyReport {
  checkOptions(options, ['repair']);
  const repair = checkBoolean(options?.repair ?? false, 'repair');
  const problemsOf = (shouldRepair: boolean): Problem[] =>
    parse(connection.call((handle) => native.verify(handle, shouldRepair))) as Problem[];
  const problems = problemsOf(repair);
  const repaired = repair && problems.length > 0;
  return { ok: (repaired ? problemsOf(false) : problems).length === 0, problems, repaired };
}

export function countAttachments(connection: Connection): number {
  return connection.call(attachmentsOf).filter(({ alive }) => alive).length;
}
