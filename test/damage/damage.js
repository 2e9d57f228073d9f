// What the damage tests share. JavaScript, because trials.js runs outside vitest.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';

/** Changes a file in place, where every mapping of it sees the change. */
export function overwrite(path, offset, bytes) {
  const file = openSync(path, 'r+');
  writeSync(file, Buffer.from(bytes), 0, bytes.length, offset);
  closeSync(file);
}

export function byteAt(path, offset) {
  const file = openSync(path, 'r');
  const byte = Buffer.alloc(1);
  readSync(file, byte, 0, 1, offset);
  closeSync(file);
  return byte[0];
}

/** The memory map, by name. */
export function regionsOf(cache) {
  const { regions } = cache.inspect({ sampleBuckets: 1 }).segment;
  return Object.fromEntries(regions.map((region) => [region.name, region]));
}

export function chunkOf(cache, key) {
  return cache.locate(key).entries.find((chunk) => chunk.key === key);
}
