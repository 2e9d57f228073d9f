// What `shmcache/testing` switches on: a private directory for this thread's segments, and a clock of its own.
import { createHash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join, sep } from 'node:path';

export interface Isolation {
  /** An absolute path. */
  dir: string;
  /** Milliseconds since 1970. It may be set back. */
  now: () => number;
}

interface Closable {
  close(): void;
}

/** On the global object, because test runners and hot reloading load several copies of the library. */
const STATE = Symbol.for('shmcache.isolation');
const global = globalThis as { [STATE]?: { current?: Isolation | undefined; handles: Set<Closable> } };

export function setIsolation(isolation: Isolation | undefined): void {
  (global[STATE] ??= { handles: new Set() }).current = isolation;
}

export function currentIsolation(): Isolation | undefined {
  return global[STATE]?.current;
}

/** An application that names its own directory must not reach it from a test either. */
export function isolatedDirectory({ dir }: Isolation, named: string | undefined): string {
  if (named === undefined) return dir;
  if ((named + sep).startsWith(dir + sep)) return named;
  const standIn = join(dir, createHash('sha256').update(named).digest('hex').slice(0, 16));
  mkdirSync(standIn, { recursive: true });
  return standIn;
}

/** Returns the function that forgets it again. */
export function trackIsolated(handle: Closable): () => void {
  const handles = global[STATE]?.handles;
  handles?.add(handle);
  return () => void handles?.delete(handle);
}

export function closeIsolated(): void {
  for (const handle of global[STATE]?.handles ?? []) handle.close();
}
