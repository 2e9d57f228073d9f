// npm run soak:large [-- SIZE]: fills a segment whose offsets pass 4 GiB, and reads it all back through
// another mapping. Then it does both again, so that the ring turns. Needs that much in /dev/shm.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { ShmCache } from 'shmcache';

const size = process.argv[2] ?? '6GiB';
const keyOf = (index) => `key:${index}`;
const valueOf = (index) => ''.padEnd(500 + (index % 3000), `${index};`);

function timed(label, work) {
  const startedAt = performance.now();
  const result = work();
  console.log(`${label}: ${((performance.now() - startedAt) / 1000).toFixed(1)} s`);
  return result;
}

/** Stops within a few zones of the first eviction, and returns the number of entries. */
function fill(cache) {
  let count = 0;
  while (cache.stats().bytes.free > 4 * cache.geometry.zoneSize + count * 4) {
    for (const end = count + 500; count < end; count++) cache.set(keyOf(count), valueOf(count));
  }
  return count;
}

function countPresent(cache, count) {
  let present = 0;
  for (let index = 0; index < count; index++) {
    const value = cache.get(keyOf(index));
    assert.ok(value === undefined || value === valueOf(index), `${keyOf(index)} has a wrong value`);
    if (value !== undefined) present++;
  }
  return present;
}

const dir = mkdtempSync('/dev/shm/shmcache-soak-');
process.on('exit', () => rmSync(dir, { recursive: true }));
process.on('SIGINT', () => process.exit(130));

const cache = timed(`create ${size}`, () => ShmCache.create('large', { dir, size }));
const reader = ShmCache.attach('large', { dir, readOnly: true });

const count = timed('fill', () => fill(cache));
assert.equal(cache.stats().evictions, 0);
assert.equal(
  timed('read back', () => countPresent(reader, count)),
  count,
);
const lastKey = keyOf(count - 1);
const { offset } = reader.locate(lastKey).entries.find(({ key }) => key === lastKey);
assert.ok(offset > cache.geometry.size * 0.99);
console.log(`${count} entries, all right; the last lies at byte ${offset}`);

timed('write as many again', () => {
  for (let index = count; index < 2 * count; index++) cache.set(keyOf(index), valueOf(index));
});
const { entries, evictions } = cache.stats();
assert.equal(
  timed('read back', () => countPresent(reader, 2 * count)),
  entries,
);
assert.equal(entries + evictions, 2 * count);
assert.deepEqual(timed('verify', () => cache.verify()).problems, []);
console.log(`${entries} entries, all right, after ${evictions} evictions`);
