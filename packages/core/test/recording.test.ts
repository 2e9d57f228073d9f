import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from 'shmcache';
import { expect, onTestFinished, test } from 'vitest';
import { isSampled, RecordedCall, RecordingTap } from '../../../dist/core/inspect/recording.js';
import { isSwitchedOn, OFFSETS, patchFile, regionOf } from '../../../test/crash/support/file-edits.js';
import { startPeers } from '../../../test/support/peers.js';
import { seededRandom } from '../../../test/support/random.js';
import { attachTo, dirOf, openVerifiedCache } from '../../../test/support/segments.js';
import { eventually } from '../../../test/support/waiting.js';

const HOUR = 3_600_000;

function record(cache: ShmCache, { rate = 1, withKeys = true } = {}) {
  const tap = new RecordingTap(cache.name, { dir: dirOf(cache) });
  onTestFinished(() => tap.close());
  const drain = () => tap.drain(rate, withKeys);
  drain();
  /** Each as `call key bytes hours`. */
  const calls = () =>
    drain().events.map(([, call, , text, , bytes, ttlMs]) =>
      [RecordedCall[call], text, bytes || '', ttlMs ? `${Math.round(ttlMs / HOUR)}h` : '']
        .filter(Boolean)
        .join(' '),
    );
  return { tap, drain, calls };
}

test('every kind of call is recorded, with its size and time to live', async () => {
  const cache = openVerifiedCache();
  const { calls } = record(cache);
  cache.get('a');
  cache.set('a', 'four', { ttl: 2 * HOUR });
  cache.getMany(['a', 'b']);
  cache.add('a', 'refused');
  cache.touch('a', 3 * HOUR);
  cache.increment('n');
  await cache.fetch('f', () => 'loaded');
  cache.set('large', Buffer.alloc(300_000));
  cache.get('large');
  cache.delete('a');
  cache.delete('evicted');
  cache.deleteByPrefix('la');
  cache.clear();
  expect(calls()).toEqual([
    ...['Miss a', 'Set a 4 2h', 'Hit a 4 2h', 'Miss b', 'Touch a 3h', 'Set n 8', 'Miss f', 'Set f 6'],
    ...['Set large 300000', 'Hit large 300000', 'Delete a', 'Delete evicted', 'Delete large', 'Clear'],
  ]);
});

test('looks that do not count as gets are left out', () => {
  const cache = openVerifiedCache();
  cache.set('a', 1);
  const { calls } = record(cache);
  void [cache.peek('a'), cache.has('a'), [...cache.entries()], attachTo(cache, { readOnly: true }).get('a')];
  expect(calls()).toEqual([]);
});

test('a miss that no size would have saved shows as a delete', () => {
  const cache = openVerifiedCache();
  cache.set('tagged', 1, { tags: ['t'] });
  cache.set('expired', 1, { ttl: -1 });
  cache.invalidateTags(['t']);
  const { calls } = record(cache);
  cache.getMany(['tagged', 'expired']);
  expect(calls()).toEqual(['Delete tagged', 'Miss tagged', 'Delete expired', 'Miss expired']);
});

test.each([
  [2000, 1000],
  [40, 100_000],
])('each of %d writes of %d bytes is recorded once, though it makes room or is refused', (writes, bytes) => {
  const cache = openVerifiedCache({ size: '1MiB', policy: 'none' });
  const { drain } = record(cache);
  let recorded = 0;
  for (let index = 0; index < writes; index++) {
    try {
      cache.set(`key${index}`, Buffer.alloc(bytes));
    } catch (error) {
      expect(error.code).toBe('FULL');
    }
    recorded += drain().events.length;
  }
  expect(cache.stats().refusals).toBeGreaterThan(0);
  expect(recorded).toBe(writes);
});

test('hits of a near cache are recorded, though it was warm before', () => {
  const cache = openVerifiedCache({ nearCache: { max: 10 } });
  cache.set('row', { id: 1 });
  for (let index = 0; index < 20; index++) cache.get('row');
  const { calls } = record(cache);
  const { nearHits } = cache.stats();
  for (let index = 0; index < 20; index++) cache.get('row');
  expect(cache.stats().nearHits - nearHits).toBe(20);
  expect(calls().map((call) => call.slice(0, 7))).toEqual(Array(20).fill('Hit row'));
});

test('without keys, only a prefix enters the segment', () => {
  const cache = openVerifiedCache();
  const { drain } = record(cache, { withKeys: false });
  const keys = ['user:secret:1', 'secret', `${'secret'.repeat(20)}:1`, 'é:secret'];
  cache.getMany(keys);
  expect(drain().events.map(([, , , text, keyBytes]) => [text, keyBytes])).toEqual([
    ['user:', 13],
    ['', 6],
    ['', 122],
    ['é:', 9],
  ]);
  const { offset, bytes } = regionOf(cache, 'recording');
  expect(patchFile(cache.path, offset, bytes, () => {}).includes('secret')).toBe(false);
});

