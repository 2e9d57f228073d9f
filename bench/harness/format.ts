import type { Figure, Target, Unit } from './figures.js';
import { MIB } from './memory.js';

function significant(value: number): string {
  return value.toLocaleString('en-US', { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
}

export function formatNs(ns: number): string {
  if (ns >= 1e9) return `${significant(ns / 1e9)} s`;
  if (ns >= 1e6) return `${significant(ns / 1e6)} ms`;
  return ns >= 1e3 ? `${significant(ns / 1e3)} µs` : `${significant(ns)} ns`;
}

function formatRate(perSecond: number): string {
  const rate = perSecond >= 1e6 ? `${significant(perSecond / 1e6)}M` : `${significant(perSecond / 1e3)}k`;
  return `${rate}/s (${formatNs(1e9 / perSecond)})`;
}

export const formatRatio = significant;
export const formatCount = (count: number): string => Math.round(count).toLocaleString('en-US');
export const formatBytes = (bytes: number): string => `${significant(bytes / MIB)} MiB`;
const formatShare = (share: number): string => `${(share * 100).toFixed(2)}%`;

const FORMATS: Record<Unit, (value: number) => string> = {
  'per second': formatRate,
  ns: formatNs,
  entries: formatCount,
  bytes: formatBytes,
  share: formatShare,
  'miss ratio': formatShare,
  times: (ratio) => `${significant(ratio)}×`,
};

export function formatFigure(figure: Figure, unit: Unit): string {
  return 'skipped' in figure ? figure.skipped : FORMATS[unit](figure.value);
}

export function formatTarget(target: Target | undefined): string {
  return target ? `${target.is} ${target.ratio}` : '';
}
