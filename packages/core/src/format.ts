// Figures and names as people read them. The command line and the monitor use these too.
import type { LockKind } from './types.js';

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

/** `narrow` keeps to three significant digits, so that a column on a live screen holds still. */
export type FormatStyle = 'full' | 'narrow';

/** `512 B`, `1.5 KiB`, `64 MiB`; in the narrow style, `1.50 KiB`. */
export function formatBytes(bytes: number, style: FormatStyle = 'full'): string {
  const nextUnitFrom = style === 'narrow' ? 999.5 : 1023.95;
  let amount = bytes;
  let unit = 0;
  for (; amount >= nextUnitFrom && unit < BYTE_UNITS.length - 1; unit++) amount /= 1024;
  if (style === 'full') return `${Number(amount.toFixed(1))} ${BYTE_UNITS[unit]}`;
  return `${unit === 0 ? Math.round(amount) : toThreeDigits(amount).replace(/\.0+$/, '')} ${BYTE_UNITS[unit]}`;
}

/** `1.50`, `15.0`, `150`. */
export function toThreeDigits(amount: number): string {
  return amount.toFixed(amount < 9.995 ? 2 : amount < 99.95 ? 1 : 0);
}

/** `bucket lock 5`, `ring lock`. */
export function formatLockName({ kind, index }: { kind: LockKind; index: number }): string {
  return kind === 'bucket' || kind === 'zone' ? `${kind} lock ${index}` : `${kind} lock`;
}
