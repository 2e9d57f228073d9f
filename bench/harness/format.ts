import type { Figure, Target, Unit } from './figures.js';

function significant(value: number): string {
  return value.toLocaleString('en-US', { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
}

function formatNs(ns: number): string {
  if (ns >= 1e6) return `${significant(ns / 1e6)} ms`;
  return ns >= 1e3 ? `${significant(ns / 1e3)} µs` : `${significant(ns)} ns`;
}

function formatRate(perSecond: number): string {
  const rate = perSecond >= 1e6 ? `${significant(perSecond / 1e6)}M` : `${significant(perSecond / 1e3)}k`;
  return `${rate}/s (${formatNs(1e9 / perSecond)})`;
}

export const formatRatio = significant;

const FORMATS: Record<Unit, (value: number) => string> = {
  'per second': formatRate,
  ns: formatNs,
  entries: (entries) => entries.toLocaleString('en-US'),
  'miss ratio': (share) => `${(share * 100).toFixed(2)}%`,
  times: (ratio) => `${significant(ratio)}×`,
};

export function formatFigure(figure: Figure, unit: Unit): string {
  return 'skipped' in figure ? figure.skipped : FORMATS[unit](figure.value);
}

export function formatTarget(target: Target | undefined): string {
  return target ? `${target.is} ${target.ratio}` : '';
}
