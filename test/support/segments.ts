import { mkdtempSync, rmSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { type OpenOptions, ShmCache } from 'shmcache';

/** A segment directory on tmpfs that goes when the running test ends. */
export function tempDir(): string {
  const dir = mkdtempSync('/dev/shm/shmcache-test-');
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** A handle on the segment `test`, closed when the running test ends. */
export function openCache<V = unknown>(options: OpenOptions = {}): ShmCache<V> {
  const cache = ShmCache.open<V>('test', { size: '4MiB', ...options, dir: options.dir ?? tempDir() });
  onTestFinished(() => cache.close());
  return cache;
}