test("a key's calls are all in a sample or all out", () => {
  const cache = openVerifiedCache();
  const { drain } = record(cache, { rate: 1 / 8 });
  const keys = Array.from({ length: 2000 }, (_, index) => `key${index}`);
  const recorded = keys.flatMap((key) => {
    cache.set(key, 1);
    cache.get(key);
    return drain().events.map(([, , , text]) => text);
  });
  const sampled = keys.filter((key) => isSampled(cache.locate(key).hash, 1 / 8));
  expect(recorded).toEqual(sampled.flatMap((key) => [key, key]));
  // Six deviations either way.
  expect(Math.abs(sampled.length - 250)).toBeLessThan(90);
});

test('under several processes, each call is either recorded whole and in order, or counted as lost', async () => {
  const cache = openVerifiedCache();
  const peers = await startPeers(3, dirOf(cache));
  const { drain } = record(cache);
  const CALLS = 20_000;
  let running = true;
  const work = Promise.all(
    peers.map((peer, id) =>
      peer.run(
        async ({ cache, sleep }, id, count) => {
          for (let index = 0; index < count; index++) {
            cache.get(`${id}:${index}:${'x'.repeat(index % 40)}`);
            if (index % 200 === 0) await sleep(1);
          }
        },
        id,
        CALLS,
      ),
    ),
  ).finally(() => (running = false));
  const latest = [-1, -1, -1];
  let [recorded, lost] = [0, 0];
  const take = () => {
    const drained = drain();
    lost += drained.lost;
    for (const [, , , text] of drained.events) {
      const [id, index, padding] = text.split(':');
      if (+index <= latest[id] || padding !== 'x'.repeat(+index % 40)) throw new Error(`Got ${text}.`);
      latest[id] = +index;
      recorded++;
    }
  };
  while (running) await sleep(1).then(take);
  await work;
  take();
  expect(Math.min(...latest)).toBeGreaterThan(0);
  expect(recorded).toBeGreaterThan(1000);
  // Neighbours that are both unfinished, or both overwritten by a writer that had no core, count as one.
  expect(3 * CALLS - recorded - lost).toBeGreaterThanOrEqual(0);
  expect(3 * CALLS - recorded - lost).toBeLessThan(20);
});

test('a recorder that falls behind loses calls, counts them, and goes on', () => {
  const cache = openVerifiedCache();
  const { drain, calls } = record(cache);
  for (let index = 0; index < 1000; index++) cache.get('key');
  expect(cache.inspect().recording).toMatchObject({ recorder: { pid: process.pid }, sampleRate: 1 });
  const { events, lost } = drain();
  expect([events.length + lost, lost > 0, cache.inspect().recording?.lost]).toEqual([1000, true, lost]);
  cache.get('next');
  expect(calls()).toEqual(['Miss next']);
});

test('a second recorder is refused, until the first has gone', () => {
  const cache = openVerifiedCache();
  const { tap } = record(cache);
  expect(() => record(cache)).toThrow(expect.objectContaining({ code: 'SEGMENT_IN_USE' }));
  tap.close();
  expect([isSwitchedOn(cache), cache.inspect().recording]).toEqual([false, undefined]);
  expect(record(cache).calls()).toEqual([]);
});

test('one that stops draining is switched off by the app, and learns of it', async () => {
  const cache = openVerifiedCache();
  const { drain } = record(cache);
  await eventually(() => {
    cache.get('key');
    expect(isSwitchedOn(cache)).toBe(false);
  });
  expect(cache.inspect().recording).toBeUndefined();
  expect([drain().unbroken, drain().unbroken]).toEqual([false, true]);
});

test('it follows a migration, with the same hashes, but not to format 1', async () => {
  const cache = openVerifiedCache();
  const { drain } = record(cache);
  const hashOfNextGet = () => (drain(), cache.get('key'), drain().events[0]![2]);
  const before = hashOfNextGet();
  await ShmCache.migrate(cache.name, { dir: dirOf(cache), size: '8MiB' });
  expect(hashOfNextGet()).toBe(before);
  await ShmCache.migrate(cache.name, { dir: dirOf(cache), format: 1 });
  expect(drain).toThrow(expect.objectContaining({ code: 'FORMAT_TOO_OLD' }));
});

test('damage to the ring or to its head invents no call, and recording recovers', async () => {
  const cache = openVerifiedCache();
  const { drain, calls } = record(cache);
  const ring = regionOf(cache, 'recording');
  const random = seededRandom(7);
  const scribble = (bytes: Buffer) => bytes.forEach((_, at) => (bytes[at] = random(256)));
  for (let round = 0; round < 50; round++) {
    for (let index = 0; index < 150; index++) cache.get('key');
    patchFile(cache.path, ring.offset + random(ring.bytes - 64), 64, scribble);
    patchFile(cache.path, OFFSETS.recording + random(128), 1, scribble);
    cache.get('key');
    // Damage may have taken the recorder's wish for keys.
    expect(calls().filter((call) => call !== 'Miss key' && call !== 'Miss')).toEqual([]);
  }
  await eventually(() => {
    drain();
    cache.get('after');
    expect(calls()).toContain('Miss after');
  });
});
