// The lines of a dump, which docs/dump.md specifies. Dumps outlive releases: whatever a version 1 reader
// would misread needs a new version.

import type { Json } from '../codec/tagged.js';
import type { Policy } from '../types.js';

export const DUMP_FORMAT = 'shmcache-dump';
export const DUMP_VERSION = 1;

/** The first line. The fields after `version` describe the source, and a reader may ignore them. */
export interface DumpHeader {
  format: typeof DUMP_FORMAT;
  version: number;
  segment?: string | undefined;
  /** Wall time, as `Date.now()` counts. */
  dumpedAt?: number | undefined;
  size?: number | undefined;
  zoneSize?: number | undefined;
  policy?: Policy | undefined;
}

/** One entry. Without `type`, `value` is the value itself. */
export interface DumpEntry {
  key: string;
  value: Json;
  type?: 'number' | 'bigint' | 'bytes' | 'serialized' | 'tagged' | undefined;
  /** Wall time, as `Date.now()` counts. */
  expiresAt?: number | undefined;
  staleTtl?: number | undefined;
}

/** The last line: how many entries came before it. */
export interface DumpTrailer {
  count: number;
}

/** Plain data, to be written with `JSON.stringify`. */
export type DumpLine = DumpHeader | DumpEntry | DumpTrailer;
