// A limit of 100 requests a minute that holds across four workers, and not 100 for each.
//
//   node docs/examples/rate-limit.js
//   curl -i localhost:3000

import cluster from 'node:cluster';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import { ShmCache } from 'shmcache';
import { ShmRateLimitStore } from 'shmcache/express-rate-limit';

if (cluster.isPrimary) {
  for (let count = 0; count < 4; count++) cluster.fork();
  cluster.on('listening', (worker, { port }) => console.log(`Worker ${worker.id} listens on port ${port}`));
} else {
  // A flood of new clients cannot evict a counter. Once the segment is full, they get an error instead.
  const limits = ShmCache.open('example-limits', { size: '8MiB', policy: 'none', migrate: true });
  const store = new ShmRateLimitStore(limits);

  express()
    .use(rateLimit({ windowMs: 60_000, limit: 100, store }))
    .get('/', (request, response) => response.json({ servedBy: process.pid }))
    .listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
}
