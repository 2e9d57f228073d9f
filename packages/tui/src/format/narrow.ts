// The narrow style of each format, under the short names that the monitor's many cells use.

import { formatBytes } from '@shmcache/core/format';
import { formatCount, formatPercent, formatRate } from './numbers.js';
import { formatDuration } from './time.js';

export const bytes = (value: number): string => formatBytes(value, 'narrow');
export const count = (value: number | undefined): string => formatCount(value, 'narrow');
export const duration = (ms: number | undefined): string => formatDuration(ms, 'narrow');
export const percent = (ratio: number | undefined): string => formatPercent(ratio, 'narrow');
export const rate = (perSecond: number | undefined): string => formatRate(perSecond, 'narrow');
