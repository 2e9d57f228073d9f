// node test/compatibility/make-fixtures.js
//
// Writes the fixtures of the current format, once, when that format is introduced. Those of a format that has
// been released are never written again: they stand for what users have stored.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { SerializedValue, ShmCache } from '../../dist/core/index.js';
import { everyValue } from '../support/every-value.js';
import { contentsOf } from './contents.js';

const BIN = fileURLToPath(new URL('../../bin/shmcache.js', import.meta.url));
const BOOT_ID_OFFSET = 272;
const CENTURY_MS = 100 * 365 * 24 * 3_600_000;

/** What format 2 and dump version 2 add, beside the shapes that any object brings. */
function fillWithTagsAndParts(cache) {
  cache.set('in parts', 'page '.repeat(4000));
  cache.set('in parts, with tags', { text: '€'.repeat(5000) }, { tags: ['kept', '日本'] });
  for (const tag of ['kept', 'gone', 'stale'])
    cache.set(`tagged ${tag}`, 'old', { tags: [tag], staleTtl: CENTURY_MS });
  cache.invalidateTags(['gone']);
  cache.invalidateTags(['stale'], { stale: true });
}

/** Leaves every kind of chunk, both queues, ghosts, a lease and named locks behind. */
function fill(cache) {
  for (let n = 0; n < 3000; n++) {
    cache.set(`filler:${n}`, String(n % 10).repeat(500 + (n % 700)));
    if (n % 4 === 0) cache.get(`filler:${n - 8}`);
    if (n % 9 === 0) cache.delete(`filler:${n - 5}`);
  }
  fillWithTagsAndParts(cache);
  for (const [name, value] of Object.entries(everyValue())) cache.set(name, value);
  for (const key of ['', '\0', '\ud800', '日本😀', 'k'.repeat(4096)]) cache.set(key, key.length);
  for (let length = 1; length <= 40; length++) cache.set('0123456789'.repeat(4).slice(0, length), length);
  cache.set('serialized', new SerializedValue(Buffer.from([1, 2, 3])));
  cache.set('expiring', 'soon enough', { ttl: CENTURY_MS });
  cache.set('with a stale window', 'fresh', { ttl: CENTURY_MS, staleTtl: 60_000 });
  cache.set('stale', 'old', { ttl: -1, staleTtl: CENTURY_MS });
  cache.set('expired', 'gone', { ttl: -1 });
  cache.increment('counter', 41);
  void cache.fetch('loading', () => new Promise(() => {}));
  cache.tryLock('idle').release();
  return cache.tryLock('held').token;
}

const dir = mkdtempSync('/dev/shm/shmcache-fixtures-');
try {
  process.title = 'make-fixtures';
  const cache = ShmCache.create('fixture', { dir, size: '1MiB' });
  const out = new URL(`format-${cache.inspect().segment.format}/`, import.meta.url);
  mkdirSync(out);
  const token = fill(cache);
  const { version } = cache.info('counter');
  const expected = {
    geometry: cache.geometry,
    // The load ends with this process.
    stats: { ...cache.stats(), loadsInFlight: 0, oldestLoadAge: 0 },
    token,
    version,
    contents: contentsOf(cache),
  };
  cache.close();

  // Some other boot, as it will be for whoever opens it.
  const segment = readFileSync(cache.path);
  segment.writeBigUInt64LE(1n, BOOT_ID_OFFSET);
  const dump = execFileSync(process.execPath, [BIN, 'dump', 'fixture', '--dir', dir]);
  const files = {
    'fixture.shmcache': segment,
    'dump.jsonl': dump,
    'expected.json': JSON.stringify(expected),
  };
  for (const [name, bytes] of Object.entries(files))
    writeFileSync(new URL(`${name}.gz`, out), gzipSync(bytes));
} finally {
  rmSync(dir, { recursive: true });
}
