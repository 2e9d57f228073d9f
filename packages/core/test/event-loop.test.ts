// Calls whose work grows with the segment, the waiters or the contention. These tests count turns of the event
// loop; `npm run bench -- stalls` measures how long each is.
import { setImmediate } from 'node:timers/promises';
import { ShmCache } from 'shmcache';
import { describe, expect, test, vi } from 'vitest';
import { native } from '../../../dist/core/native/addon.js';
import { times, turnsDuring } from '../../../test/support/loaders.js';
import { startBarePeer, startPeer } from '../../../test/support/peers.js';
import { attachTo, dirOf, openCache, openVerifiedCache, tempDir } from '../../../test/support/segments.js';

function crowded() {
  const cache = openVerifiedCache({ size: '32MiB' });
  for (let n = 0; n < 200_000; n++) cache.set(`${n % 2 ? 'odd' : 'even'}:${n}`, n);
  return cache;
}

const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

async function all(iterator) {
  const items = [];
  for await (const item of iterator) items.push(item);
  return items;
}

describe('scan and deleteByPrefixAsync', () => {
  test('give what their synchronous forms do, while the event loop turns', async () => {
    const cache = crowded();
    const [keys, scanTurns] = await turnsDuring(() => all(cache.scan({ prefix: 'odd:' })));
    expect(keys.join()).toBe([...cache.keys({ prefix: 'odd:' })].join());
    const [deleted, deleteTurns] = await turnsDuring(() => cache.deleteByPrefixAsync('odd:'));
    const [none, emptyTurns] = await turnsDuring(() => all(cache.scan({ prefix: 'odd:' })));
    expect([keys.length, deleted, none, cache.stats().entries]).toEqual([100_000, 100_000, [], 100_000]);
    expect(Math.min(scanTurns, deleteTurns, emptyTurns)).toBeGreaterThan(0);
  });

  test('a scan ends with its segment, and a delete goes on in the next', async () => {
    vi.spyOn(process, 'emitWarning').mockReturnValueOnce();
    const cache = crowded();
    const scan = cache.scan();
    await scan.next();
    const deleting = cache.deleteByPrefixAsync('');
    ShmCache.destroy('test', { dir: dirOf(cache) });
    cache.setMany(times(1000, (n) => [`new:${n}`, n]));
    await expect(scan.next()).rejects.toMatchObject({ code: 'SEGMENT_GONE' });
    await deleting;
    expect(cache.stats().entries).toBe(0);
  });

  test('a scan gives keys exactly, however short and whatever they hold', async () => {
    const cache = openCache();
    const odd = [
      '',
      '"',
      '\\',
      '\\"',
      '","',
      'a",',
      '"]}',
      'keys',
      '\n',
      '\0',
      '\u2028',
      'é',
      '😀',
      '\ud800',
    ];
    const keys = [...odd, ...odd.map((key) => `a longer key ${key}`), '"'.repeat(4096)];
    cache.setMany(keys.map((key) => [key, 1]));
    expect((await all(cache.scan())).sort()).toEqual(keys.sort());
  });

  test('a scan that uses up every slice leaves turns for a lock that has come free', async () => {
    const cache = crowded();
    const lock = await cache.lock('job');
    let isGranted = false;
    void cache.withLock('job', () => (isGranted = true));
    let seen = 0;
    for await (const key of cache.scan()) {
      cache.peek(key);
      // From a timer, which finds the slice used up.
      if (++seen === 20_000) setTimeout(() => lock.release());
      if (isGranted) break;
    }
    expect(isGranted).toBe(true);
  });

  test('refuse misuse', async () => {
    const cache = openCache();
    expect(() => cache.scan({ prefx: 'a' })).toThrow('prefx');
    await expect(cache.deleteByPrefixAsync()).rejects.toThrow('prefix must be a string');
    await expect(attachTo(cache, { readOnly: true }).deleteByPrefixAsync('')).rejects.toMatchObject({
      code: 'READ_ONLY',
    });
  });
});

