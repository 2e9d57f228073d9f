import { execFile } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { ShmCache } from 'shmcache';
import { expect, test } from 'vitest';
import { startBarePeer, startPeer, startPeers } from '../support/peers.js';
import { dirOf, openCache, openVerifiedCache, tempDir } from '../support/segments.js';

const LIBRARY = new URL('../../dist/core/index.js', import.meta.url);

async function runScript(dir, source) {
  writeFileSync(`${dir}/script.mjs`, `import { ShmCache } from '${LIBRARY}';\n${source}`);
  const env = { ...process.env, SHMCACHE_DIR: dir };
  return (await promisify(execFile)(process.execPath, [`${dir}/script.mjs`], { env, timeout: 50_000 }))
    .stdout;
}

test('16 workers that start at once share exactly one segment', async () => {
  const dir = tempDir();
  const peers = Array.from({ length: 16 }, () => startBarePeer());
  await Promise.all(peers.map((peer) => peer.run(() => {})));
  const race = ({ ShmCache }, dir, name) => {
    const cache = ShmCache.open(name, { dir, size: '8MiB' });
    return { id: cache.id, rank: cache.increment('workers') };
  };
  const names = ['a', 'b', 'c', 'd', 'e'];
  for (const name of names) {
    const results = await Promise.all(peers.map((peer) => peer.run(race, dir, name)));
    expect(new Set(results.map(({ id }) => id)).size).toBe(1);
    expect(new Set(results.map(({ rank }) => rank)).size).toBe(16);
  }
  expect(readdirSync(dir).sort()).toEqual(names.map((name) => `${name}.shmcache`));
});

test('cluster workers share entries, which are still there when all have been reloaded', async () => {
  const dir = tempDir();
  const script = `
    import cluster from 'node:cluster';
    if (cluster.isPrimary) {
      for (let n = 0; n < 3; n++) cluster.fork();
    } else {
      const cache = ShmCache.open('test', { size: '4MiB' });
      for (let n = 0; n < 1000; n++) cache.update('list', (list = []) => [...list.slice(-3), (list.at(-1) ?? 0) + 1]);
      cluster.worker.disconnect();
    }`;
  await runScript(dir, script);
  await runScript(dir, script);
  expect(openVerifiedCache({ dir }).get('list')).toEqual([5997, 5998, 5999, 6000]);
});

test('an open handle does not keep a process alive, but a caller that waits for a lock does', async () => {
  const cache = openCache();
  const held = cache.tryLock('a');
  const output = runScript(
    dirOf(cache),
    `const cache = ShmCache.open('test', { nearCache: { max: 1 } });
     cache.lock('a').then(() => cache.fetch('k', async () => 'done', { timeout: 1e9 })).then(console.log);
     cache.set('waiting', true);`,
  );
  await expect.poll(() => cache.has('waiting'), { timeout: 30_000 }).toBe(true);
  held.release();
  expect(await output).toBe('done\n');
  expect(cache.inspect().attachments).toHaveLength(1);
});

test('a lock stays held when nothing refers to it or its handle', async () => {
  const script = `
    import { setFlagsFromString } from 'node:v8';
    import { runInNewContext } from 'node:vm';
    import { setTimeout as sleep } from 'node:timers/promises';
    setFlagsFromString('--expose-gc');
    const observer = ShmCache.open('test');
    (() => [ShmCache.open('test').tryLock('leader'), ShmCache.open('test')])();
    // The handle that took no lock shows that collection has happened.
    while (observer.inspect().attachments.length === 3) await sleep(5).then(runInNewContext('gc'));
    console.log(observer.tryLock('leader'));`;
  expect(await runScript(tempDir(), script)).toBe('undefined\n');
});

test('processes and threads lose no increment', async () => {
  const cache = openVerifiedCache();
  const peers = [
    ...(await startPeers(2, dirOf(cache))),
    ...(await startPeers(2, dirOf(cache), { thread: true })),
  ];
  const count = ({ cache }) => {
    for (let n = 0; n < 50_000; n++) cache.increment('n');
  };
  await Promise.all(peers.map((peer) => peer.run(count)));
  expect([cache.get('n'), cache.stats().sets]).toEqual([200_000, 200_000]);
});

