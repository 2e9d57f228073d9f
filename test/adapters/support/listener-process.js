// node listener-process.js PORT DIR MAX_STALENESS: becomes the host's listener, and tells its parent.

import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { ShmCache } from 'shmcache';
import { RedisTier } from 'shmcache/redis';

const [port, dir, maxStaleness] = process.argv.slice(2);
const cache = ShmCache.open('test', { dir, size: '4MiB' });
const client = new Redis({ host: '127.0.0.1', port: Number(port) });
const tier = new RedisTier(cache, client, { maxStaleness: Number(maxStaleness), onError() {} });

process.on('disconnect', () => process.exit());
while (!(tier.listening && tier.serving)) await sleep(5);
process.send('listening');
