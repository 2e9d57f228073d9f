// A segment so small that a few calls reach every path of the engine: chains are long, a zone holds a few
// entries, and the named locks and their queue fill at once. The options of `open` do not go this low.
import { ShmCache } from 'shmcache';
import { native } from '../../../dist/core/native/addon.js';

export const NAME = 'test';
export const ZONES = 6;
export const NAMED_LOCKS = 2;
const ZONE_BYTES = 8192;
const SIZE = 1 << 20;
const BUCKETS = 4;
const STRIPES = 2;
const ATTACHMENTS = 8;
const FORMAT = 2;
const POLICIES = ['s3fifo', 'fifo', 'none'];

export const pathIn = (dir) => `${dir}/${NAME}.shmcache`;

export function create(dir, policy = 's3fifo') {
  const geometry = [
    SIZE,
    ZONE_BYTES,
    ZONES,
    BUCKETS,
    STRIPES,
    ATTACHMENTS,
    NAMED_LOCKS,
    POLICIES.indexOf(policy),
  ];
  native.create(pathIn(dir), process.geteuid(), 5000, 0o600, ...geometry, FORMAT);
}

export function attach(dir, options) {
  return ShmCache.attach(NAME, { dir, ...options });
}

/** A value that names its key and its edition throughout, so that no torn or foreign one can pass for it. */
export function valueOf(key, edition, bytes) {
  return ''.padEnd(bytes, `${key}/${edition};`);
}

export const LARGE = 1900;
export const PER_ZONE = 4;
export const HOUR = 3_600_000;

export function put(cache, keys, bytes, options) {
  for (const key of keys) cache.set(key, valueOf(key, 'old', bytes), options);
}

export const keysNamed = (prefix, count) => Array.from({ length: count }, (_, i) => `${prefix}${i}`);
