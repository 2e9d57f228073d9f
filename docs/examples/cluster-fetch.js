// Four workers share one cache. However many requests want a product at once, one worker loads it.
//
//   node docs/examples/cluster-fetch.js
//   curl localhost:3000/42

import cluster from 'node:cluster';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from 'shmcache';

if (cluster.isPrimary) {
  for (let count = 0; count < 4; count++) cluster.fork();
  cluster.on('listening', (worker, { port }) => console.log(`Worker ${worker.id} listens on port ${port}`));
} else {
  const cache = ShmCache.open('example-products', { size: '16MiB' });

  createServer(async (request, response) => {
    try {
      const product = await cache.fetch(`product:${request.url}`, loadProduct, { ttl: 60_000 });
      response.end(JSON.stringify({ product, servedBy: process.pid }));
    } catch (error) {
      console.error(error);
      response.writeHead(500).end();
    }
  }).listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
}

/** Stands for a slow query. */
async function loadProduct(key) {
  console.log(`Loading ${key}`);
  await sleep(200);
  return { key, loadedBy: process.pid, loadedAt: new Date() };
}
