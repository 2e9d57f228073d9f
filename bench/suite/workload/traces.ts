// Public access traces, and the segments that hold a given share of their keys.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { ShmCache } from 'shmcache';
import { MIB } from '../../harness/memory.js';
import type { Sandbox } from '../../harness/sandbox.js';
import { VALUES } from './data.js';

export const TRACE_NAMES = ['web07', 'orm-busy', 'scarab-recs'];

export const TRACE_CREDIT =
  'Traces: web07 and orm-busy are from cache2k-benchmark (headissue GmbH, Jens Wilke; CC BY 4.0); ' +
  'scarab-recs is from Viktor Szathmáry of Scarab Research, through Caffeine (Apache-2.0).';

/** With less, memcached's pages of 1 MiB and Redis's buffers would decide the result. */
const MIN_BYTES = 4 * MIB;
/** Beside key and value: the chunk's header, and its padding on average. */
const ENTRY_OVERHEAD_BYTES = 28;

export interface Trace {
  name: string;
  file: string;
  requests: string[];
  keys: number;
  meanKeyBytes: number;
}

/** Reads NAME.txt.gz, one key a line, up to `limit` requests. Undefined if there is no such file. */
export function readTrace(dir: string, name: string, limit: number): Trace | undefined {
  const file = join(dir, `${name}.txt.gz`);
  if (!existsSync(file)) return undefined;
  let requests: string[];
  try {
    const lines = gunzipSync(readFileSync(file)).toString().trim();
    requests = lines.split(/\s*\n\s*/, Math.min(limit, lines.length));
  } catch (cause) {
    throw new Error(`Cannot read ${file}: ${(cause as Error).message}`, { cause });
  }
  const keys = [...new Set(requests)];
  if (keys.length === 0 || !keys.every((key) => /^-?\d{1,20}$/.test(key))) {
    throw new Error(`${file} should hold one decimal key a line, in UTF-8`);
  }
  return { name, file, requests, keys: keys.length, meanKeyBytes: keys.join('').length / keys.length };
}

export interface Sizing {
  bytes: number;
  valueBytes: number;
}

function zoneRoom(sandbox: Sandbox, size: number): number {
  const dir = sandbox.makeDir();
  const segment = ShmCache.create('sizing', { dir, size });
  const { zones, zoneSize } = segment.geometry;
  segment.close();
  // One zone is kept spare.
  return (zones - 1) * zoneSize;
}

/** The smallest segment that holds `share` of the keys with values of 100 bytes, and the values that fill it. */
export function sizeFor(sandbox: Sandbox, { keys, meanKeyBytes }: Trace, share: number): Sizing {
  for (let bytes = MIN_BYTES; ; bytes += MIB) {
    const entryBytes = zoneRoom(sandbox, bytes) / (keys * share);
    const valueBytes = Math.round(entryBytes - meanKeyBytes - ENTRY_OVERHEAD_BYTES);
    if (valueBytes >= VALUES.string.bytes) return { bytes, valueBytes };
  }
}
