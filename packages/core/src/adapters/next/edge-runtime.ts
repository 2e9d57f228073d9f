// Stands in for runtime.ts on the Edge runtime, which cannot load the engine or any module of Node's. Next.js bundles
// the handlers into middleware and Edge routes, but gives those the `cacheHandler` of the server that they run in.
import type * as runtime from './runtime.js';

const nothing = (): Promise<undefined> => Promise.resolve(undefined);

export const makeCacheHandler: typeof runtime.makeCacheHandler = () =>
  class {
    get = (): Promise<null> => Promise.resolve(null);
    set = nothing;
    revalidateTag = nothing;
    resetRequestCache(): void {}
  };

export const makeUseCacheHandler: typeof runtime.makeUseCacheHandler = () => ({
  get: nothing,
  set: nothing,
  refreshTags: nothing,
  getExpiration: () => Promise.resolve(0),
  updateTags: nothing,
});
