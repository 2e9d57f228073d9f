import { formatBytes, formatPercent } from '@shmcache/tui/format';

// The miss-ratio curve as text: sizes across, on a logarithmic scale, and miss ratio up.

export interface Series {
  name: string;
  /** One character. Series differ by it, not by colour. */
  mark: string;
  /** By rising size. */
  points: { size: number; missRatio: number }[];
}

const ROWS_PER_TICK = 3;
const TICKS = 4;
const HEIGHT = ROWS_PER_TICK * TICKS;
const LABEL_WIDTH = 7;
const MAX_WIDTH = 68;
const LINE = '.';
const SHARED = '#';
const TICK_STEPS = [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8];

/** Needs two sizes or more. Lines are drawn for all series, and marks over them. */
export function drawCurve(series: readonly Series[], columns: number): string[] {
  const points = series.flatMap((each) => each.points);
  const sizes = [...new Set(points.map((point) => point.size))].sort((a, b) => a - b);
  const width = Math.max(20, Math.min(MAX_WIDTH, columns - LABEL_WIDTH - 5));
  const [smallest = 1, largest = 2] = [sizes[0], sizes.at(-1)];
  const top = axisTop(Math.max(...points.map((point) => point.missRatio)));
  const xOf = (size: number): number =>
    1 + Math.round((Math.log(size / smallest) / Math.log(largest / smallest)) * (width - 2));

  const canvas = Array.from({ length: HEIGHT + 1 }, () => Array<string>(width).fill(' '));
  const plot = (x: number, missRatio: number, mark: string): void => {
    const row = canvas[HEIGHT - Math.round((missRatio / top) * HEIGHT)] ?? [];
    if (row[x] === ' ' || row[x] === LINE) row[x] = mark;
    else if (mark !== LINE && row[x] !== mark) row[x] = SHARED;
  };
  for (const { points: own, mark } of series) {
    own.forEach((point, index) => {
      const next = own[index + 1] ?? point;
      const [from, to] = [xOf(point.size), xOf(next.size)];
      plot(from, point.missRatio, mark);
      for (let x = from + 1; x < to; x++) {
        plot(x, point.missRatio + ((next.missRatio - point.missRatio) * (x - from)) / (to - from), LINE);
      }
    });
  }

  const legend = series.map(({ mark, name }) => `${mark} ${name}`);
  if (canvas.flat().includes(SHARED)) legend.push(`${SHARED} several`);
  return [
    `Miss ratio   ${legend.join('   ')}`,
    ...canvas.map((row, index) => `${axisLabel(index, top)}${row.join('')}`.trimEnd()),
    ...sizeAxis(sizes, xOf, width),
  ];
}

/** The lowest top of the axis that gives round ticks. */
function axisTop(highestRatio: number): number {
  const steps = [0.0001, 0.001, 0.01, 0.1].flatMap((scale) => TICK_STEPS.map((step) => step * scale));
  return Math.min(1, TICKS * (steps.find((step) => step * TICKS >= highestRatio) ?? 1));
}

function axisLabel(row: number, top: number): string {
  if (row % ROWS_PER_TICK !== 0) return `${' '.repeat(LABEL_WIDTH)} |`;
  const decimals = top < 0.004 ? 3 : top < 0.04 ? 2 : 1;
  return `${formatPercent(top * (1 - row / HEIGHT), decimals).padStart(LABEL_WIDTH)} +`;
}

function sizeAxis(sizes: readonly number[], xOf: (size: number) => number, width: number): string[] {
  const margin = LABEL_WIDTH + 2;
  const rule = Array<string>(width).fill('-');
  let labels = '';
  for (const size of sizes) {
    rule[xOf(size)] = '+';
    const label = formatBytes(size);
    const start = margin + xOf(size) - (label.length >> 1);
    if (start > labels.length) labels = labels.padEnd(start) + label;
  }
  return [`${' '.repeat(margin - 1)}+${rule.join('')}`, labels];
}
