import fc from 'fast-check';
import { ShmCache } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../test/support/random.js';
import { openVerifiedCache, tempDir } from '../../../test/support/segments.js';

const HOUR = 3_600_000;

/**
 * A Map that follows the cache. An entry may be missing only when the eviction counter accounts for it, and
 * whether a short TTL has run out is judged from clock readings on both sides of the call.
 */
class Model {
  entries = new Map();
  lost = 0;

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

  /** Runs a write that stores `value` when it does not return false. */
  write(key, value, ttl, action) {
    const before = performance.now();
    const result = action();
    const life = ttl || Infinity;
    if (result !== false) {
      this.entries.set(key, { value, safeUntil: before + life - 1, deadBy: performance.now() + life });
    }
    return result;
  }

  apply({ op, key, value, ttl }) {
    const { cache } = this;
    const old = this.observe(key);
    // An entry about to expire may do so between two calls, so only `set` is tried on it.
    const fleeting = this.entries.get(key)?.safeUntil < performance.now() + HOUR / 2;
    if (op === 'set' || fleeting) return this.write(key, value, ttl, () => cache.set(key, value, { ttl }));
    if (op === 'get') return expect(cache.get(key)).toEqual(old);
    if (op === 'add') {
      return expect(this.write(key, value, ttl, () => cache.add(key, value, { ttl }))).toBe(
        old === undefined,
      );
    }
    if (op === 'replace') {
      // Making room for the new value may evict the old one.
      const replaced = this.write(key, value, ttl, () => cache.replace(key, value, { ttl }));
      return expect(replaced).toBe(old !== undefined && (replaced || cache.has(key)));
    }
    if (op === 'touch')
      return expect(this.write(key, old, ttl, () => cache.touch(key, ttl))).toBe(old !== undefined);
    if (op === 'delete') expect(cache.delete(key)).toBe(old !== undefined);
    if (op === 'prefix') cache.deleteByPrefix(key);
    if (op === 'clear') cache.clear();
    const gone = (each) => op === 'clear' || (op === 'prefix' ? each.startsWith(key) : each === key);
    if (op === 'delete') this.entries.delete(key);
    else for (const each of this.entries.keys()) if (gone(each)) this.entries.delete(each);
  }

  checkAll() {
    const listed = [...this.cache.keys()];
    expect(new Set(listed).size).toBe(listed.length);
    expect(listed.filter((key) => !this.entries.has(key))).toEqual([]);
    for (const key of [...this.entries.keys()]) this.observe(key);
    expect(this.lost).toBeLessThanOrEqual(this.cache.stats().evictions);
  }
}

const OPS = ['set', 'set', 'set', 'set', 'get', 'get', 'get', 'add', 'replace', 'touch', 'delete'];
const TTLS = [0, 0, 0, HOUR, 3, -1];

describe.each(['s3fifo', 'fifo'])('under %s', (policy) => {
  test('any short run matches a Map, and is sound after each call', () => {
    const dir = tempDir();
    const step = fc.record({
      op: fc.constantFrom(...OPS, ...OPS, ...OPS, 'prefix', 'clear'),
      key: fc.nat(40).map((n) => `k${n}`),
      value: fc.oneof(
        fc.integer(),
        fc.nat(60).map((n) => 'v'.repeat(n)),
        fc.integer({ min: 1, max: 100 }).map((n) => String(n % 10).repeat(n * 1000)),
      ),
      ttl: fc.constantFrom(...TTLS),
    });
    let evictions = 0;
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
          evictions += cache.stats().evictions;
        } finally {
          cache.close();
          ShmCache.destroy('model', { dir });
        }
      }),
      { seed: 1, numRuns: 40 },
    );
    expect(evictions).toBeGreaterThan(0);
  });

  test.each([1, 2])('a long run with seed %i matches a Map through many laps of the ring', (seed) => {
    const random = seededRandom(seed);
    const cache = openVerifiedCache({ size: '1MiB', policy, lockStripes: seed === 1 ? 1 : 64 });
    const model = new Model(cache);
    for (let i = 0; i < 40_000; i++) {
      const key = `key:${random(random(6000) + 1)}`;
      const value = `${i}`.padEnd(random(20) === 0 ? random(6000) : random(400), 'é');
      model.apply({ op: OPS[random(OPS.length)], key, value, ttl: TTLS[random(TTLS.length)] });
      if (i % 500 === 0) expect(cache.verify().problems).toEqual([]);
    }
    model.checkAll();
    const { evictions, expirations, reclaims } = cache.stats();
    expect(Math.min(evictions, expirations)).toBeGreaterThan(100);
    expect(reclaims).toBeGreaterThan(3 * cache.geometry.zones);
  });
});
