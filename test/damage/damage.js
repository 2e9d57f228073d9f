// What the damage tests share. JavaScript, because trials.js runs outside vitest.
import { createCipheriv } from 'node:crypto';
import { closeSync, openSync, readSync, writeSync } from 'node:fs';

export function seededRandom(seed) {
  const key = Buffer.alloc(16);
  key.writeUInt32LE(seed);
  const stream = createCipheriv('aes-128-ctr', key, Buffer.alloc(16));
  const bytes = (count) => stream.update(Buffer.alloc(count));
  const below = (limit) => bytes(4).readUInt32LE() % limit;
  return { bytes, below, pick: (items) => items[below(items.length)] };
}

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
