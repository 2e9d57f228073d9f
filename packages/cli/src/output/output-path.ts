import { statSync } from 'node:fs';
import { UsageError } from '../errors/command-error.js';

/** Refuses an `--output` that is empty, or that would overwrite the segment at `segmentPath`. */
export function checkOutputPath(path: string, segmentPath: string): void {
  if (path === '') throw new UsageError('--output is empty. Name a file, or - for standard output.');
  if (path !== '-' && isSameFile(path, segmentPath))
    throw new UsageError('--output names the segment itself.');
}

function isSameFile(path: string, other: string): boolean {
  try {
    const [a, b] = [statSync(path), statSync(other)];
    return a.dev === b.dev && a.ino === b.ino;
  } catch {
    // Writing will say what is wrong with the path, if anything is.
    return false;
  }
}
