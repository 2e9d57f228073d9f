import { formatComparisons } from '../../harness/table.js';
import { describeRun, type Report } from './report.js';

export function formatReport(report: Report): string {
  const comparisons = report.rows.flatMap((row) => row.comparisons);
  const tally = (['met', 'missed', 'skipped'] as const).map(
    (outcome) =>
      `${comparisons.filter(({ target, verdict }) => target && verdict === outcome).length} ${outcome}`,
  );
  const notes = report.rows.flatMap(({ name, skipped, failed }) => {
    if (failed) return `The row ${name} failed: ${failed}`;
    return skipped ? `The row ${name} was skipped: it ${skipped}.` : [];
  });
  const table = comparisons.length > 0 ? [formatComparisons(comparisons)] : [];
  const remarks = [`Targets: ${tally.join(', ')}.`, ...notes, ...describeRun(report)];
  return [...table, ...remarks.map((remark) => `- ${remark}`), ''].join('\n');
}
