// What a benchmark finds: pairs of figures, their ratio, and whether that meets its target.

export interface Measured {
  label: string;
  value: number;
  rounds: number[];
}

export type Figure = Measured | { label: string; skipped: string };

export type Unit = 'per second' | 'ns' | 'entries' | 'miss ratio' | 'times' | 'bytes' | 'share';

/** A bound on the ratio. */
export interface Target {
  is: '≥' | '>' | '≤' | '<';
  ratio: number;
}

export interface Comparison {
  work: string;
  unit: Unit;
  figure: Figure;
  against: Figure;
  /** Always `figure` divided by `against`. */
  ratio?: number;
  /** The lowest and highest ratio within one round. */
  spread?: [number, number];
  target?: Target;
  verdict: 'met' | 'missed' | 'skipped' | 'no target';
}

/** The label of a latency's own median, where that is what it is compared with. */
export const OWN_MEDIAN = 'its median';

export const atLeast = (ratio: number): Target => ({ is: '≥', ratio });
export const atMost = (ratio: number): Target => ({ is: '≤', ratio });
export const below = (ratio: number): Target => ({ is: '<', ratio });
export const AHEAD: Target = { is: '>', ratio: 1 };

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

export function figureOf(label: string, rounds: number[], summarize = median): Measured {
  const value = summarize(rounds);
  if (!Number.isFinite(value)) throw new Error(`${label} gave no figure: [${rounds.join(', ')}]`);
  return { label, value, rounds };
}

function ratiosByRound(figure: Measured, against: Measured): number[] {
  return figure.rounds.map((value, round) => value / (against.rounds[round] ?? against.value));
}

/** How many times `base` the other figure is, as a figure to compare further. */
export function growth(label: string, base: Figure, grown: Figure): Figure {
  if ('skipped' in base) return { ...base, label };
  if ('skipped' in grown) return { ...grown, label };
  return { label, value: grown.value / base.value, rounds: ratiosByRound(grown, base) };
}

function meets(ratio: number, target: Target): boolean {
  if (target.is === '≤') return ratio <= target.ratio;
  if (target.is === '<') return ratio < target.ratio;
  return target.is === '>' ? ratio > target.ratio : ratio >= target.ratio;
}

export function compare(
  work: string,
  unit: Unit,
  figure: Figure,
  against: Figure,
  target?: Target,
): Comparison {
  const pair = { work, unit, figure, against, target };
  if ('skipped' in figure || 'skipped' in against) return { ...pair, verdict: 'skipped' };
  const ratio = figure.value / against.value;
  const ratios = ratiosByRound(figure, against);
  return {
    ...pair,
    ratio,
    spread: ratios.length > 1 ? [Math.min(...ratios), Math.max(...ratios)] : undefined,
    verdict: target === undefined ? 'no target' : meets(ratio, target) ? 'met' : 'missed',
  };
}
