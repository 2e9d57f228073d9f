// Compiled by fastify-types.test.ts, and never run.
import session from '@fastify/session';
import rateLimit from '@fastify/rate-limit';
import Fastify from 'fastify';
import { ShmCache } from 'shmcache';
import { createRateLimitStore, ShmSessionStore } from 'shmcache/fastify';

declare module 'fastify' {
  interface Session {
    user: string;
  }
}

const cache = ShmCache.open('app');
await Fastify()
  .register(rateLimit, { store: createRateLimitStore(cache, { prefix: 'limits:' }) })
  .register(session, { secret: '', store: new ShmSessionStore(cache, { ttl: 1000 }) });

// @ts-expect-error -- The plugin wants the class, and makes its own instances.
export const misused: rateLimit.RateLimitPluginOptions = { store: new (createRateLimitStore(cache))({}) };
