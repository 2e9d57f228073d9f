// Redis holds the value and the segment serves repeat reads. This prints the greeting each time it changes.
//
//   REDIS_URL=redis://127.0.0.1:6379 node docs/examples/redis-tier.js
//   redis-cli SET example:greeting Bonjour

import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { ShmCache } from 'shmcache';
import { RedisTier } from 'shmcache/redis';

if (!process.env.REDIS_URL) throw new Error('Set REDIS_URL to the server that this may write to.');

const cache = ShmCache.open('example-near', { size: '8MiB' });
const tier = new RedisTier(cache, new Redis(process.env.REDIS_URL), { prefix: 'example:' });

for (let shown; ; await sleep(10)) {
  const greeting = await tier.fetch('greeting', () => 'Hello', { ttl: 60_000 });
  if (greeting !== shown) console.log(greeting);
  shown = greeting;
}
