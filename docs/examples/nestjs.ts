// NestJS's cache on a segment: what one of four workers has cached, all of them serve.
//
//   npx tsc --project docs/examples
//   node build/examples/nestjs.js
//   curl -i localhost:3000/reports/daily
//   curl -X DELETE localhost:3000/reports/daily

import 'reflect-metadata';
import cluster from 'node:cluster';
import { type Cache, CACHE_MANAGER, CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { Controller, Delete, Get, Inject, Module, Param, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Keyv } from 'keyv';
import { ShmCache } from 'shmcache';
import { KeyvShm } from 'shmcache/keyv';

@Controller('reports')
@UseInterceptors(CacheInterceptor)
class ReportsController {
  constructor(@Inject(CACHE_MANAGER) private readonly cache: Cache) {}

  @Get(':name')
  read(@Param('name') name: string): object {
    return { name, computedBy: process.pid, computedAt: new Date() };
  }

  @Delete(':name')
  async forget(@Param('name') name: string): Promise<void> {
    // The interceptor's key is the request's URL.
    await this.cache.del(`/reports/${name}`);
  }
}

@Module({
  imports: [
    CacheModule.registerAsync({
      useFactory() {
        const store = new KeyvShm(ShmCache.open('example-nestjs', { size: '8MiB' }));
        // The only store: one in the worker's own memory before it would not hear of another worker's delete.
        return { stores: [new Keyv({ store, namespace: 'responses' })], ttl: 600_000 };
      },
    }),
  ],
  controllers: [ReportsController],
})
class AppModule {}

if (cluster.isPrimary) {
  for (let count = 0; count < 4; count++) cluster.fork();
  cluster.on('listening', (worker, { port }) => console.log(`Worker ${worker.id} listens on port ${port}`));
} else {
  const server = new FastifyAdapter();
  server
    .getInstance()
    .addHook('onRequest', async (_, reply) => void reply.header('x-served-by', process.pid));
  const app = await NestFactory.create(AppModule, server, { logger: ['error', 'warn'] });
  await app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
}
