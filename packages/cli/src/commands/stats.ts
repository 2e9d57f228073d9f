import { Flags } from '@oclif/core';
import { formatPrometheus, type ShmCache } from '@shmcache/core';
import { BaseCommand } from '../base/command.js';
import { durationFlag, segmentArg, wholeNumberFlag } from '../base/flags.js';
import { UsageError } from '../errors/command-error.js';
import { writeOut } from '../output/print.js';
import { attachToRead } from '../segment/attach.js';
import { intervals, RATES_TITLE, ratesLine } from '../views/rates.js';
import { statsLines } from '../views/stats.js';

const EVERY_MS = { min: 10, max: 86_400_000 };

export default class StatsCommand extends BaseCommand {
  static override summary = 'Print the counters and memory use of a segment.';
  static override description = `Counters run from the creation of the segment, over all processes. With --every, each line covers one interval; with --json as well, each is a JSON object on a line of its own.`;
  static override examples = [
    { description: 'Show the totals:', command: 'shmcache stats app' },
    { description: 'Watch the rates:', command: 'shmcache stats app --every 1s' },
    { description: 'Export to Prometheus:', command: 'shmcache stats app --format prometheus > app.prom' },
  ];
  static override args = { segment: segmentArg };
  static override flags = {
    format: Flags.option({ options: ['table', 'prometheus'] as const })({ summary: 'Default: table.' }),
    every: durationFlag({ summary: 'Print rates at this interval, until interrupted.' }),
    count: wholeNumberFlag({ summary: 'Stop after this many intervals.' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(StatsCommand);
    const { format, every, count } = flags;
    if (format === 'prometheus' && (every !== undefined || this.jsonEnabled())) {
      throw new UsageError('--format prometheus goes with neither --every nor --json.');
    }
    if (count !== undefined && every === undefined) throw new UsageError('--count needs --every.');
    if (every !== undefined && (every < EVERY_MS.min || every > EVERY_MS.max)) {
      throw new UsageError('--every must be from 10ms to 1d.');
    }

    const cache = attachToRead(args.segment, flags);
    if (every !== undefined) return this.printRates(cache, every, count ?? Infinity);
    if (format === 'prometheus') return writeOut(formatPrometheus(cache));
    const stats = cache.stats();
    this.report(stats, () => statsLines(stats));
  }

  private async printRates(cache: ShmCache, everyMs: number, count: number): Promise<void> {
    let linesSinceTitle = Infinity;
    for await (const interval of intervals(cache, everyMs, count)) {
      if (this.jsonEnabled()) {
        await writeOut(`${JSON.stringify(interval)}\n`);
        continue;
      }
      // The title comes again just as it would scroll off a terminal.
      if (linesSinceTitle >= (process.stdout.rows || Infinity) - 2) {
        await writeOut(`${RATES_TITLE}\n`);
        linesSinceTitle = 0;
      }
      await writeOut(`${ratesLine(interval)}\n`);
      linesSinceTitle++;
    }
  }
}
