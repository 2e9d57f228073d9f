// What the users of an application get when its segment is full under the policy 'none'.
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import session from 'express-session';
import { Keyv } from 'keyv';
import { ShmRateLimitStore } from 'shmcache/express-rate-limit';
import { ShmSessionStore } from 'shmcache/express-session';
import { KeyvShm } from 'shmcache/keyv';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fillUntilFull } from '../support/full.js';
import { openCache } from '../support/segments.js';
import { eventually } from '../support/waiting.js';
import { serveExpress } from './support/apps.js';

const openSegment = () => openCache({ size: '1MiB', policy: 'none' });

describe('express-session', () => {
  async function fullWithOneUser() {
    const cache = openSegment();
    const store = new ShmSessionStore(cache);
    const cookie = { maxAge: 3_600_000 };
    const app = express()
      .use(session({ store, secret: 'test', resave: false, saveUninitialized: false, cookie }))
      .get('/login/:user', (request, response) => {
        request.session.user = request.params.user;
        response.send('welcome');
      })
      .get('/login-and-save/:user', (request, response, next) => {
        request.session.user = request.params.user;
        request.session.save((error) => (error ? next(error) : response.send('welcome')));
      })
      .get('/logout', (request, response) => request.session.destroy(() => response.end()))
      .get('/me', (request, response) => response.send(request.session.user ?? 'nobody'));
    const { visit, errors } = await serveExpress(app);
    const { cookie: ada } = await visit('/login/ada');
    fillUntilFull(cache);
    return { cache, visit, errors, ada };
  }

  test('a session is still read, renewed and ended', async () => {
    const { cache, visit, errors, ada } = await fullWithOneUser();
    const [key] = cache.keys({ prefix: 'session:' });
    cache.touch(key, 60_000);
    expect((await visit('/me', ada)).body).toBe('ada');
    expect(cache.info(key).ttl).toBeGreaterThan(3_000_000);
    await visit('/logout', ada);
    expect([(await visit('/me', ada)).body, errors]).toEqual(['nobody', []]);
  });

  test('a login that the route saves fails with status 500, until there is room', async () => {
    const { cache, visit, errors } = await fullWithOneUser();
    expect((await visit('/login-and-save/bob')).status).toBe(500);
    expect(errors).toEqual([{ code: 'FULL', headersSent: false }]);
    cache.deleteByPrefix('filler:1');
    expect((await visit('/me', (await visit('/login-and-save/bob')).cookie)).body).toBe('bob');
  });

  test('a login or a growth that is saved at the end seems to succeed, and is lost', async () => {
    const { visit, errors, ada } = await fullWithOneUser();
    const login = await visit('/login/bob');
    expect(login).toMatchObject({ status: 200, body: 'welcome' });
    expect((await visit('/me', login.cookie)).body).toBe('nobody');
    expect((await visit(`/login/${'a'.repeat(2000)}`, ada)).status).toBe(200);
    expect((await visit('/me', ada)).body).toBe('ada');
    await eventually(() => expect(errors).toEqual(Array(2).fill({ code: 'FULL', headersSent: true })));
  });
});

test.for([
  [false, 500],
  [true, 200],
] as const)(
  'express-rate-limit still limits a known client, and with passOnStoreError %s gives a new one status %i',
  async ([passOnStoreError, status]) => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => logged.mockRestore());
    const cache = openSegment();
    const store = new ShmRateLimitStore(cache);
    const limiter = rateLimit({ limit: 2, store, passOnStoreError, keyGenerator: ({ path }) => path });
    const { visit } = await serveExpress(express().use(limiter, (request, response) => response.end()));
    await visit('/known');
    fillUntilFull(cache);

    const statuses = [];
    for (const path of ['/known', '/known', '/new', '/new', '/new'])
      statuses.push((await visit(path)).status);
    expect(statuses).toEqual([200, 429, status, status, status]);
    if (passOnStoreError)
      expect(logged.mock.calls[0]).toContainEqual(expect.objectContaining({ code: 'FULL' }));
  },
);

test("Keyv 5's set gives false and an error event, or rejects with throwOnErrors", async () => {
  const cache = openSegment();
  const keyv = new Keyv({ store: new KeyvShm(cache) });
  await keyv.set('old', 1);
  fillUntilFull(cache);
  expect(await keyv.set('new', 1)).toBe(false);
  const heard = [];
  keyv.on('error', ({ code }) => heard.push(code));
  expect([await keyv.set('new', 1), await keyv.set('old', 2), await keyv.get('old')]).toEqual([
    false,
    true,
    2,
  ]);
  expect(heard).toEqual(['FULL']);
  keyv.throwOnErrors = true;
  await expect(keyv.set('new', 1)).rejects.toMatchObject({ code: 'FULL' });
});

test.for([
  ['sessions', 50_000, 40, 'v'.repeat(500), '64MiB'],
  ['counters', 100_000, 60, 1, '32MiB'],
] as const)(
  'the size that the manual gives for %s holds them through rewrites, and under none half as many again',
  ([, count, keyBytes, value, size]) => {
    for (const policy of ['none', 's3fifo'] as const) {
      const cache = openCache({ size, policy });
      for (let n = 0; n < 3 * count; n++) {
        const key = String(n % count).padStart(keyBytes);
        cache.delete(key);
        cache.set(key, value, { ttl: 3_600_000 });
      }
      expect(cache.stats()).toMatchObject({ entries: count, evictions: 0, refusals: 0 });
      if (policy !== 'none') continue;
      for (let n = count; n < 1.5 * count; n++)
        cache.set(String(n).padStart(keyBytes), value, { ttl: 3_600_000 });
      expect(cache.stats().entries).toBe(1.5 * count);
    }
  },
);
