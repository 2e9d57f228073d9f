import { rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { type OpenOptions, ShmCache } from 'shmcache';
import { makeDiskDir, makeTempDir } from './system.js';

/** A segment directory that goes when the running test ends. */
export function tempDir(): string {
  const dir = makeTempDir();
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** Likewise, on a disk. */
export function diskDir(): string {
  const dir = makeDiskDir();
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

/** A handle on the segment `test`, closed when the running test ends. */
export function openCache<V = unknown>(options: OpenOptions = {}): ShmCache<V> {
  const cache = ShmCache.open<V>('test', { size: '4MiB', ...options, dir: options.dir ?? tempDir() });
  onTestFinished(() => cache.close());
  return cache;
}

/** As `openCache`, and the test fails unless the segment is sound at its end. */
export function openVerifiedCache<V = unknown>(options: OpenOptions = {}): ShmCache<V> {
  const cache = openCache<V>(options);
  onTestFinished(() => expect(cache.verify().problems).toEqual([]));
  return cache;
}

export const dirOf = (cache: ShmCache): string => dirname(cache.path);

/** Another handle on the same segment. */
export function attachTo<V = unknown>(cache: ShmCache, options: OpenOptions = {}): ShmCache<V> {
  const other = ShmCache.attach<V>(cache.name, { dir: dirOf(cache), ...options });
  onTestFinished(() => other.close());
  return other;
}
