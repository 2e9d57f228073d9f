// shmcache/testing. Nothing else in the library imports this folder.

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ShmCache } from '../cache.js';
import { closeIsolated, setIsolation } from '../segment/isolation.js';
import { makePrivateDirectory, removeDirectory } from './private-directory.js';

/** What `isolateCaches` returns. Its functions need no `this`, so they can be given to a hook as they are. */
export interface CacheIsolation {
  /** The private directory. Give it to a child process as `SHMCACHE_DIR`. */
  readonly dir: string;
  /** Empties every segment in `dir`, as `clear` does. Their handles stay open. */
  readonly reset: () => void;
  /** Closes the handles that were opened in isolation, removes `dir`, and ends the isolation. Twice is harmless. */
  readonly restore: () => void;
}

const CURRENT = Symbol.for('shmcache.testing.current');

/** Not in this module, of which a runner's `resetModules` loads a second copy. */
const shared = globalThis as { [CURRENT]?: CacheIsolation | undefined };

/**
 * From now on, the segments that this thread opens live in a private directory, which goes at exit,
 * and expire by `Date.now()`, so that fake timers move them. A `dir` that the application names gets a stand-in there.
 * Handles that are open already are not affected. Until
 * `restore`, another call returns the same isolation.
 */
export function isolateCaches(): CacheIsolation {
  return (shared[CURRENT] ??= begin());
}

function begin(): CacheIsolation {
  const dir = makePrivateDirectory();
  // Fake timers replace Date, so it is looked up each time.
  setIsolation({ dir, now: () => Date.now() });
  const isolation: CacheIsolation = {
    dir,
    reset() {
      if (shared[CURRENT] === isolation) clearSegmentsIn(dir);
    },
    restore() {
      if (shared[CURRENT] !== isolation) return;
      shared[CURRENT] = undefined;
      closeIsolated();
      setIsolation(undefined);
      removeDirectory(dir);
    },
  };
  return isolation;
}

function clearSegmentsIn(dir: string): void {
  for (const { name } of ShmCache.list({ dir })) {
    const cache = ShmCache.attach(name, { dir });
    try {
      cache.clear();
    } finally {
      cache.close();
    }
  }
  // These stand in for the directories that the application names.
  for (const entry of readdirSync(dir, { withFileTypes: true })) {
    if (entry.isDirectory()) clearSegmentsIn(join(dir, entry.name));
  }
}
