import type { OpenOptions, ShmCache } from 'shmcache';
import { onTestFinished } from 'vitest';
import type { Build } from './releases.js';

/** A handle of that build, in the test's own process, on the segment `test`. It closes when the test ends. */
export async function openWith(build: Build, options: OpenOptions & { dir: string }): Promise<ShmCache> {
  const library = await import(build.library);
  const cache = library.ShmCache.open('test', options);
  onTestFinished(() => cache.close());
  return cache;
}