/** Runs in a peer. A value is its key's number repeated, then its own length, so a torn or foreign one shows. */
function churn({ cache, seededRandom }, { seed, calls, clears }) {
  const random = seededRandom(seed);
  const valueOf = (n, repeats) => `${`${n},${repeats};`.repeat(repeats)}`;
  let hits = 0;
  for (let call = 0; call < calls; call++) {
    const n = random(random(3000) + 1);
    const dice = cache.readOnly ? 99 : random(100);
    if (dice < 35) cache.set(`k${n}`, valueOf(n, 1 + random(dice ? 100 : 1500)), { ttl: random(4) ? 0 : 5 });
    else if (dice < 40) cache.delete(`k${n}`);
    else if (dice === 40 && clears && random(100) === 0) cache.clear();
    else {
      const value = cache.get(`k${n}`);
      if (value === undefined) continue;
      if (value !== valueOf(n, Number.parseInt(value.slice(value.indexOf(',') + 1))))
        throw new Error(`bad value in k${n}`);
      hits++;
    }
  }
  return hits;
}

test.each([
  { policy: 's3fifo' },
  { policy: 'fifo' },
  { policy: 's3fifo', lockStripes: 1, buckets: 256 },
  { policy: 's3fifo', zoneSize: '150KiB' },
])('no reader sees a bad value while writers evict, clear and verify: %j', async (geometry) => {
  const cache = openVerifiedCache({ size: '1MiB', ...geometry });
  const dir = dirOf(cache);
  const longWait = { lockTimeout: 30_000 };
  const writers = [
    ...(await startPeers(2, dir, longWait)),
    await startPeer(dir, { ...longWait, thread: true }),
  ];
  const reader = await startPeer(dir, { ...longWait, readOnly: true });
  let running = true;
  const writing = Promise.all(
    writers.map((peer, n) => peer.run(churn, { seed: n + 1, calls: 60_000, clears: n === 0 })),
  );
  void writing.finally(() => (running = false));
  while (running) {
    await reader.run(churn, { seed: 9, calls: 3000 });
    expect(await reader.run(({ cache }) => cache.verify().problems)).toEqual([]);
    expect(cache.verify().problems).toEqual([]);
  }
  expect(Math.min(...(await writing))).toBeGreaterThan(1000);
  expect(cache.stats().reclaims).toBeGreaterThan(cache.geometry.zones);
});

test('in format 1, values that need a whole zone are stored beside a stream of small ones', async () => {
  const cache = openVerifiedCache({ format: 1, policy: 'fifo', lockTimeout: 30_000 });
  const peers = await startPeers(2, dirOf(cache), { lockTimeout: 30_000 });
  const stream = ({ cache }) => {
    for (let n = 0; !cache.stats().clears;) {
      for (const end = n + 1000; n < end; n++) cache.set(`${process.pid}:${n}`, n);
    }
  };
  const streams = peers.map((peer) => peer.run(stream));
  await expect.poll(() => cache.stats().evictions, { timeout: 20_000 }).toBeGreaterThan(0);
  const value = Buffer.alloc(cache.limits.maxEntryBytes - 1, 7);
  for (let n = 0; n < 1000; n++) {
    cache.delete('k');
    cache.set('k', value);
  }
  const { sets, reclaims } = cache.inspect().attachments[0].counters;
  cache.clear();
  await Promise.all(streams);
  expect(sets).toBe(1000);
  expect(reclaims).toBeLessThan(3 * sets);
});

test('a handle from open outlives any run of destroys', async () => {
  const dir = tempDir();
  const peer = await startPeer(dir, { size: '1MiB' });
  let following = true;
  const follow = ({ cache }) => {
    process.emitWarning = () => {};
    const ids = new Set();
    while (ids.size < 200) ids.add((cache.increment('n'), cache.id));
  };
  const followed = peer.run(follow).finally(() => (following = false));
  while (following) {
    for (let n = 0; n < 20; n++) ShmCache.destroy('test', { dir });
    await sleep(1);
  }
  await expect(followed).resolves.toBeUndefined();
});
