// Rate limits and logins that hold across four Fastify workers.
//
//   SESSION_SECRET=$(openssl rand -hex 32) node docs/examples/fastify.js
//   curl -i localhost:3000
//   curl -c cookies -X POST localhost:3000/login/ada
//   curl -b cookies localhost:3000/me

import cluster from 'node:cluster';
import cookie from '@fastify/cookie';
import rateLimit from '@fastify/rate-limit';
import session from '@fastify/session';
import Fastify from 'fastify';
import { ShmCache } from 'shmcache';
import { createRateLimitStore, ShmSessionStore } from 'shmcache/fastify';

if (cluster.isPrimary) {
  for (let count = 0; count < 4; count++) cluster.fork();
  cluster.on('listening', (worker, { port }) => console.log(`Worker ${worker.id} listens on port ${port}`));
} else {
  // Neither segment evicts, and a flood of new clients cannot take the room that logins need.
  const options = { size: '8MiB', policy: 'none', migrate: true };
  const limits = ShmCache.open('example-fastify-limits', options);
  const sessions = ShmCache.open('example-fastify-sessions', options);

  const app = Fastify();
  await app.register(rateLimit, { store: createRateLimitStore(limits), max: 100, timeWindow: '1 minute' });
  await app.register(cookie);
  await app.register(session, {
    store: new ShmSessionStore(sessions),
    secret: process.env.SESSION_SECRET,
    saveUninitialized: false,
    cookie: { maxAge: 3_600_000, secure: 'auto' },
  });

  app.get('/', async () => ({ servedBy: process.pid }));

  // Five tries, then ten answers of 429, then 403 until the window ends.
  const loginLimit = { max: 5, ban: 10, timeWindow: '15 minutes' };
  app.post('/login/:user', { config: { rateLimit: loginLimit } }, async (request, reply) => {
    // A real login checks a password here.
    await request.session.regenerate();
    request.session.user = request.params.user;
    return reply.code(204).send();
  });

  const unlimited = { config: { rateLimit: false } };
  app.get('/me', unlimited, async ({ session }) => ({ user: session.user ?? null, servedBy: process.pid }));
  app.post('/logout', unlimited, async (request, reply) => {
    await request.session.destroy();
    return reply.code(204).send();
  });

  await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) });
}
