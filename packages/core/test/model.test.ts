import fc from 'fast-check';
import { ShmCache } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../test/support/random.js';
import { dirOf, openVerifiedCache, tempDir } from '../../../test/support/segments.js';

const HOUR = 3_600_000;
const REFUSED = Symbol('refused');

/**
 * A Map that follows the cache. An entry may be missing only when the eviction counter accounts for it, and
 * whether a short TTL has run out is judged from clock readings on both sides of the call.
 */
class Model {
  entries = new Map();
  lost = 0;
  refused = 0;

  constructor(readonly cache) {}

  /** The key's value, having checked that the cache may answer so. */
  observe(key) {
    const before = performance.now();
    const value = this.cache.peek(key);
    const entry = this.entries.get(key);
    if (value !== undefined) {
      if (value !== entry?.value) expect(value, key).toEqual(entry?.value);
      expect(before < entry.deadBy, `${key} outlived its TTL`).toBe(true);
    } else if (entry) {
      if (performance.now() < entry.safeUntil) this.lost++;
      this.entries.delete(key);
    }
    return value;
  }

  /** Runs a write that stores `value` when it does not return false. One that is refused as FULL stores nothing. */
  write(key, { value, ttl, tags }, action) {
    const before = performance.now();
    let result;
    try {
      result = action();
    } catch (error) {
      expect([error.code, this.cache.geometry.policy]).toEqual(['FULL', 'none']);
      this.refused++;
      return REFUSED;
    }
    const life = ttl || Infinity;
    if (result !== false) {
      this.entries.set(key, { value, tags, safeUntil: before + life - 1, deadBy: performance.now() + life });
    }
    return result;
  }

  apply(step) {
    const { cache } = this;
    const { op, key, value, ttl, tags } = step;
    const old = this.observe(key);
    // An entry about to expire may do so between two calls, so only `set` is tried on it.
    const fleeting = this.entries.get(key)?.safeUntil < performance.now() + HOUR / 2;
    if (op === 'set' || fleeting) return this.write(key, step, () => cache.set(key, value, { ttl, tags }));
    if (op === 'get') {
      expect(cache.info(key)?.tags ?? []).toEqual(this.entries.get(key)?.tags ?? []);
      return expect(cache.get(key)).toEqual(old);
    }
    if (op === 'add') {
      const added = this.write(key, step, () => cache.add(key, value, { ttl, tags }));
      return expect(added !== false).toBe(old === undefined);
    }
    if (op === 'replace') {
      // Making room for the new value may evict the old one.
      const replaced = this.write(key, step, () => cache.replace(key, value, { ttl, tags })) !== false;
      return expect(replaced).toBe(old !== undefined && (replaced || cache.has(key)));
    }
    if (op === 'touch') {
      const touched = this.write(key, { ...this.entries.get(key), ttl }, () => cache.touch(key, ttl));
      return expect(touched).toBe(old !== undefined);
    }
    if (op === 'delete') {
      expect(cache.delete(key)).toBe(old !== undefined);
      return this.entries.delete(key);
    }
    if (op === 'prefix') cache.deleteByPrefix(key);
    if (op === 'clear') cache.clear();
    if (op === 'invalidate') cache.invalidateTags(tags, { stale: ttl > 0 });
    for (const [each, entry] of this.entries) {
      const hit = op === 'invalidate' ? entry.tags.some((tag) => tags.includes(tag)) : each.startsWith(key);
      if (hit || op === 'clear') this.entries.delete(each);
    }
  }

  checkAll() {
    const listed = [...this.cache.keys()];
    expect(new Set(listed).size).toBe(listed.length);
    expect(listed.filter((key) => !this.entries.has(key))).toEqual([]);
    for (const key of [...this.entries.keys()]) this.observe(key);
    const { evictions, refusals } = this.cache.stats();
    expect(this.lost).toBeLessThanOrEqual(this.cache.geometry.policy === 'none' ? 0 : evictions);
    expect(refusals).toBe(this.refused);
  }
}

