// The lines of a dump, which docs/dump.md specifies. Dumps outlive releases: whatever a version 1 reader
// would misread needs a new version.

import type { Json } from '../codec/tagged.js';
import type { Policy } from '../types.js';

export const DUMP_FORMAT = 'shmcache-dump';
/** A dump has the lowest version that can hold it, so that older releases read whatever they can. */
export const DumpVersion = {
  First: 1,
  /** Adds tags and the policy `none`. */
  Second: 2,
} as const;
export const NEWEST_DUMP_VERSION = DumpVersion.Second;

/** The first line of a dump. A reader needs only `format` and `version`; the rest describes the source. */
export interface DumpHeader {
  /** Marks the file as a dump: always `'shmcache-dump'`. */
  format: typeof DUMP_FORMAT;
  /** The version of the dump format, from 1. A reader refuses one newer than its own. */
  version: number;
  /** The name of the segment that was dumped. */
  segment?: string | undefined;
  /** When the dump began, in milliseconds since 1970. */
  dumpedAt?: number | undefined;
  /** The size of the dumped segment, in bytes. */
  size?: number | undefined;
  /** The zone size of the dumped segment, in bytes. */
  zoneSize?: number | undefined;
  /** The eviction policy of the dumped segment. */
  policy?: Policy | undefined;
  /** The buckets of the dumped segment. Absent if it had the default for its size. */
  buckets?: number | undefined;
  /** The lock stripes of the dumped segment. Absent if it had the default for its size. */
  lockStripes?: number | undefined;
  /** The permissions of the dumped segment's file, such as `0o660`. Absent if they were `0o600`. */
  mode?: number | undefined;
  /** Marks a line that starts no dump, but raises the version of the one that is under way. */
  continued?: boolean | undefined;
}

/** The line of a dump that holds one entry, as data that survives JSON. */
export interface DumpEntry {
  /** The entry's key. */
  key: string;
  /** The value itself, or its encoding if the line has a `type`. */
  value: Json;
  /**
   * How a value that JSON cannot hold is encoded: `number` and `bigint` as text, `bytes` and `serialized` in
   * base64, and `tagged` as docs/values.md describes. Absent for plain JSON.
   */
  type?: 'number' | 'bigint' | 'bytes' | 'serialized' | 'tagged' | undefined;
  /** When the entry expires, in milliseconds since 1970. Absent without expiry. */
  expiresAt?: number | undefined;
  /** For how many milliseconds after expiry `fetch` may still serve the value. Absent for none. */
  staleTtl?: number | undefined;
  /** The entry's tags. Absent for none. */
  tags?: string[] | undefined;
}

/** The last line of a dump, by which a reader knows that the dump is whole. */
export interface DumpTrailer {
  /** The number of entries in the dump. */
  count: number;
}

/** Any line of a dump, as plain data to be written with `JSON.stringify`. */
export type DumpLine = DumpHeader | DumpEntry | DumpTrailer;
