// The calls that visit every key.
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Redis } from 'ioredis';
import { ShmCache } from 'shmcache';
import { ShmRateLimitStore } from 'shmcache/express-rate-limit';
import { ShmSessionStore } from 'shmcache/express-session';
import { KeyvShm } from 'shmcache/keyv';
import { RedisTier } from 'shmcache/redis';
import { MIB } from '../../harness/memory.js';
import type { Sandbox } from '../../harness/sandbox.js';
import { LOOPBACK, startRedis } from '../../harness/servers.js';
import type { Report } from './report.js';

/** Keyv's own, so that every adapter can be given the same entries. */
const PREFIX = 'keyv::';
const ABSENT_PREFIX = 'absent:';
const VALUE = JSON.stringify({ cookie: { path: '/', httpOnly: true }, user: 12345 });
/** With the default of a bucket for each 128 bytes, there are about as many buckets as entries. */
const BYTES_PER_ENTRY = 144;
/** `all` returns one object with every session, so it is measured by their number too. */
const SESSION_COUNTS = [10_000, 100_000];
const POLL_MS = 5;

type Group = (sandbox: Sandbox, report: Report, sizes: number[]) => Promise<void>;
type Measure = (cache: ShmCache, entries: number, report: Report, sandbox: Sandbox) => void | Promise<void>;

function atEachSize(measure: Measure): Group {
  return async (sandbox, report, sizes) => {
    for (const entries of sizes) {
      const dir = sandbox.makeDir();
      const cache = ShmCache.create('bench', { dir, size: Math.max(entries * BYTES_PER_ENTRY, 32 * MIB) });
      await measure(cache, entries, report, sandbox);
      cache.close();
      ShmCache.destroy('bench', { dir });
    }
  };
}

function checkCount(found: number, expected: number): void {
  if (found !== expected) throw new Error(`Found ${found} entries, not ${expected}`);
}

function fill(cache: ShmCache, entries: number, prefix = PREFIX): void {
  const before = cache.stats().entries;
  // Base 36 keeps the numbers out of V8's cache of decimal strings, which would keep the collector busy.
  for (let id = 0; id < entries; id++) cache.set(prefix + id.toString(36), VALUE);
  checkCount(cache.stats().entries - before, entries);
}

async function countOf(items: AsyncIterator<unknown>): Promise<number> {
  let count = 0;
  while ((await items.next()).done !== true) count++;
  return count;
}

async function until(condition: () => boolean): Promise<void> {
  while (!condition()) await sleep(POLL_MS);
}

export const scans = atEachSize(async (cache, entries, report) => {
  const watchCount = (work: string, expected: number, count: () => Promise<unknown>): Promise<unknown> =>
    report.watch(work, entries, async () => checkCount((await count()) as number, expected));
  const store = new ShmSessionStore(cache, { prefix: PREFIX });
  fill(cache, entries);
  await watchCount('scan', entries, () => countOf(cache.scan()));
  await watchCount('scan, no key matching', 0, () => countOf(cache.scan({ prefix: ABSENT_PREFIX })));
  await watchCount('Keyv: iterator', entries, () => countOf(new KeyvShm(cache).iterator()));
  await watchCount('sessions: length', entries, promisify(store.length.bind(store)));
  for (const count of SESSION_COUNTS) {
    const prefix = `session-${count}:`;
    const sessions = new ShmSessionStore(cache, { prefix });
    let all: object | undefined;
    fill(cache, count, prefix);
    await report.watch(`sessions: all, giving ${count}`, entries, async () => {
      all = await promisify(sessions.all.bind(sessions))();
    });
    checkCount(Object.keys(all ?? {}).length, count);
  }
});

/** A `FLUSHALL` makes the listener drop the host's copies. They are planted, since reading so many takes minutes. */
async function dropCopies(...[cache, entries, report, sandbox]: Parameters<Measure>): Promise<void> {
  const client = new Redis({ host: LOOPBACK, port: await startRedis(sandbox) });
  // Planting blocks the listener. A lapse of its heartbeat would start the drop too early.
  const tier = new RedisTier(cache, client, { maxStaleness: 3_600_000 });
  try {
    await client.set('probe', VALUE);
    await until(() => tier.serving);
    await tier.get('probe');
    const copy = [...cache.keys()].find((key) => key.endsWith(':probe'));
    if (copy === undefined) throw new Error('The tier made no copy');
    fill(cache, entries, copy);
    await report.watch('RedisTier: dropping its copies', entries, async () => {
      await client.flushall();
      await until(() => !tier.serving);
      await until(() => tier.serving);
    });
    checkCount(await countOf(cache.scan({ prefix: copy })), 0);
  } finally {
    tier.close();
    client.disconnect();
  }
}

export const deletes = atEachSize(async (cache, entries, report, sandbox) => {
  const sessions = new ShmSessionStore(cache, { prefix: PREFIX });
  const removals = {
    'deleteByPrefixAsync, all': () => cache.deleteByPrefixAsync(PREFIX),
    'Keyv: clear': () => new KeyvShm(cache).clear(),
    'sessions: clear': promisify(sessions.clear.bind(sessions)),
    'limiter: resetAll': () => new ShmRateLimitStore(cache, { prefix: PREFIX }).resetAll(),
  };
  fill(cache, entries);
  await report.watch('deleteByPrefixAsync, no key matching', entries, async () =>
    checkCount(await cache.deleteByPrefixAsync(ABSENT_PREFIX), 0),
  );
  for (const [work, removeAll] of Object.entries(removals)) {
    if (cache.stats().entries === 0) fill(cache, entries);
    await report.watch(work, entries, removeAll);
    checkCount(cache.stats().entries, 0);
  }
  await dropCopies(cache, entries, report, sandbox);
});

export const synchronousCalls = atEachSize((cache, entries, report) => {
  const time = (call: string, run: () => unknown): void => report.time(call, entries, run);
  fill(cache, entries);
  time('stats', () => cache.stats());
  time('inspect', () => cache.inspect());
  time('verify', () => {
    if (!cache.verify().ok) throw new Error('The segment is damaged');
  });
  time('keys, no key matching', () => checkCount([...cache.keys({ prefix: ABSENT_PREFIX })].length, 0));
  time('deleteByPrefix, no key matching', () => checkCount(cache.deleteByPrefix(ABSENT_PREFIX), 0));
  time('deleteByPrefix, all', () => checkCount(cache.deleteByPrefix(PREFIX), entries));
  fill(cache, entries);
  time('clear', () => cache.clear());
  checkCount(cache.stats().entries, 0);
});