const OPS = ['set', 'set', 'set', 'set', 'get', 'get', 'get', 'add', 'replace', 'touch', 'delete'];
const TTLS = [0, 0, 0, HOUR, 3, -1];

describe.each(['s3fifo', 'fifo', 'none'])('under %s', (policy) => {
  test('any short run matches a Map, and is sound after each call', () => {
    const dir = tempDir();
    const step = fc.record({
      op: fc.constantFrom(...OPS, ...OPS, ...OPS, 'prefix', 'clear', 'invalidate', 'invalidate'),
      key: fc.nat(40).map((n) => `k${n}`),
      value: fc.oneof(
        fc.integer(),
        fc.nat(60).map((n) => 'v'.repeat(n)),
        fc.integer({ min: 1, max: 100 }).map((n) => String(n % 10).repeat(n * 1000)),
      ),
      ttl: fc.constantFrom(...TTLS),
      tags: fc.subarray(['a', 'b', 'c', 'd', 'e', 'f'], { maxLength: 2 }),
    });
    let timesFull = 0;
    fc.assert(
      fc.property(fc.array(step, { minLength: 100, maxLength: 250 }), (steps) => {
        const cache = ShmCache.create('model', { dir, size: '1MiB', zoneSize: '128KiB', buckets: 7, policy });
        try {
          const model = new Model(cache);
          for (const each of steps) {
            model.apply(each);
            expect(cache.verify().problems).toEqual([]);
          }
          model.checkAll();
          timesFull += cache.stats().evictions + model.refused;
        } finally {
          cache.close();
          ShmCache.destroy('model', { dir });
        }
      }),
      { seed: 1, numRuns: 40 },
    );
    expect(timesFull).toBeGreaterThan(0);
  });

  /** Keys, lengths and lifetimes are skewed, and a third of the entries have a tag. */
  function stepAt(index, random, keys) {
    const op = random(400) === 0 ? 'invalidate' : OPS[random(OPS.length)];
    return {
      op,
      key: `key:${random(random(keys) + 1)}`,
      value: `${index}`.padEnd(random(20) === 0 ? random(6000) : random(400), 'é'),
      ttl: TTLS[random(TTLS.length)],
      tags: op === 'invalidate' || random(3) === 0 ? [`tag:${random(40)}`] : [],
    };
  }

  test.each([1, 2])('a long run with seed %i matches a Map through many laps of the ring', (seed) => {
    const random = seededRandom(seed);
    const cache = openVerifiedCache({ size: '1MiB', policy, lockStripes: seed === 1 ? 1 : 64 });
    const model = new Model(cache);
    for (let i = 0; i < 40_000; i++) {
      model.apply(stepAt(i, random, 6000));
      if (i % 500 === 0) expect(cache.verify().problems).toEqual([]);
    }
    model.checkAll();
    const { evictions, expirations, reclaims } = cache.stats();
    expect(Math.min(evictions + model.refused, expirations)).toBeGreaterThan(100);
    expect(reclaims).toBeGreaterThan(3 * cache.geometry.zones);
  });

  test('a half-empty segment matches a Map and loses nothing, through migrations too', async () => {
    const random = seededRandom(3);
    const cache = openVerifiedCache({ size: '1MiB', policy });
    const model = new Model(cache);
    for (let i = 0; i < 30_000;) {
      const buckets = 500 + random(20_000);
      let migrating = true;
      const migration = ShmCache.migrate('test', { dir: dirOf(cache), buckets }).finally(
        () => (migrating = false),
      );
      while (migrating) {
        for (const end = i + 20; i < end; i++) model.apply(stepAt(i, random, 1000));
        await new Promise(setImmediate);
      }
      expect([(await migration).dropped, cache.geometry.buckets]).toEqual([0, buckets]);
      for (const end = i + 8000; i < end; i++) model.apply(stepAt(i, random, 1000));
      model.checkAll();
    }
    expect([model.lost, model.refused]).toEqual([0, 0]);
    expect(cache.stats().reclaims).toBeGreaterThan(20);
  });
});
