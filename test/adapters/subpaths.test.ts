import { execFileSync } from 'node:child_process';
import { ShmRateLimitStore } from 'shmcache/express-rate-limit';
import { ShmSessionStore } from 'shmcache/express-session';
import { createRateLimitStore, ShmSessionStore as FastifySessionStore } from 'shmcache/fastify';
import { KeyvShm } from 'shmcache/keyv';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { openCache } from '../support/segments.js';
import { projectPath } from './support/processes.js';

test('each subpath exports its names, to import and to require alike', () => {
  const script = `
    for (const path of ['keyv', 'express-rate-limit', 'express-session', 'fastify', 'redis', 'testing']) {
      const required = require('shmcache/' + path);
      import('shmcache/' + path).then((imported) => {
        for (const name in imported) console.log(path, name, imported[name] === required[name]);
      });
    }`;
  const output = execFileSync(process.execPath, ['--no-experimental-require-module', '-e', script], {
    cwd: projectPath(''),
    encoding: 'utf8',
  });
  expect(output.trim().split('\n').sort()).toEqual([
    'express-rate-limit ShmRateLimitStore true',
    'express-session ShmSessionStore true',
    'fastify ShmSessionStore true',
    'fastify createRateLimitStore true',
    'keyv KeyvShm true',
    'redis RedisTier true',
    'testing isolateCaches true',
  ]);
});

test('the handlers for Next.js are default exports', () => {
  const script = `
    for (const path of ['next', 'next/use-cache']) {
      const required = require('shmcache/' + path);
      import('shmcache/' + path).then((imported) => {
        for (const name in imported) console.log(path, name, typeof required[name], imported[name] === required[name]);
      });
    }`;
  const output = execFileSync(process.execPath, ['--no-experimental-require-module', '-e', script], {
    cwd: projectPath(''),
    encoding: 'utf8',
  });
  expect(output.trim().split('\n').sort()).toEqual([
    'next createCacheHandler function true',
    'next default function true',
    'next/use-cache createUseCacheHandler function true',
    'next/use-cache default object true',
  ]);
});

test.each(['core', 'module'])(
  "a bundle of dist/%s for the Edge runtime has none of the handlers' engine",
  (build) => {
    const { metafile } = buildSync({
      absWorkingDir: projectPath(`dist/${build}/adapters/next`),
      entryPoints: ['index.js', 'use-cache.js'],
      ...{ bundle: true, platform: 'browser', outdir: 'unused', write: false, metafile: true },
    });
    expect(Object.keys(metafile.inputs).sort()).toEqual(['edge-runtime.js', 'index.js', 'use-cache.js']);
  },
);

test.each([
  ['keyv', (cache, options) => new KeyvShm(cache, options)],
  ['express-rate-limit', (cache, options) => new ShmRateLimitStore(cache, options)],
  ['express-session', (cache, options) => new ShmSessionStore(cache, options)],
  ['@fastify/rate-limit', createRateLimitStore],
  ['@fastify/session', (cache, options) => new FastifySessionStore(cache, options)],
])('the store for %s names a bad argument', (_, makeStore) => {
  const cache = openCache();
  expect(() => makeStore({ cache } as never)).toThrow(/cache must be a ShmCache/);
  expect(() => makeStore(cache, null as never)).toThrow(/options must be an object/);
  expect(() => makeStore(cache, { prefx: 'a' } as never)).toThrow(/no option .prefx./);
  expect(() => makeStore(cache, { prefix: 1 } as never)).toThrow(/prefix must be a string/);
  expect(() => makeStore(cache, { prefix: '' })).toThrow(/prefix must not be empty/);
});
