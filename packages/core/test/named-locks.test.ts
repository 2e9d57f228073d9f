import { promises as fsPromises, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from 'shmcache';
import { describe, expect, test, vi } from 'vitest';
import { codeOf } from '../../../test/support/codes.js';
import { startPeer, startPeers } from '../../../test/support/peers.js';
import { attachTo, dirOf, openCache, openVerifiedCache } from '../../../test/support/segments.js';

const queueOf = (cache) => cache.inspect({ sampleBuckets: 0 }).namedLocks[0].queue;

test('locking 100,000 times makes one grant', async () => {
  const cache = openVerifiedCache();
  const tokens = new Set();
  for (let n = 0; n < 100_000; n++) await cache.withLock('a', ({ token }) => tokens.add(token));
  expect(tokens.size).toBe(1);
  expect(cache.stats()).toMatchObject({ lockGrants: 1, lockCacheHits: 99_999, lockRevokes: 0 });
});

test('a lock excludes its own handle too, and a second release frees nobody else', async () => {
  const cache = openVerifiedCache();
  const first = cache.tryLock('a');
  expect([cache.tryLock('a'), attachTo(cache).tryLock('a')]).toEqual([undefined, undefined]);
  const waiting = cache.lock('a');
  first.release();
  {
    using second = await waiting;
    first.release();
    expect([second.name, cache.tryLock('a')]).toEqual(['a', undefined]);
  }
  await expect(cache.withLock('a', () => JSON.parse('{'))).rejects.toThrow(SyntaxError);
  expect(cache.tryLock('a')).toBeDefined();
});

test('long names that differ only at the end are different locks, and no entry touches them', () => {
  const cache = openVerifiedCache();
  const name = 'n'.repeat(4095);
  cache.tryLock(`${name}1`);
  cache.clear();
  for (let n = 0; n < 10_000; n++) cache.set(`k${n}`, 'x'.repeat(1000));
  const other = attachTo(cache);
  expect([other.tryLock(`${name}1`), other.tryLock(`${name}2`)?.name]).toEqual([undefined, `${name}2`]);
  expect(codeOf(() => other.tryLock(`${name}12`))).toBe('KEY_TOO_LONG');
});

test("waiters are served in order, ahead of the owner's own callers, with rising tokens", async () => {
  const cache = openVerifiedCache();
  const others = [1, 2, 3].map(() => attachTo(cache));
  const held = await cache.lock('a');
  const served = [];
  const turns = [cache, others[2], others[0], others[1]].map((handle, turn) =>
    handle.withLock('a', ({ token }) => served.push({ turn, token })),
  );
  held.release();
  await Promise.all(turns);
  expect(served.map(({ turn }) => turn)).toEqual([1, 2, 3, 0]);
  served.forEach(({ token }, n) => expect(token).toBeGreaterThan((served[n - 1] ?? held).token));
});

test('a process that loops on the lock cannot starve another', async () => {
  const cache = openVerifiedCache();
  const peer = await startPeer(dirOf(cache));
  const looping = peer.run(async ({ cache }) => {
    while (!cache.has('stop')) await cache.withLock('a', () => cache.increment('laps'));
  });
  await expect.poll(() => cache.get('laps'), { timeout: 20_000 }).toBeGreaterThan(100);
  for (let n = 0; n < 50; n++) {
    const waiting = cache.lock('a');
    const laps = cache.get('laps');
    const lock = await waiting;
    // From the moment that we queue, it finishes at most the lap that it is in.
    expect(cache.get('laps') - laps).toBeLessThanOrEqual(1);
    lock.release();
  }
  cache.set('stop', true);
  await looping;
});

test('an idle grant is taken at once from an owner whose event loop is blocked', async () => {
  const cache = openVerifiedCache();
  const peer = await startPeer(dirOf(cache));
  const blocked = peer.run(({ cache }) => {
    cache.tryLock('a').release();
    cache.set('blocked', true);
    while (!cache.has('taken')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    return cache.tryLock('a') === undefined;
  });
  await expect.poll(() => cache.has('blocked'), { timeout: 20_000 }).toBe(true);
  expect(cache.tryLock('a')).toMatchObject({ previousHolderDied: false });
  cache.set('taken', true);
  expect([await blocked, cache.stats().lockRevokes]).toEqual([true, 1]);
});

describe.each([false, true])('an owner that is killed (thread: %s)', (thread) => {
  test('passes the lock on, and only the next holder hears that it died holding it', async () => {
    const cache = openVerifiedCache();
    const peer = await startPeer(dirOf(cache), { thread });
    const token = await peer.run(({ cache }) => (cache.tryLock('idle').release(), cache.tryLock('a').token));
    const waiting = cache.lock('a');
    await peer.kill();
    const lock = await waiting;
    expect([lock.previousHolderDied, lock.token > token]).toEqual([true, true]);
    lock.release();
    for (const name of ['a', 'idle']) expect(attachTo(cache).tryLock(name).previousHolderDied).toBe(false);
  });
});

describe('the queue stays sound when a waiter', () => {
  test.each([
    ['times out', () => ({ timeout: 10 }), { code: 'LOCK_TIMEOUT' }],
    ['aborts', () => ({ signal: AbortSignal.timeout(10) }), { name: 'TimeoutError' }],
  ])('%s', async (_, options, error) => {
    const cache = openVerifiedCache();
    const held = cache.tryLock('a');
    const quitter = attachTo(cache).lock('a', options());
    const patient = attachTo(cache).lock('a');
    await expect(quitter).rejects.toMatchObject(error);
    expect(queueOf(cache)).toMatchObject([{ slot: 2 }]);
    held.release();
    expect(await patient).toMatchObject({ previousHolderDied: false });
  });

  test('aborts after the lock was handed to it', async () => {
    const cache = openVerifiedCache();
    const held = cache.tryLock('a');
    const controller = new AbortController();
    const quitter = attachTo(cache).lock('a', { signal: controller.signal });
    const patient = attachTo(cache).lock('a');
    held.release();
    controller.abort();
    await expect(quitter).rejects.toMatchObject({ name: 'AbortError' });
    expect(await patient).toMatchObject({ previousHolderDied: false });
  });

  test('was the only one, and the owner keeps its grant', async () => {
    const cache = openVerifiedCache();
    const held = cache.tryLock('a');
    await expect(attachTo(cache).lock('a', { timeout: 0 })).rejects.toThrow('"a"');
    held.release();
    expect(cache.tryLock('a').token).toBe(held.token);
  });

  test('gives up in a busy turn, and has left the queue by the time that it hears so', async () => {
    const cache = openVerifiedCache();
    const other = attachTo(cache);
    const names = Array.from({ length: 200 }, (_, n) => `lock ${n}`);
    for (const name of names) cache.tryLock(name);
    const controller = new AbortController();
    const waits = names.map((name) =>
      other.lock(name, { signal: controller.signal }).catch(() => {
        const { queue } = cache.inspect({ sampleBuckets: 1 }).namedLocks.find((lock) => lock.name === name);
        return queue.length;
      }),
    );
    // Any call that works in slices begins one, which this then uses up.
    const deleting = cache.deleteByPrefixAsync('none');
    for (const end = performance.now() + 5; performance.now() < end;);
    controller.abort();
    expect(await Promise.all(waits)).toEqual(names.map(() => 0));
    await deleting;
  });

  test.each(['before', 'after'])('dies %s the lock is handed to it', async (when) => {
    const cache = openVerifiedCache();
    const held = cache.tryLock('a');
    const peer = await startPeer(dirOf(cache));
    void peer.run(
      ({ cache }) => (cache.lock('a'), Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)),
    );
    await expect.poll(() => queueOf(cache), { timeout: 20_000 }).toHaveLength(1);
    const patient = attachTo(cache).lock('a');
    if (when === 'after') held.release();
    await peer.kill();
    held.release();
    expect(await patient).toMatchObject({ previousHolderDied: false });
    expect(queueOf(cache)).toEqual([]);
  });

  test('is closed', async () => {
    const cache = openVerifiedCache();
    const held = cache.tryLock('a');
    const other = attachTo(cache);
    const waiting = other.lock('a');
    other.close();
    await expect(waiting).rejects.toMatchObject({ code: 'CLOSED' });
    held.release();
    expect(attachTo(cache).tryLock('a')).toBeDefined();
  });
});

test('100 waiting locks do not stall fs.promises', async () => {
  const cache = openVerifiedCache();
  const other = attachTo(cache);
  const held = Array.from({ length: 100 }, (_, n) => cache.tryLock(`lock${n}`));
  let granted = 0;
  const waiting = held.map(({ name }) => other.withLock(name, () => granted++));
  await sleep(30);
  await Promise.all(Array.from({ length: 20 }, () => fsPromises.stat(cache.path)));
  expect(granted).toBe(0);
  for (const lock of held) lock.release();
  await Promise.all(waiting);
  expect(granted).toBe(100);
});

test('a million names in turn do not fill the table, nor free a lock that is held', () => {
  const cache = openVerifiedCache({ size: '1MiB' });
  const other = attachTo(cache);
  other.tryLock('held');
  other.tryLock('idle').release();
  for (let n = 0; n < 1_000_000; n++) cache.tryLock(`user:${n}`).release();
  expect(cache.tryLock('held')).toBeUndefined();
  expect([other.tryLock('idle')?.name, cache.tryLock('idle')]).toEqual(['idle', undefined]);
});

test('a table full of held locks says so, and frees the slots of the dead', () => {
  const cache = openVerifiedCache({ size: '1MiB' });
  const hoarder = attachTo(cache);
  let held = 0;
  expect(codeOf(() => Array.from({ length: 600 }, () => hoarder.tryLock(`hoard${held++}`)))).toBe('NO_SPACE');
  expect(held).toBeGreaterThan(cache.limits.maxNamedLocks / 2);
  hoarder.close();
  for (let n = 0; n < 256; n++) expect(cache.tryLock(`new${n}`)).toBeDefined();
});

test('a read-modify-write of a file, from processes and threads, loses no update', async () => {
  const cache = openVerifiedCache();
  const dir = dirOf(cache);
  const file = `${dir}/count`;
  writeFileSync(file, '0');
  const peers = [...(await startPeers(3, dir)), ...(await startPeers(2, dir, { thread: true }))];
  const work = async ({ cache, fs }, file) => {
    const bump = async () =>
      fs.promises.writeFile(file, `${Number(await fs.promises.readFile(file, 'utf8')) + 1}`);
    const caller = async () => {
      for (let n = 0; n < 50; n++) await cache.withLock('file', bump);
    };
    await Promise.all([caller(), caller(), caller()]);
  };
  await Promise.all(peers.map((peer) => peer.run(work, file)));
  expect(readFileSync(file, 'utf8')).toBe('750');
  expect(cache.stats().lockRevokes).toBeGreaterThan(5);
});

test('when the segment is replaced, holders hear of it, waiters queue again, and tokens go on rising', async () => {
  vi.spyOn(process, 'emitWarning').mockImplementationOnce(() => {});
  const cache = openCache();
  const held = await attachTo(cache).lock('a');
  const { signal } = held;
  const waiting = cache.lock('a');
  const stranded = attachTo(cache)
    .lock('a')
    .catch(({ code }) => code);
  ShmCache.destroy('test', { dir: dirOf(cache) });
  expect((await waiting).token).toBeGreaterThan(held.token);
  await expect.poll(() => signal.reason?.code).toBe('SEGMENT_GONE');
  expect(await stranded).toBe('SEGMENT_GONE');
  held.release();
  expect(attachTo(cache).tryLock('a')).toBeUndefined();
});
