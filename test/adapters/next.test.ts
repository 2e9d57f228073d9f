// The handlers alone, on two handles that stand for two workers. test/next has them inside Next.js.
import { randomBytes } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { type OpenOptions, ShmCache } from 'shmcache';
import { createCacheHandler } from 'shmcache/next';
import { createUseCacheHandler, type UseCacheEntry } from 'shmcache/next/use-cache';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { dirOf, openCache, openVerifiedCache, tempDir } from '../support/segments.js';
import { eventually } from '../support/waiting.js';

const now = () => performance.timeOrigin + performance.now();

function twoWorkers(options?: OpenOptions) {
  const cache = openVerifiedCache(options);
  const other = openCache({ ...options, dir: dirOf(cache) });
  const [A, B] = [cache, other].map((each) => createCacheHandler(each));
  const [a, b] = [cache, other].map((each) => createUseCacheHandler(each));
  return { cache, A, B, a, b };
}

function listenForWarnings(): () => string {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message).join('\n');
}

const page = (html: string, tags = 'posts') => ({
  kind: 'APP_PAGE',
  html,
  headers: { 'x-next-cache-tags': `_N_T_/layout,${tags}` },
});
const DATA = { kind: 'FETCH', data: { headers: {}, body: 'Ym9keQ==', url: '' }, revalidate: 60 };

