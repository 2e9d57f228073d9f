// A reload in which a release's adapters and today's share a segment that the release created. Each must find what
// the other stored, under the same keys.
import { promisify } from 'node:util';
import { Keyv } from 'keyv';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../support/segments.js';
import { openWith } from './support/handles.js';
import { type Build, releases, today } from './support/releases.js';

const TOO_LONG = 'k'.repeat(5000);
/** With the longest key that fits after `prefix`. */
const keysAfter = (prefix: string) => ['a', 'c:d%', '日本', '\ud800', 'k'.repeat(4096 - prefix.length)];
const sessionOf = (user: string) => ({ user, cookie: { expires: null } });

async function storesOf(build: Build, dir: string) {
  const cache = await openWith(build, { dir, size: '4MiB' });
  const adapter = (name: string) => import(`${build.root}/dist/core/adapters/${name}.js`);
  const limits = new (await adapter('express-rate-limit')).ShmRateLimitStore(cache);
  limits.init({ windowMs: 600_000 });
  const store = new (await adapter('express-session')).ShmSessionStore(cache);
  const sessions = (method: string, ...args) => promisify(store[method]).call(store, ...args);
  const keyv = new Keyv({ store: new (await adapter('keyv')).KeyvShm(cache), namespace: 'a:b' });
  return { cache, limits, sessions, keyv };
}

async function entriesOf(keyv) {
  const entries = [];
  for await (const entry of keyv.iterator()) entries.push(entry);
  return entries;
}

describe.each(releases)('release $version', ({ released, directions }) => {
  async function start(...builds: Build[]) {
    const dir = tempDir();
    await openWith(released, { dir, size: '4MiB' });
    return Promise.all(builds.map((build) => storesOf(build, dir)));
  }

  describe.each(directions)('from $from.name to $to.name', ({ from, to }) => {
    test("Keyv's entries", async () => {
      const [writer, reader] = await start(from, to);
      const keys = keysAfter('keyv:a%3Ab:a:b:');
      for (const key of keys) expect(await writer.keyv.set(key, { key }, 600_000)).toBe(true);
      expect(await reader.keyv.getMany(keys)).toEqual(keys.map((key) => ({ key })));
      expect(await entriesOf(reader.keyv)).toEqual(await entriesOf(writer.keyv));
    });

    test('a limit counts on', async () => {
      const [first, second] = await start(from, to);
      for (const key of keysAfter('rate-limit:')) {
        const hits = [first, second, first].map(({ limits }) => limits.increment(key).totalHits);
        second.limits.decrement(key);
        expect([...hits, first.limits.get(key).totalHits]).toEqual([1, 2, 3, 2]);
      }
    });

    test('a session is read, changed and ended', async () => {
      const [first, second] = await start(from, to);
      for (const id of keysAfter('session:')) {
        await first.sessions('set', id, sessionOf('ada'));
        await second.sessions('set', id, Object.assign(await second.sessions('get', id), { visits: 1 }));
        expect(await first.sessions('get', id)).toStrictEqual({ ...sessionOf('ada'), visits: 1 });
        await second.sessions('destroy', id);
        expect([...first.cache.keys()]).toEqual([]);
      }
    });
  });

  test("a slow request of today's does not undo the release's logout", async () => {
    const [old, current] = await start(released, today);
    await old.sessions('set', 'id', sessionOf('ada'));
    const read = await current.sessions('get', 'id');
    await old.sessions('destroy', 'id');
    await current.sessions('set', 'id', read);
    expect(await old.sessions('get', 'id')).toBeNull();
  });

  test('the release iterates past a long key, and clears it', async () => {
    const [old, current] = await start(released, today);
    await current.keyv.set(TOO_LONG, 1);
    await current.keyv.set('short', 2);
    current.limits.increment(TOO_LONG);
    await current.sessions('set', TOO_LONG, sessionOf('ada'));
    expect([old.cache.stats().entries, (await entriesOf(old.keyv)).map(([, value]) => value)]).toEqual([
      4,
      [2],
    ]);
    await Promise.all([old.keyv.clear(), old.limits.resetAll(), old.sessions('clear')]);
    expect([...current.cache.keys()]).toEqual([]);
  });
});
