// RedisTier while its segment is migrated.

import { ShmCache } from 'shmcache';
import { expect, test } from 'vitest';
import { tempDir } from '../support/segments.js';
import { eventually } from '../support/waiting.js';
import { startRedis } from './support/redis-server.js';
import { NEVER_LAPSES, openTier, startListener } from './support/tiers.js';

test.for(['this process', 'another process'])(
  'local copies are served throughout, and still invalidated, with the listener in %s',
  async (where, context) => {
    const redis = await startRedis(context);
    const dir = tempDir();
    if (where === 'another process') await startListener(redis.port, dir, NEVER_LAPSES);
    const { cache, tier, errors, read, warm } = openTier(redis.port, { dir });
    const value = { name: 'Ada' };
    for (const key of ['steady', 'during', 'after']) {
      await tier.set(key, value);
      await warm(key, value);
    }
    for (let n = 0; n < 20_000; n++) cache.set(`other:${n}`, n);

    let isDone = false;
    const migration = ShmCache.migrate('test', { dir, size: '16MiB' }).finally(() => (isDone = true));
    const write = redis.cli('SET', 'during', 'changed');
    do {
      expect(await read('steady')).toEqual({ value, from: 'segment' });
      await new Promise(setImmediate);
    } while (!isDone);
    await Promise.all([migration, write]);

    expect(cache.geometry.size).toBe(16 << 20);
    for (const key of ['steady', 'after']) expect(await read(key)).toEqual({ value, from: 'segment' });
    await redis.cli('SET', 'after', 'changed');
    for (const key of ['during', 'after'])
      await eventually(async () => expect(await tier.get(key)).toBe('changed'));
    expect([tier.listening, errors]).toEqual([where === 'this process', []]);
  },
);
