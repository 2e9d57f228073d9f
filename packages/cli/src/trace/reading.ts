// How a trace was read. Every result shows it, so that a wrong reading does not go unseen.

import { countOf, formatCount, quote } from '@shmcache/tui/format';
import type { Skipped } from './sink.js';
import type { SizeRange } from './value-size.js';

export interface Reading {
  /** In words. */
  layout: string;
  firstKeys: string[];
  /** Where the values' sizes came from, or what was assumed, in words. */
  sizes: string;
  skipped: Skipped[];
  /** Signs of a misread, as sentences. */
  warnings: string[];
}

const MAX_REASONS_SHOWN = 8;

export function readingFields({ layout, firstKeys, sizes, skipped }: Reading): string[][] {
  return [
    ['Read as', layout],
    ['First keys', firstKeys.map(quote).join(', ')],
    ['Sizes', sizes],
    ['Skipped', skipped.length > 0 ? describeSkipped(skipped) : 'nothing'],
  ];
}

export function warningLines(warnings: readonly string[]): string[] {
  return warnings.map((warning) => `Warning: ${warning}`);
}

/** `5 rows: 3 POST, 2 with status 404`. */
export function describeSkipped(skipped: readonly Skipped[]): string {
  const counts = new Map<string, number>();
  for (const { reason, rows } of skipped) counts.set(reason, (counts.get(reason) ?? 0) + rows);
  const reasons = [...counts]
    .sort((a, b) => b[1] - a[1])
    .map(([reason, rows]) => `${formatCount(rows)} ${reason}`);
  const shown =
    reasons.length > MAX_REASONS_SHOWN ? [...reasons.slice(0, MAX_REASONS_SHOWN), 'and more'] : reasons;
  return `${countOf(sumOfRows(skipped), 'row')} (${shown.join(', ')})`;
}

export function sumOfRows(skipped: readonly Skipped[]): number {
  return skipped.reduce((sum, { rows }) => sum + rows, 0);
}

export function describeRange({ min, max }: SizeRange): string {
  return min === max ? countOf(min, 'byte') : `${formatCount(min)} to ${formatCount(max)} bytes`;
}
