// The adapters' calls that visit the whole segment let the event loop turn.
import { promisify } from 'node:util';
import { ShmRateLimitStore } from 'shmcache/express-rate-limit';
import { ShmSessionStore } from 'shmcache/express-session';
import { KeyvShm } from 'shmcache/keyv';
import { expect, test } from 'vitest';
import { times, turnsDuring } from '../support/loaders.js';
import { openCache } from '../support/segments.js';

function crowded() {
  const cache = openCache({ size: '32MiB' });
  for (let n = 0; n < 200_000; n++) cache.set(`other:${n}`, n);
  return cache;
}

const session = (method) => (cache) =>
  promisify(ShmSessionStore.prototype[method]).call(new ShmSessionStore(cache));

test.each([
  ["Keyv's clear", (cache) => new KeyvShm(cache).clear()],
  ["Keyv's iterator", (cache) => new KeyvShm(cache).iterator().next()],
  ["the sessions' all", session('all')],
  ["the sessions' length", session('length')],
  ["the sessions' clear", session('clear')],
  ["the limiter's resetAll", (cache) => new ShmRateLimitStore(cache).resetAll()],
])('%s', async (_, call) => {
  const cache = crowded();
  const [, turns] = await turnsDuring(() => call(cache));
  expect([turns > 0, cache.stats().entries]).toEqual([true, 200_000]);
});

test('resetAll holds at once for its own store, though nobody awaits it', async () => {
  const store = new ShmRateLimitStore(crowded());
  store.init({ windowMs: 600_000 });
  const clients = times(100, (n) => `client ${n}`);
  for (const client of clients) store.increment(client);
  const reset = store.resetAll();
  expect(clients.map((client) => store.increment(client).totalHits)).toEqual(Array(100).fill(1));
  await reset;
});
