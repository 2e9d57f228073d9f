// The suite: runs the rows one after another, and writes the report.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Comparison } from '../harness/figures.js';
import { exitWithUsage, parseOrExit } from '../harness/flags.js';
import { Sandbox } from '../harness/sandbox.js';
import { type Baseline, findBaseline } from './baseline.js';
import { type Options, parseOptions, usage } from './options.js';
import { findVersions, type Versions, skipReason } from './peers.js';
import { drawChart } from './report/chart.js';
import { describeMachine, type Report, type RowResult } from './report/report.js';
import { formatReport } from './report/table.js';
import { type Row, type RowContext, Skip } from './rows/row.js';

/** A row that fails is reported, and costs the others nothing. */
async function runRow(
  row: Row,
  options: Options,
  versions: Versions,
  baseline?: Baseline,
): Promise<RowResult> {
  const start = performance.now();
  const context: RowContext = {
    sandbox: new Sandbox(),
    effort: options.effort,
    tracesDir: options.tracesDir,
    baseline: baseline && { ...baseline, comparisons: [] },
    skipReason: (store) => skipReason(store, versions, options.leftOut),
  };
  const besideBaseline = (): Comparison[] =>
    context.baseline?.comparisons.map((each) => ({ ...each, work: `${row.name}: ${each.work}` })) ?? [];
  const outcome = await row.run(context).then(
    (comparisons) => ({ comparisons: [...comparisons, ...besideBaseline()], credit: row.credit }),
    (error: Error) => ({ comparisons: [], [error instanceof Skip ? 'skipped' : 'failed']: error.message }),
  );
  await context.sandbox.close();
  return { name: row.name, seconds: Math.round(performance.now() - start) / 1000, ...outcome };
}

async function runSuite(options: Options): Promise<void> {
  const { quick, effort, rows, outDir } = options;
  const baseline =
    options.baseline === undefined ? undefined : await findBaseline(options.baseline).catch(exitWithUsage);
  const startedAt = new Date().toISOString();
  const report: Report = {
    startedAt,
    quick,
    effort,
    machine: describeMachine(),
    versions: findVersions(),
    rows: [],
  };
  for (const [index, row] of rows.entries()) {
    console.error(`[${index + 1}/${rows.length}] ${row.name}: ${row.summary}`);
    report.rows.push(await runRow(row, options, report.versions, baseline));
  }
  const table = formatReport(report);
  process.stdout.write(table);
  writeFileSync(join(outDir, 'results.md'), table);
  writeFileSync(join(outDir, 'results.json'), `${JSON.stringify(report, undefined, 2)}\n`);
  writeFileSync(join(outDir, 'results.svg'), drawChart(report));
  console.error(`Wrote results.md, results.json and results.svg to ${outDir}`);
  if (report.rows.some((row) => row.failed !== undefined)) process.exitCode = 1;
}

const options = parseOrExit(() => {
  const parsed = parseOptions(process.argv.slice(2));
  // Now, rather than find out after minutes that the results have nowhere to go.
  if (!parsed.help) mkdirSync(parsed.outDir, { recursive: true });
  return parsed;
});
if (options.help) console.log(usage());
else await runSuite(options);