describe('cacheHandler', () => {
  test.each([
    {
      ...page('<p>Grüße 🍵</p>'),
      rscData: Buffer.from([0, 255]),
      segmentData: new Map([['/_tree', Buffer.from('tree')]]),
      postponed: undefined,
      status: 200,
    },
    { kind: 'APP_ROUTE', body: Buffer.from([1, 2]), status: 201, headers: { 'set-cookie': ['a', 'b'] } },
    { kind: 'PAGES', html: '<p></p>', pageData: { pageProps: { list: [1, null] } }, headers: undefined },
    { kind: 'REDIRECT', props: { __N_REDIRECT: '/elsewhere' } },
    { kind: 'IMAGE', buffer: Buffer.from('GIF'), etag: 'e', upstreamEtag: 'u', extension: 'gif' },
    DATA,
    null,
  ])('gives another worker the value and lifetime of %j', async (value) => {
    const { A, B } = twoWorkers();
    const cacheControl = { revalidate: 5, expire: 60 };
    const before = Math.floor(now());
    await new A().set('key', value, { cacheControl });
    const entry = await new B().get('key');
    expect(entry).toEqual({ value, cacheControl, lastModified: expect.any(Number) });
    expect(entry!.lastModified).toBeGreaterThanOrEqual(before);
  });

  test('stores props as the JSON that the browser gets', async () => {
    const { A, B } = twoWorkers();
    await new A().set('key', { kind: 'PAGES', pageData: { link: new URL('http://localhost/a') } } as never);
    expect((await new B().get('key'))!.value).toMatchObject({ pageData: { link: 'http://localhost/a' } });
  });

  test('takes a page larger than a zone, and a key and a tag of any length', async () => {
    const { cache, A, B } = twoWorkers({ size: '32MiB' });
    const [key, tag, html] = ['/'.repeat(5000), 't'.repeat(5000), randomBytes(2 ** 20).toString('hex')];
    expect(html.length).toBeGreaterThan(cache.geometry.zoneSize);
    await new A().set(key, page(html, tag));
    expect((await new B().get(key))?.value).toEqual(page(html, tag));
    await new B().revalidateTag(`${tag}.`);
    expect(await new A().get(key)).not.toBeNull();
    await new B().revalidateTag(tag);
    expect(await new A().get(key)).toBeNull();
  });

  test.each([
    ["the page's headers", page(''), {}, {}],
    ['the context of the set', DATA, { tags: ['posts'] }, {}],
    ['the context of the get', DATA, {}, { tags: ['posts'] }],
    ['the path that asks', DATA, {}, { softTags: ['posts'] }],
  ])('expires an entry by a tag from %s', async (_, value, setContext, getContext) => {
    const { A, B } = twoWorkers();
    await new A().set('key', value, setContext);
    await new B().revalidateTag(['other']);
    expect(await new A().get('key', getContext)).not.toBeNull();
    await new B().revalidateTag(['posts'], { expire: 0 });
    expect(await new A().get('key', getContext)).toBeNull();
  });

  test('tells a render before a revalidation from one after it, however close they are', async () => {
    const { A, B } = twoWorkers();
    for (let round = 0; round < 200; round++) {
      const [early, late] = [new A(), new A()];
      await new B().revalidateTag('posts');
      expect(await early.get('key')).toBeNull();
      await new B().revalidateTag('posts');
      await early.set('key', page('early'));
      expect(await late.get('key')).toBeNull();
      await late.set('key', page('late'));
      expect((await new B().get('key'))?.value).toEqual(page('late'));
    }
  });

  test('counts a render that no get came before from the start of its request', async () => {
    const { A, B } = twoWorkers();
    const request = new A();
    await new B().revalidateTag('posts');
    await request.set('key', page(''));
    expect(await new B().get('key')).toBeNull();
  });

  test('does not let a slow render replace one that began later', async () => {
    const { A, B } = twoWorkers();
    const slow = new A();
    await sleep(10);
    await new B().set('key', page('new'));
    await slow.set('key', page('old'));
    expect((await new B().get('key'))?.value).toEqual(page('new'));
  });

  test.each([
    ['an image', { kind: 'IMAGE' }, { cacheControl: { revalidate: 0.01 } }, {}],
    ['data, by its own time', { ...DATA, revalidate: 0.01 }, {}, {}],
    ["data, by its reader's time", DATA, {}, { revalidate: 0.01 }],
  ])('lets an instance that outlives its requests refresh %s', async (_, value, setContext, getContext) => {
    const { A, B } = twoWorkers();
    const lasting = new A();
    for (const version of [1, 2, 3]) {
      await sleep(20);
      await lasting.get('key', getContext);
      await lasting.set('key', { ...value, version } as never, setContext);
      expect((await new B().get('key'))?.value).toMatchObject({ version });
    }
  });

  test('keeps what Next.js gives its longest lifetime, and a page with thousands of tags', async () => {
    const { A, B } = twoWorkers();
    const tags = Array.from({ length: 3000 }, (_, index) => `product:${index}`);
    const cacheControl = { revalidate: 900, expire: 0xfffffffe };
    await new A().set('key', page('', tags.join()), { cacheControl });
    expect(await new B().get('key')).not.toBeNull();
    await new B().revalidateTag(tags.at(-1)!);
    expect(await new A().get('key')).toBeNull();
  });

  test('takes an expired page with no HTML yet for a miss', async () => {
    const { A, B } = twoWorkers();
    await new A().set('key', { ...page(''), postponed: 'its data' } as never);
    await new B().revalidateTag('posts');
    expect(await new A().get('key', { isFallback: false })).toBeNull();
  });

  test('drops the old page when the new one is too large, and warns', async () => {
    const warnings = listenForWarnings();
    const { A } = twoWorkers();
    await new A().set('key', page('old'));
    await sleep(10);
    await new A().set('key', page('x'.repeat(4 * 2 ** 20)));
    expect(await new A().get('key')).toBeNull();
    expect(warnings()).toMatch(/counts as a miss.*bytes/);
  });

  test('keeps entries and revalidations through a migration', async () => {
    const { cache, A, B } = twoWorkers();
    await new A().set('kept', page('', 'kept'));
    await new A().set('expired', page(''));
    await new B().revalidateTag('posts');
    await ShmCache.migrate(cache.name, { dir: dirOf(cache), size: '8MiB' });
    expect(await new A().get('kept')).not.toBeNull();
    expect(await new A().get('expired')).toBeNull();
  });

  test('drops a render whose revalidation went with a destroyed segment', async () => {
    const { cache, A, B } = twoWorkers();
    const request = new A();
    await request.get('key');
    await new B().revalidateTag('posts');
    ShmCache.destroy(cache.name, { dir: dirOf(cache) });
    await request.set('key', page('old'));
    expect(await new A().get('key')).toBeNull();
  });

  test('ignores an entry that was copied from another segment, without its revalidations', async () => {
    const [from, to] = [twoWorkers(), twoWorkers()];
    await new from.A().set('key', page(''));
    to.cache.setMany(from.cache.entries());
    expect(to.cache.stats().entries).toBe(1);
    expect(await new to.A().get('key')).toBeNull();
  });

  test('makes up for a revalidation that failed, with no further request', async () => {
    listenForWarnings();
    const { cache, A, B } = twoWorkers();
    await new B().set('key', page(''));
    vi.spyOn(cache, 'invalidateTags').mockImplementationOnce(() => {
      throw new Error('A stopped process holds the lock');
    });
    await new A().revalidateTag('posts');
    await eventually(async () => expect(await new B().get('key')).toBeNull());
  });

  test("makes up for a res.revalidate that left the old page, and for no other set's fault", async () => {
    listenForWarnings();
    const { cache, A, B } = twoWorkers();
    const onDemand = { _requestHeaders: { 'x-prerender-revalidate': 'secret' } };
    await new B().set('key', page('old'));
    await new A(onDemand).set('other', page('x'.repeat(4 * 2 ** 20)));
    await sleep(10);
    for (const write of ['set', 'delete'] as const)
      vi.spyOn(cache, write).mockImplementation(() => {
        throw new Error('A stopped process holds the lock');
      });
    await new A().set('key', page('new'));
    expect(await new B().get('key')).not.toBeNull();
    await new A(onDemand).set('key', page('new'));
    expect(await new B().get('key')).toBeNull();
  });
});

function entry(body: string, more?: Partial<UseCacheEntry>): UseCacheEntry {
  const value = new Blob([body]).stream();
  return { value, tags: ['posts'], stale: 30, timestamp: now(), expire: 60, revalidate: 10, ...more };
}

