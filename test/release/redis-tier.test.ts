// During a reload, the RedisTier of a release and that of its successor share a segment and a server.
import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../adapters/support/redis-server.js';
import { NEVER_LAPSES } from '../adapters/support/tiers.js';
import { gate } from '../support/loaders.js';
import { tempDir } from '../support/segments.js';
import { LOOPBACK } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { openWith } from './support/handles.js';
import { type Build, releases } from './support/releases.js';

const KEYS = ['short', 'é'.repeat(1024), 'x'.repeat(1025), '€'.repeat(5000)];
const VALUES = ['text', { name: 'Ada', born: new Date(5) }, Buffer.from([0xff, 0]), 2n ** 70n];

async function openTierWith(build: Build, port: number, dir: string) {
  const { RedisTier } = await import(`${build.root}/dist/core/adapters/redis/index.js`);
  const client = new Redis({ host: LOOPBACK, port });
  const tier = new RedisTier(await openWith(build, { dir }), client, { maxStaleness: NEVER_LAPSES });
  onTestFinished(() => {
    tier.close();
    client.disconnect();
  });
  await eventually(() => expect(tier.serving).toBe(true));
  return { tier, client };
}

describe.each(releases)('RedisTier beside release $version', ({ released, directions }) => {
  describe.each(directions)('where $from.name listens, and $to.name joins', ({ from, to }) => {
    async function startHost(context) {
      const redis = await startRedis(context);
      const dir = tempDir();
      await openWith(released, { dir, size: '4MiB' });
      const first = await openTierWith(from, redis.port, dir);
      const second = await openTierWith(to, redis.port, dir);
      expect([first.tier.listening, second.tier.listening]).toEqual([true, false]);
      return { redis, first: first.tier, second: second.tier, client: first.client };
    }

    test('values, copies and invalidations are shared', async (context) => {
      const { redis, first, second, client } = await startHost(context);
      const remoteReads = async () =>
        /cmdstat_get:calls=\d+/.exec(await redis.cli('INFO', 'commandstats'))![0];
      for (const [index, key] of KEYS.entries()) {
        await first.set(key, VALUES[index]);
        await eventually(async () => {
          expect(await second.get(key)).toEqual(VALUES[index]);
          const before = await remoteReads();
          expect([await first.get(key), await remoteReads()]).toEqual([VALUES[index], before]);
        });
        await client.set(key, 'changed');
        await eventually(async () => expect(await second.get(key)).toBe('changed'));
      }
    });

    test("one's delete wins over the other's load, though a later load has come and gone", async (context) => {
      const { first, second, client } = await startHost(context);
      for (const key of KEYS) {
        const { loader, resolve } = gate();
        const result = first.fetch(key, loader);
        await eventually(() => expect(loader).toHaveBeenCalled());
        await second.delete(key);
        expect(await second.fetch(key, () => undefined)).toBeUndefined();
        resolve('outdated');
        expect([await result, await client.exists(key)]).toEqual(['outdated', 0]);
      }
    });

    test("one waits for the other's load", async (context) => {
      const { first, second } = await startHost(context);
      const { loader, resolve } = gate();
      const results = [first.fetch('k', loader)];
      await eventually(() => expect(loader).toHaveBeenCalled());
      results.push(second.fetch('k', loader));
      await second.get('k');
      resolve('loaded');
      expect(await Promise.all(results)).toEqual(['loaded', 'loaded']);
      expect(loader).toHaveBeenCalledOnce();
    });
  });
});
