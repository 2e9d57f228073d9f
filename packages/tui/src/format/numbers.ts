import { toThreeDigits } from '@shmcache/core/format';

/** Stands for a figure that does not exist, such as the hit ratio of no gets. */
export const NONE = '-';

const COUNT_SUFFIXES = ['', 'k', 'M', 'G', 'T', 'P'];
/** For each style, the least count that gets a suffix. */
const ABBREVIATED_FROM = { full: Infinity, short: 99_999.5, narrow: 999.5 };

/** `full` gives every digit, `short` at most six characters, and `narrow` three significant digits. */
export type CountStyle = keyof typeof ABBREVIATED_FROM;

/** `1,234,567` or `1.23M`, rounded to a whole number. */
export function formatCount(count: number | undefined, style: CountStyle = 'full'): string {
  if (count === undefined) return NONE;
  if (count < ABBREVIATED_FROM[style]) return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
  let amount = count;
  let suffix = 0;
  for (; amount >= 999.5 && suffix < COUNT_SUFFIXES.length - 1; suffix++) amount /= 1000;
  return `${toThreeDigits(amount)}${COUNT_SUFFIXES[suffix]}`;
}

/** `1 entry`, `2,000 entries`. */
export function countOf(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatCount(count)} ${count === 1 ? singular : plural}`;
}

/** As a count, but a low rate keeps one decimal. The narrow style never rounds one down to 0. */
export function formatRate(perSecond: number | undefined, style: CountStyle): string {
  if (perSecond === undefined || perSecond >= (style === 'narrow' ? 0.95 : 10))
    return formatCount(perSecond, style);
  const shown = style === 'narrow' && perSecond > 0 ? Math.max(perSecond, 0.1) : perSecond;
  return String(Number(shown.toFixed(1)));
}

/** `0.9731` as `97.3%`. The narrow style has one decimal, and shows `0%` and `100%` only when they are exact. */
export function formatPercent(ratio: number | undefined, decimals: number | 'narrow' = 1): string {
  if (ratio === undefined) return NONE;
  if (decimals !== 'narrow') return `${(ratio * 100).toFixed(decimals)}%`;
  if (ratio <= 0) return '0%';
  if (ratio >= 1) return '100%';
  return ratio < 0.0005 ? '<0.1%' : formatPercent(Math.min(ratio, 0.999));
}

/** A place in a segment's file, as a hex dump shows it. */
export function formatOffset(offset: number): string {
  return `0x${offset.toString(16)}`;
}
