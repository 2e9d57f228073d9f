// node trials.js DIR TARGET closed|attached FIRST_SEED COUNT
//
// Each trial fills a segment, damages it, makes every call, repairs it and checks what is left. It runs in a
// process of its own, so that a signal or an endless loop is a result. A seed fixes the contents and the damage;
// which bucket a key is in differs from segment to segment.
import assert from 'node:assert/strict';
import { ShmCache, ShmCacheError } from 'shmcache';
import { pick, randomBytes, seededRandom } from '../support/random.js';
import { byteAt, overwrite, regionsOf } from './damage.js';

const KEYS = 300;
const TAGS = ['invalidated', 'first', 'second', 'third'];
const CHUNK_HEADER_BYTES = 24;
const PART_KEY_BYTES = 24;
const LINK_BYTES = 4;
/** `closed` and `bootId` in the header. With both wrong, a segment counts as in use at a reboot. */
const CLOSED_MARK = { offset: 260, bytes: 4 };
const BOOT_ID = { offset: 272, bytes: 8 };
/** What the header holds of when tags were invalidated. */
const CLOCK_OFFSET = { offset: 280, bytes: 8 };
const TAG_TICKS = { offset: 1232, bytes: 16 };

const [dir, target, when, firstSeed, count] = process.argv.slice(2);
const options = { dir, lockTimeout: 2 };
const keys = Array.from({ length: KEYS }, (_, index) => `key:${index}`);
const keysInParts = ['parts:0', 'parts:1'];
const cleared = Array.from({ length: 2 * KEYS }, (_, index) => `cleared:${index}`);

function anyValue(random) {
  const text = randomBytes(random, random(200)).toString('hex');
  return pick(random, [text, `€${text}`, Buffer.from(text), random(1e9), 7n, { text }, new Set([text])]);
}

/** Leaves cleared entries above the zones' tops, and deleted, replaced and invalidated ones between the living. */
function fill(cache, random) {
  for (const key of cleared) cache.set(key, 'c'.repeat(200));
  cache.clear();
  const stored = new Map();
  const tagOf = new Map();
  // First, so that their parts, which chain() leaves out, lie on the way to no other key.
  for (const key of keysInParts)
    cache.set(key, Buffer.alloc(cache.geometry.zoneSize, key), { tags: key === keysInParts[0] ? [key] : [] });
  for (let writes = 0; writes < 2 * KEYS; writes++) {
    const key = pick(random, keys);
    stored.set(key, anyValue(random));
    if (random(3) === 0) tagOf.set(key, pick(random, TAGS));
    else tagOf.delete(key);
    cache.set(key, stored.get(key), { tags: tagOf.has(key) ? [tagOf.get(key), key] : [] });
    if (random(4) === 0 && cache.delete(key)) for (const known of [stored, tagOf]) known.delete(key);
  }
  cache.tryLock('held');
  assert.equal(cache.stats().entries, stored.size + keysInParts.length);
  cache.invalidateTags(['invalidated']);
  for (const [key, tag] of tagOf) if (tag === 'invalidated') stored.set(key, undefined);
  return { stored, tagOf };
}

/** Most of a region is unused, so half of the blows go to its start. */
function strike(path, { offset, bytes }, random) {
  const start = random(random(2) ? bytes : Math.min(bytes, 1024));
  const length = Math.min(1 + random(pick(random, [4, 64, 4096, bytes])), bytes - start);
  const written = pick(random, [
    () => [byteAt(path, offset + start) ^ (1 << random(8))],
    () => randomBytes(random, length),
    () => randomBytes(random, length),
    () => Buffer.alloc(length, pick(random, [0, 0xff])),
  ])();
  overwrite(path, offset + start, written);
  return { offset: offset + start, bytes: written.length };
}

function partsOf(cache) {
  const zones = Array.from({ length: cache.geometry.zones }, (_, zone) => cache.zone(zone));
  return zones.flatMap(({ chunks }) => chunks).filter(({ part }) => part !== undefined);
}

