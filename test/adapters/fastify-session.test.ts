// The store under the real plugin, in two applications that each have a handle of their own.
import cookies from '@fastify/cookie';
import session from '@fastify/session';
import Fastify from 'fastify';
import { ShmSessionStore } from 'shmcache/fastify';
import { describe, expect, test } from 'vitest';
import { fillUntilFull } from '../support/full.js';
import { attachTo, openCache } from '../support/segments.js';
import { gate, serveFastify } from './support/apps.js';

const HOUR_MS = 3_600_000;

async function twoWorkers({ cache = openCache(), ttl, ...options } = {}) {
  const slow = gate();
  async function serve(handle) {
    const app = Fastify();
    await app.register(cookies).register(session, {
      store: new ShmSessionStore(handle, { ttl }),
      secret: 's'.repeat(32),
      saveUninitialized: false,
      cookie: { secure: false, maxAge: HOUR_MS },
      ...options,
    });
    app
      .get('/login/:user', async ({ session, params }) => (session.user = params.user))
      .get('/grow', async ({ session }) => (session.notes = 'n'.repeat(2000)))
      .get('/me', async ({ session }) => session.user ?? 'nobody')
      .get('/session', async ({ session }) => session)
      .get('/destroy', ({ session }) => session.destroy())
      .get('/regenerate', ({ session }) => session.regenerate())
      .get('/adopt', (request, reply) => {
        const other = {};
        app.decryptSession(request.query.id, other, () => {
          for (const [name, value] of Object.entries(other.session)) request.session.set(name, value);
          reply.send();
        });
      })
      .get('/slow', async (request) => {
        if (request.query.first) await request.session[request.query.first]();
        await slow.pass();
        return (request.session.visits = 1);
      });
    return serveFastify(app);
  }
  const hoursLeft = () => [...cache.keys()].map((key) => Math.round(cache.info(key).ttl / HOUR_MS));
  return { cache, slow, hoursLeft, first: await serve(cache), second: await serve(attachTo(cache)) };
}

test('a login, a change and a logout are seen by the other worker', async () => {
  const { cache, slow, first, second } = await twoWorkers();
  const { cookie } = await first('/login/ada');
  slow.open();
  await second('/slow', cookie);
  const seen = JSON.parse((await first('/session', cookie)).body);
  expect(seen).toEqual({
    user: 'ada',
    visits: 1,
    cookie: expect.objectContaining({ originalMaxAge: HOUR_MS }),
  });
  await second('/destroy', cookie);
  expect([(await first('/me', cookie)).body, [...cache.keys()]]).toEqual(['nobody', []]);
});

test.each([
  ['its cookie', {}, 1],
  ['a day', { cookie: { secure: false } }, 24],
  ["the store's ttl", { cookie: { secure: false }, ttl: 2 * HOUR_MS }, 2],
  ['a ttl that is a string of digits', { cookie: { secure: false }, ttl: '10800000' }, 3],
])('a session lasts as long as %s, from its last request', async (_, options, hours) => {
  const { cache, hoursLeft, first, second } = await twoWorkers(options);
  const { cookie } = await first('/login/ada');
  expect(hoursLeft()).toEqual([hours]);
  cache.touch([...cache.keys()][0], 60_000);
  await second('/me', cookie);
  expect(hoursLeft()).toEqual([hours]);
});

test('without rolling, a request that changes nothing writes nothing', async () => {
  const { cache, first, second } = await twoWorkers({ rolling: false });
  const { cookie } = await first('/login/ada');
  const { sets } = cache.stats();
  expect([(await second('/me', cookie)).body, cache.stats().sets]).toEqual(['ada', sets]);
});

test.each([
  ['/slow', '/destroy'],
  ['/slow', '/regenerate'],
  ['/slow?first=reload', '/destroy'],
  ['/slow?first=save', '/destroy'],
])('%s does not undo a logout by %s on the other worker', async (path, logout) => {
  const { slow, first, second } = await twoWorkers();
  const { cookie } = await first('/login/ada');
  const response = first(path, cookie);
  await slow.reached;
  await second(logout, cookie);
  slow.open();
  expect((await response).status).toBe(200);
  expect((await second('/me', cookie)).body).toBe('nobody');
});

test("a new session that takes another's data is stored", async () => {
  const { first, second } = await twoWorkers();
  const signedId = decodeURIComponent((await first('/login/ada')).cookie.split('=')[1]);
  const { cookie } = await first(`/adopt?id=${encodeURIComponent(signedId)}`);
  expect(decodeURIComponent(cookie)).not.toContain(signedId);
  expect((await second('/me', cookie)).body).toBe('ada');
});

test('an id may be of any length, and can log in again after its logout', async () => {
  const { first, second } = await twoWorkers({ idGenerator: () => 'i'.repeat(5000) });
  const { cookie } = await first('/login/ada');
  await second('/destroy', cookie);
  expect((await first('/me', cookie)).body).toBe('nobody');
  await first('/login/bob', cookie);
  expect((await second('/me', cookie)).body).toBe('bob');
});

describe("in a full segment of the policy 'none'", () => {
  async function fullWithOneUser() {
    const workers = await twoWorkers({ cache: openCache({ size: '1MiB', policy: 'none' }) });
    const { cookie: ada } = await workers.first('/login/ada');
    fillUntilFull(workers.cache);
    return { ...workers, ada };
  }

  test('a session is still read, renewed and ended', async () => {
    const { cache, first, second, ada } = await fullWithOneUser();
    const [key] = cache.keys({ prefix: 'session:' });
    cache.touch(key, 60_000);
    expect(await second('/me', ada)).toMatchObject({ status: 200, body: 'ada' });
    expect(cache.info(key).ttl).toBeGreaterThan(HOUR_MS / 2);
    await first('/destroy', ada);
    expect(await second('/me', ada)).toMatchObject({ status: 200, body: 'nobody' });
  });

  test('a login or a growth gets status 500 and loses nothing, until there is room', async () => {
    const { cache, first, second, ada } = await fullWithOneUser();
    const refused = { status: 500, body: expect.stringContaining('"FULL"'), cookie: undefined };
    expect(await first('/login/bob')).toMatchObject(refused);
    expect(await first('/grow', ada)).toMatchObject(refused);
    expect((await second('/me', ada)).body).toBe('ada');
    cache.deleteByPrefix('filler:1');
    expect((await second('/me', (await first('/login/bob')).cookie)).body).toBe('bob');
  });
});
