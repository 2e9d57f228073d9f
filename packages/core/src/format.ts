// Figures and names as people read them. The command line and the monitor use these too.
import type { LockKind } from './types.js';

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

/** `512 B`, `1.5 KiB`, `64 MiB`. */
export function formatBytes(bytes: number): string {
  let amount = bytes;
  let unit = 0;
  for (; amount >= 1023.95 && unit < BYTE_UNITS.length - 1; unit++) amount /= 1024;
  return `${Number(amount.toFixed(1))} ${BYTE_UNITS[unit]}`;
}

/** `bucket lock 5`, `ring lock`. */
export function formatLockName({ kind, index }: { kind: LockKind; index: number }): string {
  return kind === 'bucket' || kind === 'zone' ? `${kind} lock ${index}` : `${kind} lock`;
}