function areasOf(regions, chains, parts) {
  if (target === 'chunk headers') {
    return chains
      .flatMap(({ entries }) => entries)
      .map(({ offset }) => ({ offset, bytes: CHUNK_HEADER_BYTES }));
  }
  if (target === 'heads and parts') {
    const heads = chains.flatMap(({ entries }) => entries).filter(({ key }) => keysInParts.includes(key));
    return [
      ...heads.map(({ offset, allocatedBytes }) => ({ offset, bytes: allocatedBytes })),
      ...parts.slice(0, 4).map(({ offset }) => ({ offset, bytes: CHUNK_HEADER_BYTES + PART_KEY_BYTES })),
    ];
  }
  // With both the header and its copy gone, the file is foreign.
  if (target === 'anywhere') return Object.values(regions).filter(({ name }) => name !== 'header copy');
  if (target !== 'zones') return [regions[target]];
  // Most zones are empty, so half of the blows go to those that are not.
  const top = Math.max(...chains.flatMap(({ entries }) => entries).map(({ offset }) => offset));
  return [regions.zones, { offset: regions.zones.offset, bytes: top - regions.zones.offset }];
}

/**
 * The keys that repair owes us, or owes us a miss for: their chunks are untouched, and so are the way to them, any
 * shape that they use, and the record of any tag.
 */
function soundKeys(regions, chains, blows, { stored, tagOf }) {
  const isHit = ({ offset, bytes }) =>
    blows.some((blow) => blow.offset < offset + bytes && offset < blow.offset + blow.bytes);
  if (when === 'closed' && isHit(CLOSED_MARK) && isHit(BOOT_ID)) return [];
  return chains.flatMap(({ bucket, entries }) => {
    if (isHit({ offset: regions.buckets.offset + bucket * LINK_BYTES, bytes: LINK_BYTES })) return [];
    const broken = entries.findIndex(({ offset }) => isHit({ offset, bytes: CHUNK_HEADER_BYTES }));
    return entries
      .slice(0, broken === -1 ? undefined : broken)
      .filter(({ offset, allocatedBytes }) => !isHit({ offset, bytes: allocatedBytes }))
      .map(({ key }) => key)
      .filter((key) => stored.get(key)?.text === undefined || !isHit(regions.shapes))
      .filter((key) => !tagOf.has(key) || !(isHit(regions.tags) || isHit(TAG_TICKS) || isHit(CLOCK_OFFSET)))
      .filter((key) => !keysInParts.includes(key));
  });
}

/** A call may answer anything, or throw an error of the library's own. */
async function attempt(call) {
  try {
    return await call();
  } catch (error) {
    if (!(error instanceof ShmCacheError)) throw error;
  }
}

async function readEveryWay(cache, sample) {
  for (const method of ['get', 'peek', 'has', 'getWithVersion', 'info', 'record', 'locate']) {
    for (const key of sample) await attempt(() => cache[method](key));
  }
  for (const method of ['keys', 'entries', 'records']) await attempt(() => [...cache[method]()]);
  for (const method of ['stats', 'inspect', 'heldLocks', 'verify']) await attempt(() => cache[method]());
  for (const method of ['zone', 'chain']) await attempt(() => cache[method](0));
  await attempt(() => cache.getMany(keys));
}

async function writeEveryWay(cache, sample, random) {
  for (const key of sample) {
    for (const call of [
      () => cache.set(key, anyValue(random), { ttl: 60_000 }),
      () => cache.set(key, anyValue(random), { tags: [pick(random, TAGS)] }),
      () => cache.add(key, 1),
      () => cache.replace(key, 2),
      () => cache.increment(key),
      () => cache.decrement(key, 1n),
      () => cache.touch(key, 60_000),
      () => cache.update(key, () => 'updated'),
      () => cache.delete(key),
      () => cache.fetch(key, () => 'loaded', { timeout: 50 }),
      () => cache.tryLock(key)?.release(),
      () => cache.withLock(key, () => {}, { timeout: 50 }),
    ]) {
      await attempt(call);
    }
  }
  await attempt(() => cache.invalidateTags([pick(random, TAGS)], { stale: random(2) === 0 }));
  await attempt(() => cache.deleteByPrefix('key:1'));
  if (random(2)) await attempt(() => cache.setMany(lapOfTheRing(cache)));
  if (random(4) === 0) await attempt(() => cache.clear());
}

function lapOfTheRing({ geometry: { zones, zoneSize } }) {
  const value = Buffer.alloc(Math.floor(zoneSize / 3), 'lap');
  return Array.from({ length: 3 * zones }, (_, index) => [`lap:${index}`, value]);
}