describe('named locks', () => {
  test('of 2,000 that are awaited, only the one that is offered is retried', async () => {
    const cache = openCache({ size: '64MiB' });
    const holder = attachTo(cache);
    const held = times(2000, (n) => holder.tryLock(`lock:${n}`));
    const waits = times(2000, (n) => cache.lock(`lock:${n}`));
    const acquire = vi.spyOn(Object.getPrototypeOf(native), 'acquireLock');
    held[7].release();
    await waits[7];
    expect(new Set(acquire.mock.calls.map(([, name]) => name))).toEqual(new Set(['lock:7']));
    acquire.mockRestore();
    holder.close();
    expect((await Promise.all(waits)).filter((lock) => lock.previousHolderDied)).toHaveLength(1999);
  });

  test('releases that come faster than the event loop turns are looked at together', async () => {
    const cache = openCache({ size: '64MiB' });
    const holder = attachTo(cache);
    const held = times(50, (n) => holder.tryLock(`lock:${n}`));
    const waits = times(50, (n) => cache.lock(`lock:${n}`));
    const look = vi.spyOn(Object.getPrototypeOf(native), 'checkBlockers');
    for (const lock of held) {
      lock.release();
      // Lets the watcher thread pass each one on.
      block(2);
    }
    const [, turns] = await turnsDuring(() => Promise.all(waits).then(() => setImmediate()));
    const looks = look.mock.calls.length;
    look.mockRestore();
    expect(looks).toBeLessThanOrEqual(3 * (turns + 1));
  });

  test('20,000 waits that time out together end in order, while the event loop turns', async () => {
    const cache = openCache();
    await cache.lock('one');
    const order = [];
    const waits = times(20_000, (n) => cache.lock('one', { timeout: 1 }).catch(() => order.push(n)));
    block(2);
    await waits[0];
    const [, turns] = await turnsDuring(() => waits.at(-1));
    expect([order.length, order.every((n, index) => n === index), turns > 1]).toEqual([20_000, true, true]);
  });

  test('20,000 waits that one signal aborts end in order while the event loop turns, and none gets the lock', async () => {
    const cache = openCache();
    const held = await cache.lock('one');
    const controller = new AbortController();
    const [order, work] = [[], vi.fn()];
    const waits = times(20_000, (n) =>
      cache.withLock('one', work, { signal: controller.signal }).catch(() => order.push(n)),
    );
    controller.abort();
    held.release();
    expect(cache.tryLock('one')).toBeDefined();
    await waits[0];
    const [, turns] = await turnsDuring(() => waits.at(-1));
    expect([order.length, order.every((n, index) => n === index), turns > 1]).toEqual([20_000, true, true]);
    expect(work).not.toHaveBeenCalled();
  });

  test('the work of callers whose locks come free together counts against the slice', async () => {
    const cache = openCache({ size: '64MiB' });
    const holder = attachTo(cache);
    const held = times(40, (n) => holder.tryLock(`lock:${n}`));
    const calls = times(40, (n) => cache.withLock(`lock:${n}`, () => block(2)));
    for (const lock of held) lock.release();
    await Promise.race(calls);
    const [, turns] = await turnsDuring(() => Promise.all(calls));
    expect(turns).toBeGreaterThan(4);
  });

  test('100,000 callers of one are served in order, while the event loop turns', async () => {
    const cache = openCache();
    const order = [];
    const calls = times(100_000, (n) => cache.withLock('one', () => order.push(n)));
    const [, turns] = await turnsDuring(() => Promise.all(calls));
    expect([order.length, order.every((n, index) => n === index), turns > 0]).toEqual([100_000, true, true]);
  });

  test('a dropped handle is collected once it holds and awaits none', async () => {
    const peer = startBarePeer({ nodeFlags: ['--expose-gc'] });
    const attached = await peer.run(async ({ ShmCache, sleep }, dir) => {
      const open = () => ShmCache.open('test', { dir, size: '1MiB' });
      open().tryLock('for good');
      void open().lock('for good');
      for (let handle = 0; handle < 300; handle++) {
        await open().withLock('briefly', () => {});
        if (handle % 50 === 49)
          await sleep(1)
            .then(() => globalThis.gc())
            .then(() => sleep(10));
      }
      const { namedLocks, attachments } = open().inspect();
      const { owner, queue } = namedLocks.find(({ name }) => name === 'for good');
      return [owner.alive, queue.map(({ alive }) => alive), attachments.length < 60];
    }, tempDir());
    expect(attached).toEqual([true, [true], true]);
  });
});

describe('update', () => {
  test('gives up within lockTimeout when another writer always comes between', async () => {
    const cache = openVerifiedCache();
    const peer = await startPeer(dirOf(cache), { lockTimeout: 50 });
    const update = peer.run(({ cache }) => cache.update('k', (old = 0) => (cache.set('k', old + 1), 'ours')));
    await expect(update).rejects.toMatchObject({ code: 'LOCK_TIMEOUT' });
    expect(cache.get('k')).toBeGreaterThan(1);
  });

  test('applies a staleTtl and keeps the expiry, or keeps both', async () => {
    const cache = openVerifiedCache();
    cache.set('k', 1, { ttl: 600_000, staleTtl: 5 });
    const staleTtlAfter = (options) => (cache.update('k', (n) => n + 1, options), cache.record('k').staleTtl);
    expect([undefined, { staleTtl: 70 }, {}, { staleTtl: 0 }].map(staleTtlAfter)).toEqual([
      5,
      70,
      70,
      undefined,
    ]);
    expect(cache.info('k').ttl).toBeGreaterThan(500_000);
  });
});

test.each([
  [Number, 7],
  [String, 'text'],
  [Boolean, true],
])('a subclass of %o comes back as structuredClone gives it, whatever its valueOf', (Base, primitive) => {
  const cache = openCache();
  const Odd = class extends Base {
    valueOf() {
      return {};
    }
  };
  cache.set('k', [new Odd(primitive)]);
  expect(cache.get('k')).toStrictEqual(structuredClone([new Odd(primitive)]));
});
