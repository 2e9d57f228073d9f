// Markdown, padded so that it also reads in a terminal.
import type { Comparison } from './figures.js';
import { formatFigure, formatRatio, formatTarget } from './format.js';

const HEADINGS = ['work', 'shmcache', 'against', 'its figure', 'ratio', 'by round', 'target', 'result'];

export function formatTable(headings: string[], body: string[][]): string {
  const widths = headings.map((heading, column) =>
    Math.max(heading.length, ...body.map((cells) => cells[column]?.length ?? 0)),
  );
  return [headings, widths.map((width) => '-'.repeat(width)), ...body]
    .map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ')} |\n`)
    .join('');
}

function cellsOf({ work, unit, figure, against, ratio, spread, target, verdict }: Comparison): string[] {
  return [
    work,
    formatFigure(figure, unit),
    against.label,
    formatFigure(against, unit),
    ratio === undefined ? '' : formatRatio(ratio),
    spread?.map(formatRatio).join('–') ?? '',
    formatTarget(target),
    verdict === 'no target' ? '' : verdict,
  ];
}

export function formatComparisons(comparisons: Comparison[]): string {
  return formatTable(HEADINGS, comparisons.map(cellsOf));
}

/** For a standalone benchmark, which exits with 1 if it misses a target. */
export function printVerdicts(comparisons: Comparison[]): void {
  console.log(formatComparisons(comparisons));
  if (comparisons.some(({ verdict }) => verdict === 'missed')) process.exitCode = 1;
}
