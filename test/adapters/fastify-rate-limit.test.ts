// The store under the real plugin. Requests are dealt in turn to two applications, each with a handle of its own.
import { promisify } from 'node:util';
import rateLimit from '@fastify/rate-limit';
import Fastify from 'fastify';
import { createRateLimitStore } from 'shmcache/fastify';
import { expect, test } from 'vitest';
import { fillUntilFull } from '../support/full.js';
import { attachTo, openCache } from '../support/segments.js';
import { eventually } from '../support/waiting.js';
import { serveFastify, statusesOf } from './support/apps.js';

const MINUTE_MS = 60_000;
const ok = async () => 'ok';
const limited = (rateLimit) => ({ config: { rateLimit } });
const repeat = (count: number, path = '/') => Array(count).fill(path);
const minutesToWait = ({ headers }) => Math.round(headers.get('x-ratelimit-reset') / 60);

async function serve(options, addRoutes) {
  const app = Fastify();
  await app.register(rateLimit, { max: 2, timeWindow: 10 * MINUTE_MS, ...options });
  addRoutes(app.get('/', ok));
  return serveFastify(app);
}

async function twoWorkers(options = {}, addRoutes = (_app) => {}, cache = openCache()) {
  const workers = [];
  for (const handle of [cache, attachTo(cache)])
    workers.push(await serve({ store: createRateLimitStore(handle), ...options }, addRoutes));
  let turn = 0;
  const visit = (...args) => workers[turn++ % workers.length](...args);
  /** Lets time pass for every counter, until that much of its window is left. */
  const leave = (ttl: number) => [...cache.keys()].forEach((key) => cache.touch(key, ttl));
  return { cache, visit, leave };
}

test("two workers answer as one does with the plugin's own store", async () => {
  const byVersion = (version) => ({ ...limited({ max: 1 }), constraints: { version } });
  const addRoutes = (app) =>
    app
      .get('/other', ok)
      .get('/free', limited(false), ok)
      .get('/login', limited({ max: 1, timeWindow: '1 hour' }), ok)
      .get('/reset', limited({ max: 1, timeWindow: '1 hour' }), ok)
      .get('/items/:id', limited({ max: 3, ban: 2 }), ok)
      .get('/closed', limited({ max: 0 }), ok)
      .get('/no-window', limited({ max: 1, timeWindow: 0 }), ok)
      .get('/computed', limited({ max: async () => 4, timeWindow: () => 5 * MINUTE_MS }), ok)
      .get('/numbered', limited({ keyGenerator: () => 7 }), ok)
      .get('/allowed', limited({ allowList: () => true }), ok)
      .get('/versioned', byVersion('1.0.0'), ok)
      .get('/versioned', byVersion('2.0.0'), ok)
      .get('/hook-a', { ...limited(false), preHandler: app.rateLimit({ max: 1 }) }, ok)
      .get('/hook-b', { ...limited(false), preHandler: app.rateLimit({ max: 1 }) }, ok)
      .route({ method: ['GET', 'POST'], url: '/both', ...limited({ max: 3 }), handler: ok });
  const paths = ['/', '/other', '/free', '/login', '/reset', '/items/1', '/items/2', '/closed', '/no-window'];
  paths.push('/computed', '/numbered', '/allowed', '/hook-a', '/hook-b', '/both');
  const requests = [
    ...paths.map((path) => [path, {}]),
    ['/both', { method: 'POST' }],
    ...['1.0.0', '2.0.0'].map((version) => ['/versioned', { headers: { 'accept-version': version } }]),
  ];
  async function answersOf(visit) {
    const answers = [];
    for (const [path, init] of requests.flatMap((request) => repeat(5, request))) {
      const response = await visit(path, '', init);
      answers.push([
        path,
        response.status,
        response.headers.get('x-ratelimit-remaining'),
        minutesToWait(response),
      ]);
    }
    return answers;
  }

  const expected = await answersOf(await serve({}, addRoutes));
  expect(new Set(expected.map(([, status]) => status))).toEqual(new Set([200, 403, 429]));
  expect(await answersOf((await twoWorkers({}, addRoutes)).visit)).toEqual(expected);
});

test('a ban follows the hits on all workers, and ends with the window', async () => {
  const { visit, leave } = await twoWorkers({ ban: 1 });
  expect(await statusesOf(visit, repeat(5))).toEqual([200, 200, 429, 403, 403]);
  leave(-1);
  expect(await statusesOf(visit, repeat(3))).toEqual([200, 200, 429]);
});

test('a window ends by itself, and leaves nothing', async () => {
  const { cache, visit } = await twoWorkers({ timeWindow: 50 });
  expect((await visit('/')).headers.get('x-ratelimit-remaining')).toBe('1');
  await eventually(() => expect([...cache.keys()]).toEqual([]));
});

test.each([
  [{}, [3, 3, 3, 3]],
  [{ continueExceeding: true }, [3, 10, 10, 10]],
  [{ exponentialBackoff: true }, [3, 10, 20, 40]],
  [{ continueExceeding: true, exponentialBackoff: true }, [3, 10, 10, 10]],
])('with %j, the last allowed hit and those past it leave %j minutes', async (options, expected) => {
  for (const path of ['/', '/own']) {
    const addRoutes = (app) => app.get('/own', limited(options), ok);
    const { cache, visit, leave } = await twoWorkers(path === '/' ? options : {}, addRoutes);
    await visit(path);
    leave(3 * MINUTE_MS);
    const [key] = cache.keys();
    for (const minutes of expected) {
      expect(minutesToWait(await visit(path))).toBe(minutes);
      expect(Math.round(cache.info(key).ttl / MINUTE_MS)).toBe(minutes);
    }
  }
});

