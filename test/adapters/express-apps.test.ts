// The Express stores under their real middleware.
import { promisify } from 'node:util';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import session from 'express-session';
import { ShmRateLimitStore } from 'shmcache/express-rate-limit';
import { ShmSessionStore } from 'shmcache/express-session';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { attachTo, openCache } from '../support/segments.js';
import { gate, serveExpress, statusesOf } from './support/apps.js';

describe('express-rate-limit', () => {
  async function serveLimited(options) {
    const limiter = rateLimit({ limit: 2, store: new ShmRateLimitStore(openCache()), ...options });
    return (await serveExpress(express().use(limiter, (request, response) => response.end()))).visit;
  }

  test('limits by a token of over 4,096 bytes', async () => {
    const visit = await serveLimited({ keyGenerator: ({ headers }) => headers.authorization });
    const as = (user) => ({ headers: { authorization: 't'.repeat(6000) + user } });
    expect(await statusesOf(visit, ['/', '/', '/'], as('ada'))).toEqual([200, 200, 429]);
    expect(await statusesOf(visit, ['/'], as('bob'))).toEqual([200]);
  });

  test('takes a windowMs that is a string of digits', async () => {
    const visit = await serveLimited({ windowMs: '600000' });
    expect(await statusesOf(visit, ['/', '/', '/'])).toEqual([200, 200, 429]);
    expect((await visit('/')).headers.get('retry-after') / 60).toBeCloseTo(10, 0);
  });

  test('warns once of limiters that share counters but not a window, and of no others', () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const cache = openCache();
    const limit = (windowMs, handle, prefix?) =>
      rateLimit({ windowMs, store: new ShmRateLimitStore(handle, { prefix }) });
    limit(1000, cache);
    limit('1000', cache);
    limit(900_000, cache, 'login:');
    limit(900_000, openCache());
    expect(warn).not.toHaveBeenCalled();

    limit(900_000, attachTo(cache));
    limit(900_000, cache);
    expect(warn.mock.calls).toEqual([
      [
        expect.stringMatching(/1000 and 900000 ms.*"rate-limit:".*prefix of its own/),
        { code: 'SHMCACHE_SHARED_COUNTERS' },
      ],
    ]);
  });
});

describe('express-session', () => {
  const call = (request, method) => promisify(request.session[method]).call(request.session);

  /** Two workers on one segment. `/slow` waits at the gate, and then changes its session. */
  async function twoWorkers(options = {}) {
    const [cache, slow] = [openCache(), gate()];
    const serve = async (handle) => {
      const store = new ShmSessionStore(handle);
      const app = express()
        .use(session({ store, secret: 'test', resave: false, saveUninitialized: false, ...options }))
        .get('/login', (request, response) => response.send((request.session.user = 'ada')))
        .get('/me', (request, response) => response.send(request.session.user ?? 'nobody'))
        .get('/visits', (request, response) => response.json(request.session.visits))
        .get('/destroy', (request, response) => request.session.destroy(() => response.end()))
        .get('/regenerate', (request, response) => request.session.regenerate(() => response.end()))
        .get('/new-id', async (request, response) => {
          const old = request.session;
          await call(request, 'regenerate');
          Object.assign(request.session, old);
          response.end();
        })
        .get('/slow', async (request, response) => {
          if (request.query.first) await call(request, request.query.first);
          await slow.pass();
          request.session.visits = 1;
          response.end();
        });
      return (await serveExpress(app)).visit;
    };
    return { cache, slow, first: await serve(cache), second: await serve(attachTo(cache)) };
  }

  test.each([
    ['/slow', '/destroy', {}],
    ['/slow', '/regenerate', {}],
    ['/slow?first=reload', '/destroy', {}],
    ['/slow', '/destroy', { resave: true, rolling: true, cookie: { maxAge: 60_000 } }],
  ])('%s does not undo a logout by %s on another worker, with %j', async (path, logout, options) => {
    const { slow, first, second } = await twoWorkers(options);
    const { cookie } = await first('/login');
    const response = first(path, cookie);
    await slow.reached;
    await second(logout, cookie);
    slow.open();
    expect((await response).status).toBe(200);
    expect((await second('/me', cookie)).body).toBe('nobody');
  });

  test('a new session that was saved early stays ended too', async () => {
    const { cache, slow, first } = await twoWorkers();
    const response = first('/slow?first=save');
    await slow.reached;
    expect(cache.deleteByPrefix('session:')).toBe(1);
    slow.open();
    await response;
    expect([...cache.keys()]).toEqual([]);
  });

  test("without a logout, a slow request's change is saved", async () => {
    const { slow, first, second } = await twoWorkers();
    const { cookie } = await first('/login');
    slow.open();
    await first('/slow', cookie);
    expect((await second('/visits', cookie)).body).toBe('1');
  });

  test('a session can be copied to a new id, as a login does', async () => {
    const { first, second } = await twoWorkers();
    const { cookie } = await first('/new-id', (await first('/login')).cookie);
    expect((await second('/me', cookie)).body).toBe('ada');
  });

  test('an id that genid gives again can log in again', async () => {
    const { first, second } = await twoWorkers({ genid: () => 'device-7' });
    const { cookie } = await first('/login');
    await first('/destroy', cookie);
    await first('/login', cookie);
    expect((await second('/me', cookie)).body).toBe('ada');
  });
});
