import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The same from bench/suite, where this is written, and from build/bench, where it runs. */
const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export function inRoot(...parts: string[]): string {
  return join(ROOT, ...parts);
}
