import { ShmCache } from 'shmcache';
import { expect, test, vi } from 'vitest';
import { type PeerContext, startBarePeer } from '../support/peers.js';
import { openCache, tempDir } from '../support/segments.js';
import { LONG_WAIT } from '../support/waiting.js';

function attachMany(self: PeerContext, dir: string, count: number): void {
  const handles = Array.from({ length: count }, () => self.ShmCache.attach('test', { dir }));
  for (const handle of handles) handle.increment('attached');
  self.state.handles = handles;
}

function resourcesOf({ require }: PeerContext) {
  const { readdirSync, readFileSync } = require('node:fs');
  const mappings: string[] = readFileSync('/proc/self/maps', 'utf8').trim().split('\n');
  return {
    descriptors: readdirSync('/proc/self/fd').length,
    threads: readdirSync('/proc/self/task').length,
    segmentMappings: mappings.filter((line) => line.includes('.shmcache')).length,
    mappings: mappings.length,
  };
}

test('the 257th attachment gets a clear error until a slot is free, and readers need none', async () => {
  const dir = tempDir();
  const first = openCache({ dir });
  expect(first.limits.maxAttachments).toBe(256);
  const peer = startBarePeer();
  await peer.run(attachMany, dir, 255);

  const full = expect.objectContaining({
    code: 'TOO_MANY_ATTACHMENTS',
    message: expect.stringContaining('256'),
  });
  expect(() => openCache({ dir })).toThrow(full);
  expect(openCache({ dir, readOnly: true }).get('attached')).toBe(255);

  first.close();
  const cache = openCache({ dir });
  expect(() => openCache({ dir })).toThrow(full);

  await peer.kill();
  await startBarePeer().run(attachMany, dir, 255);
  expect([cache.get('attached'), cache.stats().sets]).toEqual([510, 510]);
});

test('a segment of 128 MiB takes more', async () => {
  const dir = tempDir();
  const cache = openCache({ dir, size: '128MiB' });
  await startBarePeer().run(attachMany, dir, 300);
  expect([cache.limits.maxAttachments, cache.get('attached')]).toEqual([1024, 300]);
});

test(
  '10,000 cycles of open and close leak no descriptor, mapping, thread or slot',
  { timeout: 300_000 },
  async () => {
    const dir = tempDir();
    const cache = openCache({ dir, size: '1MiB' });
    const peer = startBarePeer();
    const cycle = async ({ ShmCache, sleep }: PeerContext, dir: string, cycles: number) => {
      for (let turn = 0; turn < cycles; turn++) {
        const cache = ShmCache.open('test', { dir, nearCache: turn % 4 === 0 ? { max: 10 } : undefined });
        cache.increment('cycles');
        cache.close();
        if (turn % 10 === 0) ShmCache.attach('test', { dir, readOnly: true }).close();
        // V8 keeps whatever has a WeakRef, as each handle does, until the running job ends.
        if (turn % 100 === 0) await sleep(0);
      }
    };
    await peer.run(cycle, dir, 10);
    const { mappings, ...before } = await peer.run(resourcesOf);
    await peer.run(cycle, dir, 10_000);

    // A thread that has been joined may still be listed for a moment.
    const settled = async () =>
      expect((await peer.run(resourcesOf)).threads).toBeLessThanOrEqual(before.threads);
    await vi.waitFor(settled, LONG_WAIT);
    const after = await peer.run(resourcesOf);
    expect(after).toMatchObject({ descriptors: before.descriptors, segmentMappings: 0 });
    // V8's heap adds some. A leak in only the read-only cycles would add 1,000.
    expect(after.mappings - mappings).toBeLessThan(300);
    expect(cache.inspect().attachments).toHaveLength(1);
    expect([cache.get('cycles'), cache.stats().sets]).toEqual([10_010, 10_010]);
  },
);

test('a handle that is never closed frees its slot, descriptor and mapping when it is collected', async () => {
  const dir = tempDir();
  const cache = openCache({ dir });
  const peer = startBarePeer({ nodeFlags: ['--expose-gc'] });
  const { descriptors } = await peer.run(resourcesOf);
  await peer.run(({ ShmCache }, dir) => {
    for (const options of [{}, { nearCache: { max: 10 } }]) {
      const forgotten = ShmCache.open('test', { dir, ...options });
      forgotten.increment('count');
      forgotten.get('count');
    }
  }, dir);

  const collected = async () => (await peer.run(() => gc!()), cache.inspect().attachments.length === 1);
  await vi.waitUntil(collected, LONG_WAIT);
  expect(await peer.run(resourcesOf)).toMatchObject({ descriptors, segmentMappings: 0 });
  expect([cache.stats().sets, ShmCache.list({ dir })[0]?.attachments]).toEqual([2, 1]);
});
