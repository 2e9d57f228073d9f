import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** By the package's name, because this runs from build/bench. */
const ROOT = dirname(createRequire(import.meta.url).resolve('shmcache/package.json'));

export function inRoot(...parts: string[]): string {
  return join(ROOT, ...parts);
}
