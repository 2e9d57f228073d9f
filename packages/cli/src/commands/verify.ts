import { Flags } from '@oclif/core';
import { type Problem, ShmCache, type VerifyReport } from '@shmcache/core';
import { countOf, formatOffset } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { segmentArg } from '../base/flags.js';
import { errorCode, errorMessage, EXIT } from '../errors/command-error.js';
import { type Column, formatTable } from '../output/table.js';
import { attachToScan, type Location, onSegment } from '../segment/attach.js';

const COLUMNS: Column<Problem>[] = [
  { title: 'WHERE', cell: (problem) => problem.where },
  { title: 'OFFSET', cell: (problem) => formatOffset(problem.offset), align: 'right' },
  { title: 'PROBLEM', cell: (problem) => problem.message },
];

export default class Verify extends BaseCommand {
  static override summary = 'Check the structure of a segment.';
  static override description = `It is safe on a segment in use. The exit status is 0 if the segment is sound, or was made so, and 1 if not. At most 100 problems are listed.`;
  static override examples = [
    { description: 'Check a segment:', command: 'shmcache verify app' },
    { description: 'Mend one that is damaged:', command: 'shmcache verify app --repair' },
  ];
  static override args = { segment: segmentArg };
  static override flags = {
    repair: Flags.boolean({
      summary: 'Mend what is damaged. Writers wait meanwhile, and entries may be lost.',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Verify);
    const { segment: name } = args;
    const report = flags.repair
      ? onSegment(name, flags, () => ShmCache.repair(name, { dir: flags.dir, owner: flags.owner }))
      : check(name, flags);
    if (!report.ok) process.exitCode = EXIT.no;
    const { problems } = report;
    this.report(report, () => [
      ...(problems.length > 0 ? [...formatTable(problems, COLUMNS), ''] : []),
      verdict(name, report, flags.repair),
    ]);
  }
}

function check(name: string, location: Location): VerifyReport {
  try {
    return attachToScan(name, location).verify();
  } catch (error) {
    // Damage so bad that the segment does not open is a finding, not a failure to look.
    if (errorCode(error) !== 'CORRUPT') throw error;
    return {
      ok: false,
      problems: [{ where: 'header', offset: 0, message: errorMessage(error) }],
      repaired: false,
    };
  }
}

function verdict(name: string, { ok, problems }: VerifyReport, triedRepair: boolean): string {
  const found = countOf(problems.length, 'problem');
  if (ok) return problems.length === 0 ? `"${name}" is sound.` : `"${name}" had ${found}, and is sound now.`;
  const remedy = triedRepair
    ? `Replace it: shmcache destroy ${name}`
    : `To mend it: shmcache verify ${name} --repair`;
  return `"${name}" is damaged: ${found}. ${remedy}`;
}