test('a backoff that has doubled past all measure still holds', async () => {
  const { cache, visit } = await twoWorkers({ exponentialBackoff: true });
  await visit('/');
  cache.increment([...cache.keys()][0], 2000);
  expect(await statusesOf(visit, repeat(3))).toEqual([429, 429, 429]);
});

test('routes count together if they share a groupId and a window', async () => {
  const { visit } = await twoWorkers({}, (app) =>
    app
      .get('/send', limited({ groupId: 'codes' }), ok)
      .get('/resend', limited({ groupId: 'codes' }), ok)
      .get('/daily', limited({ groupId: 'codes', timeWindow: '1 day' }), ok)
      .get('/search', limited({ groupId: 'search' }), ok),
  );
  const paths = ['/send', '/resend', '/send', '/resend', '/daily', '/search'];
  expect(await statusesOf(visit, paths)).toEqual([200, 200, 429, 429, 200, 200]);
});

test('applications on one segment count apart if their windows or their prefixes differ', async () => {
  const cache = openCache();
  for (const [timeWindow, prefix] of [[MINUTE_MS], [2 * MINUTE_MS], [MINUTE_MS, 'admin:']]) {
    const visit = await serve({ timeWindow, store: createRateLimitStore(cache, { prefix }) }, () => {});
    expect(await statusesOf(visit, repeat(3))).toEqual([200, 200, 429]);
  }
});

test("createRateLimit's limiter looks without counting, and refunds down to 0", async () => {
  const { visit } = await twoWorkers({ global: false }, (app) => {
    const limit = app.createRateLimit({ max: 3 });
    app
      .get('/hit', (request) => limit(request))
      .get('/look', (request) => limit(request, { increment: false }))
      .get('/refund', (request) => limit(request, { refund: true }));
  });
  const seen = [];
  for (const call of 'look refund hit hit look refund refund refund hit'.split(' ')) {
    const { remaining, ttl } = JSON.parse((await visit(`/${call}`)).body);
    seen.push(`${remaining} for ${Math.round(ttl / MINUTE_MS)}`);
  }
  expect(seen).toEqual(['3 for 0', '3 for 0', ...[2, 1, 1, 2, 3, 3, 2].map((left) => `${left} for 10`)]);
});

test('a limiter that each request makes anew still limits', async () => {
  const { visit } = await twoWorkers({ global: false }, (app) =>
    app.get('/late', async (request, reply) => {
      const { isExceeded } = await app.createRateLimit({ max: 3 })(request);
      return reply.code(isExceeded ? 429 : 200).send();
    }),
  );
  expect(await statusesOf(visit, repeat(5, '/late'))).toEqual([200, 200, 200, 429, 429]);
});

test('limits by a token of over 4,096 bytes', async () => {
  const { visit } = await twoWorkers({ keyGenerator: ({ query }) => 't'.repeat(6000) + query.user });
  expect(await statusesOf(visit, [...repeat(3, '/?user=ada'), '/?user=bob'])).toEqual([200, 200, 429, 200]);
});

test.each([
  ['as it is', '600000'],
  ['from a function', () => '600000'],
])('takes a timeWindow that is a string of digits, %s', async (_, timeWindow) => {
  const { visit } = await twoWorkers({ timeWindow });
  expect(await statusesOf(visit, repeat(3))).toEqual([200, 200, 429]);
  expect(minutesToWait(await visit('/'))).toBe(10);
});

test('a computed timeWindow that is no duration is an error, and stores nothing', async () => {
  const { cache, visit } = await twoWorkers({ timeWindow: () => undefined });
  expect(await visit('/')).toMatchObject({ status: 500, body: expect.stringMatching(/timeWindow must be/) });
  expect([...cache.keys()]).toEqual([]);
});

test('the call of version 9, with max and ban for arguments, is refused', async () => {
  const store = new (createRateLimitStore(openCache()))({ max: 5, timeWindow: MINUTE_MS });
  await expect(promisify((callback) => store.incr('ip', callback, 5, -1))()).rejects.toThrow(/10 or later/);
});

test.each([
  [false, 500],
  [true, 200],
])(
  'a full segment still limits a known client, and with skipOnError %s gives a new one status %i',
  async (skipOnError, status) => {
    const options = { skipOnError, continueExceeding: true, keyGenerator: ({ url }) => url };
    const { cache, visit } = await twoWorkers(
      options,
      undefined,
      openCache({ size: '1MiB', policy: 'none' }),
    );
    await visit('/?known');
    fillUntilFull(cache);
    const paths = [...repeat(2, '/?known'), ...repeat(3, '/?new')];
    expect(await statusesOf(visit, paths)).toEqual([200, 429, status, status, status]);
    cache.deleteByPrefix('filler:1');
    expect(await statusesOf(visit, repeat(3, '/?new'))).toEqual([200, 200, 429]);
  },
);