const ready = (...args: Parameters<typeof entry>) => Promise.resolve(entry(...args));
const bodyOf = (found: UseCacheEntry | undefined) => found && text(found.value);

describe('cacheHandlers', () => {
  test('gives each get its own stream, under a key of any length', async () => {
    const { a, b } = twoWorkers();
    const key = 'k'.repeat(10_000);
    const stored = entry('body');
    await a.set(key, Promise.resolve(stored));
    const found = [await b.get(key), await b.get(key)];
    expect(found[0]).toEqual({ ...stored, value: expect.any(ReadableStream) });
    expect(await Promise.all(found.map(bodyOf))).toEqual(['body', 'body']);
    expect(await b.get(`${key}.`)).toBeUndefined();
  });

  test('has a get wait for a pending set, to the end of its stream', async () => {
    const { a } = twoWorkers();
    const { readable, writable } = new TransformStream<Uint8Array>();
    void a.set('key', sleep(5, entry('', { value: readable })));
    const found = a.get('key');
    const writer = writable.getWriter();
    for (const part of ['one ', 'two']) await writer.write(Buffer.from(part));
    await writer.close();
    expect(await bodyOf(await found)).toBe('one two');
  });

  test.each([
    ['function', () => Promise.reject(new Error('failed'))],
    [
      'stream',
      () => ready('', { value: new ReadableStream({ pull: (stream) => stream.error(new Error()) }) }),
    ],
  ])('stores nothing of a %s that fails, and lets the waiting get go on', async (_, failing) => {
    const { a } = twoWorkers();
    expect(await Promise.all([a.set('key', failing()), a.get('key')])).toEqual([undefined, undefined]);
  });

  test('keeps an entry past its revalidate, and not past its expire', async () => {
    const { a, b } = twoWorkers();
    await a.set('stale', ready('', { timestamp: now() - 11_000 }));
    await a.set('expired', ready('', { timestamp: now() - 61_000 }));
    await a.set('dynamic', ready('', { expire: 0 }));
    expect(await b.get('stale')).toBeDefined();
    expect([await b.get('expired'), await b.get('dynamic')]).toEqual([undefined, undefined]);
  });

  test("expires an entry by its own tag, and by its reader's path", async () => {
    const { a, b } = twoWorkers();
    await a.set('key', ready(''));
    await b.updateTags(['_N_T_/blog']);
    expect(await a.getExpiration(['_N_T_/blog'])).toBe(Infinity);
    expect(await a.get('key', ['_N_T_/blog'])).toBeUndefined();
    expect(await a.get('key', ['_N_T_/shop'])).toBeDefined();
    await b.updateTags(['posts']);
    expect(await a.get('key')).toBeUndefined();
  });

  test('does not serve what began before a revalidation', async () => {
    const { a, b } = twoWorkers();
    const began = ready('');
    await b.updateTags(['posts']);
    await a.set('key', began);
    expect(await b.get('key')).toBeUndefined();
  });

  test('says that an entry is stale until it is refreshed, or its time is up', async () => {
    listenForWarnings();
    const { a, b } = twoWorkers();
    await a.set('key', ready('old'));
    await b.updateTags(['posts'], { expire: 3600 });
    expect((await a.get('key'))?.revalidate).toBe(-1);
    await a.set('key', ready('new'));
    expect((await b.get('key'))?.revalidate).toBe(10);
    await b.updateTags(['posts'], { expire: 0.01 });
    await eventually(async () => expect(await a.get('key')).toBeUndefined());
  });
});

describe('both', () => {
  test.each([
    ['a closed handle', /closed/, () => [openCache()].map((cache) => (cache.close(), cache))[0]],
    ['a segment of format 1', /shmcache migrate/, () => openCache({ format: 1 })],
    ['a segment that cannot be made', /absent/, () => ({ dir: `${tempDir()}/absent/too` })],
  ])('take %s for a miss, and warn once', async (_, message, source) => {
    const warnings = listenForWarnings();
    const given = source();
    const [handler, useCache] = [new (createCacheHandler(given))(), createUseCacheHandler(given)];
    await handler.set('key', page(''));
    await useCache.set('key', ready(''));
    expect([await handler.get('key'), await useCache.get('key')]).toEqual([null, undefined]);
    expect(warnings().split('\n')).toEqual([expect.stringMatching(message)]);
  });

  test.each([createCacheHandler, createUseCacheHandler])('$name names a bad option at once', (create) => {
    expect(() => create({ sise: '1GiB' } as never)).toThrow(/no option .sise./);
    expect(() => create({ size: 'large' })).toThrow(/size/);
    expect(() => create({ name: 'a/b' })).toThrow(/name must be/);
    const serializer = { encode: () => Buffer.alloc(0), decode: () => null };
    expect(() => create(openCache({ serializer }))).toThrow(/must have no serializer/);
    expect(() => create('shop' as never)).toThrow(/options must be an object/);
  });
});