/** Those that were not there to be seen, even if only through damage, may have been deleted since. */
function missingKeys(cache) {
  return keys.filter((key) => {
    try {
      return !cache.has(key);
    } catch {
      return false;
    }
  });
}

async function expectUsable(cache) {
  assert.deepEqual(cache.verify().problems, []);
  for (const [key, value] of lapOfTheRing(cache)) {
    cache.set(key, value);
    assert.ok(value.equals(cache.get(key)));
  }
  await cache.withLock('new', () => assert.equal(cache.increment('new'), 1), { timeout: 10_000 });
  cache.set('tagged', 1, { tags: TAGS });
  assert.equal(cache.get('tagged'), 1);
  cache.invalidateTags([TAGS[1]]);
  assert.equal(cache.has('tagged'), false, 'tags can be invalidated');
  cache.set('brief', 1, { ttl: 1 });
  await new Promise((resolve) => setTimeout(resolve, 3));
  assert.equal(cache.has('brief'), false, 'entries expire');
  assert.deepEqual(cache.verify().problems, []);
}

async function trial(seed) {
  const random = seededRandom(seed);
  const policy = target !== 'ghosts' && random(4) === 0 ? 'fifo' : 's3fifo';
  let cache = ShmCache.create('app', { ...options, size: '1MiB', buckets: 256, policy });
  const { path } = cache;
  const { stored, tagOf } = fill(cache, random);
  const regions = regionsOf(cache);
  const chains = Array.from({ length: cache.geometry.buckets }, (_, bucket) => cache.chain(bucket));
  const parts = partsOf(cache);
  assert.ok(parts.length > keysInParts.length);

  if (when === 'closed') cache.close();
  const areas = areasOf(regions, chains, parts).filter(({ bytes }) => bytes > 0);
  const blows = Array.from({ length: 1 + random(4) }, () => strike(path, pick(random, areas), random));

  // Writes may evict anything, so only the trials without them can tell what repair keeps.
  const writes = seed % 2 === 1;
  const sample = [keysInParts[0], ...Array.from({ length: 8 }, () => pick(random, keys))];
  const reader = await attempt(() => ShmCache.attach('app', { ...options, readOnly: true }));
  if (reader) await readEveryWay(reader, sample.slice(0, 2));
  reader?.close();
  if (when === 'closed') cache = await attempt(() => ShmCache.attach('app', options));
  if (cache) await readEveryWay(cache, sample);
  if (cache && writes) await writeEveryWay(cache, sample, random);

  const deleted = keys.filter((key) => !stored.has(key) && !(writes && sample.includes(key)));
  const gone = [...cleared, ...deleted, ...(cache ? missingKeys(cache) : [])];
  if (when === 'closed') cache?.close();
  const report = when === 'closed' ? ShmCache.repair('app', options) : cache.verify({ repair: true });
  assert.ok(report.ok, 'repair succeeds');
  for (const { where, offset } of report.problems) {
    assert.match(where, /^(header|shapes|tags|(bucket lock|bucket|zone) \d+)$/);
    assert.ok(Number.isInteger(offset));
  }

  if (when === 'closed') cache = ShmCache.attach('app', options);
  assert.deepEqual(
    gone.filter((key) => cache.has(key)),
    [],
    'repair brings nothing back',
  );
  const owed = writes ? [] : soundKeys(regions, chains, blows, { stored, tagOf });
  for (const key of owed) assert.deepEqual(cache.get(key), stored.get(key), `repair keeps ${key}`);
  for (const key of keysInParts)
    assert.equal(cache.get(key) !== undefined, cache.has(key), `${key} is whole or gone`);
  await expectUsable(cache);
  cache.close();
  ShmCache.destroy('app', { dir });
  return { repaired: report.repaired, kept: owed.length };
}

const totals = { trials: 0, repaired: 0, kept: 0 };
for (let seed = Number(firstSeed); totals.trials < Number(count); seed++, totals.trials++) {
  console.error(`seed ${seed}`);
  const { repaired, kept } = await trial(seed);
  totals.repaired += Number(repaired);
  totals.kept += kept;
}
console.log(JSON.stringify(totals));
