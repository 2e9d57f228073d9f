// A segment so small that a few calls reach every path of the engine: chains are long, a zone holds a few
// entries, and the named locks and their queue fill at once. The options of `open` do not go this low.
import { ShmCache } from 'shmcache';
import { native } from '../../../dist/core/native/addon.js';

export const NAME = 'test';
export const ZONES = 6;
export const NAMED_LOCKS = 2;
const ZONE_BYTES = 8192;
const SIZE = 1 << 20;
export const BUCKETS = 4;
const STRIPES = 2;
const ATTACHMENTS = 16;
const POLICIES = ['s3fifo', 'fifo', 'none'];

export const pathIn = (dir) => `${dir}/${NAME}.shmcache`;

export function create(dir, policy = 's3fifo', format = 2) {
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
  native.create(pathIn(dir), process.geteuid(), 5000, 0o600, ...geometry, format);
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

/** Stores entries of `LARGE` bytes until the segment refuses one, and returns their keys. */
export function putUntilFull(cache, prefix) {
  const keys = keysNamed(prefix, ZONES * PER_ZONE + 1);
  for (const [stored, key] of keys.entries()) {
    try {
      put(cache, [key], LARGE);
    } catch (error) {
      if (error.code !== 'FULL') throw error;
      return keys.slice(0, stored);
    }
  }
  throw new Error('The segment has taken more than fits.');
}

export const sleepSync = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

export const everyOther = (keys) => keys.filter((_, index) => index % 2 === 0);

export const keysNamed = (prefix, count) => Array.from({ length: count }, (_, i) => `${prefix}${i}`);
