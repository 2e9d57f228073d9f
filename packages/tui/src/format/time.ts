import type { FormatStyle } from '@shmcache/core/format';
import { NONE } from './numbers.js';

const DAYS = { name: 'd', seconds: 86_400 };
const HOURS = { name: 'h', seconds: 3600 };
const MINUTES = { name: 'm', seconds: 60 };
const SECONDS = { name: 's', seconds: 1 };

/** `250ms`, `12.5s`, `4m 5s`, `2d`; in the narrow style, `13s`, `4m05s`, `2d00h`. */
export function formatDuration(ms: number | undefined, style: FormatStyle = 'full'): string {
  if (ms === undefined) return NONE;
  if (ms < 999.5) return `${Math.max(0, Math.round(ms))}ms`;
  if (ms < (style === 'narrow' ? 9950 : 59_950)) return `${Number((ms / 1000).toFixed(1))}s`;
  const seconds = Math.round(ms / 1000);
  if (seconds < MINUTES.seconds) return `${seconds}s`;

  const [major, minor] =
    seconds >= DAYS.seconds
      ? [DAYS, HOURS]
      : seconds >= HOURS.seconds
        ? [HOURS, MINUTES]
        : [MINUTES, SECONDS];
  const whole = `${Math.floor(seconds / major.seconds)}${major.name}`;
  const rest = Math.floor((seconds % major.seconds) / minor.seconds);
  if (style === 'narrow') return `${whole}${String(rest).padStart(2, '0')}${minor.name}`;
  return rest > 0 ? `${whole} ${rest}${minor.name}` : whole;
}

/** How long ago a wall time was. */
export function formatAge(since: number | undefined): string {
  return since === undefined ? NONE : formatDuration(Date.now() - since);
}

/** `850 ns`, `1.25 µs`: three significant digits. */
export function formatLatency(ns: number): string {
  const [divisor, unit] =
    ns >= 999.5e6 ? [1e9, 's'] : ns >= 999.5e3 ? [1e6, 'ms'] : ns >= 999.5 ? [1e3, 'µs'] : [1, 'ns'];
  return `${Number((ns / divisor).toPrecision(3))} ${unit}`;
}
