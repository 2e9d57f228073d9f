// What the header says of the segment that was dumped, so that another can be made like it.

import { statSync } from 'node:fs';
import type { ShmCache } from '../cache.js';
import { checkGeometryOptions, planFor } from '../segment/geometry.js';
import { type Fields, isCount } from './entry.js';
import type { DumpHeader } from './format.js';

type Source = Omit<DumpHeader, 'format' | 'version' | 'continued'>;

const PERMISSION_BITS = 0o777;
const DEFAULT_MODE = 0o600;

/** Defaults are left out, so that a reader can tell what somebody chose. */
export function describeSource(cache: Pick<ShmCache, 'name' | 'geometry'> & { path?: string }): Source {
  const { size, zoneSize, policy, buckets, lockStripes } = cache.geometry;
  const [, , , defaultBuckets, defaultLockStripes] = planFor({ size });
  const mode = modeOf(cache.path);
  return {
    ...{ segment: cache.name, dumpedAt: Date.now(), size, zoneSize, policy },
    ...(buckets !== defaultBuckets && { buckets }),
    ...(lockStripes !== defaultLockStripes && { lockStripes }),
    ...(mode !== DEFAULT_MODE && { mode }),
  };
}

/** The entries matter more: a file that is gone, or that Node may not look at, counts as private. */
function modeOf(path: string | undefined): number {
  try {
    return path === undefined ? DEFAULT_MODE : statSync(path).mode & PERMISSION_BITS;
  } catch {
    return DEFAULT_MODE;
  }
}

/** These only describe, so one that makes no sense here, such as a later release's policy, is dropped. */
export function readSource(fields: Fields): Source {
  const { segment, dumpedAt, size, zoneSize, policy, mode } = fields;
  return {
    segment: typeof segment === 'string' ? segment : undefined,
    dumpedAt: isCount(dumpedAt) ? dumpedAt : undefined,
    size: isCount(size) ? size : undefined,
    zoneSize: isCount(zoneSize) ? zoneSize : undefined,
    policy: policy === 's3fifo' || policy === 'fifo' || policy === 'none' ? policy : undefined,
    buckets: tableSize(fields, 'buckets'),
    lockStripes: tableSize(fields, 'lockStripes'),
    mode: isCount(mode) && mode <= PERMISSION_BITS ? mode : undefined,
  };
}

function tableSize(fields: Fields, option: 'buckets' | 'lockStripes'): number | undefined {
  try {
    return checkGeometryOptions({ [option]: fields[option] })[option];
  } catch {
    return undefined;
  }
}
