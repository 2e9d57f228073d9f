// Markdown, padded so that it also reads in a terminal.
import type { Comparison } from '../../harness/figures.js';
import { formatFigure, formatRatio, formatTarget } from '../../harness/format.js';
import { describeRun, type Report } from './report.js';

const HEADINGS = ['work', 'shmcache', 'against', 'its figure', 'ratio', 'by round', 'target', 'result'];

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

function layOut(body: string[][]): string[] {
  const widths = HEADINGS.map((heading, column) =>
    Math.max(heading.length, ...body.map((cells) => cells[column]?.length ?? 0)),
  );
  return [HEADINGS, widths.map((width) => '-'.repeat(width)), ...body].map(
    (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ')} |`,
  );
}

export function formatTable(report: Report): string {
  const comparisons = report.rows.flatMap((row) => row.comparisons);
  const tally = (['met', 'missed', 'skipped'] as const).map(
    (outcome) =>
      `${comparisons.filter(({ target, verdict }) => target && verdict === outcome).length} ${outcome}`,
  );
  const notes = report.rows.flatMap(({ name, skipped, failed }) => {
    if (failed) return `The row ${name} failed: ${failed}`;
    return skipped ? `The row ${name} was skipped: it ${skipped}.` : [];
  });
  const table = comparisons.length > 0 ? [...layOut(comparisons.map(cellsOf)), ''] : [];
  const remarks = [`Targets: ${tally.join(', ')}.`, ...notes, ...describeRun(report)];
  return [...table, ...remarks.map((remark) => `- ${remark}`), ''].join('\n');
}
