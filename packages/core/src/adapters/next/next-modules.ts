// All that is borrowed from the app's Next.js, which has no public name for any of it. Each may be missing, and the
// handlers then do more work, but serve nothing wrong.
import type { AsyncLocalStorage } from 'node:async_hooks';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import type { CacheHandler, HandlerContext, UseCacheHandler } from './contract.js';
import { warn } from './warnings.js';

/** Next.js's default `cacheMaxMemorySize`, which it does not tell a handler of `'use cache'`. */
const OWN_MEMORY_BYTES = 50 * 2 ** 20;

interface Modules {
  'lib/incremental-cache/file-system-cache': { default: new (context: object) => CacheHandler };
  'lib/cache-handlers/default': { createDefaultCacheHandler(maxBytes: number): UseCacheHandler };
  'app-render/work-unit-async-storage.external': {
    workUnitAsyncStorage: AsyncLocalStorage<{ type: string }>;
  };
}

const loaded = new Map<string, unknown>();

function load<Name extends keyof Modules>(name: Name, serverDistDir?: string): Modules[Name] | undefined {
  if (!loaded.has(name)) {
    loaded.set(name, undefined);
    // The server's script is Next.js's own, or lies beside it.
    const places = [join(serverDistDir ?? '.', 'app.js'), process.argv[1] ?? 'app.js'];
    let failure: unknown;
    for (const place of places) {
      try {
        loaded.set(name, createRequire(resolve(place))(`next/dist/server/${name}`));
        return loaded.get(name) as Modules[Name];
      } catch (error) {
        failure = error;
      }
    }
    warn(`shmcache does without Next.js's ${name}`, failure);
  }
  return loaded.get(name) as Modules[Name] | undefined;
}

/** The `cacheHandler` that Next.js would have used. It alone knows the layout of a build's files. */
export function ownCacheHandler(context: HandlerContext, overrides?: object): CacheHandler | undefined {
  if (context.fs === undefined || context.serverDistDir === undefined) return undefined;
  const module = load('lib/incremental-cache/file-system-cache', context.serverDistDir);
  return module && new module.default({ revalidatedTags: [], ...context, ...overrides });
}

/** The handler of `'use cache'` that Next.js would have used. */
export function ownUseCacheHandler(): UseCacheHandler | undefined {
  return load('lib/cache-handlers/default')?.createDefaultCacheHandler(OWN_MEMORY_BYTES);
}

/** Whether what is read now goes into one response, and into nothing that will be cached in turn. */
export function isReadForOneResponse(): boolean {
  const storage = load('app-render/work-unit-async-storage.external')?.workUnitAsyncStorage;
  return storage?.getStore()?.type === 'request';
}
