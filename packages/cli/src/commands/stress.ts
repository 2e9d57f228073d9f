import { Args } from '@oclif/core';
import { quote } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { EXIT } from '../errors/command-error.js';
import { confirm } from '../output/confirm.js';
import { printMessage } from '../output/print.js';
import { interruptibly } from '../process/interrupt.js';
import { attachToWrite } from '../segment/attach.js';
import { stressFlags } from '../stress/flags.js';
import { makePlan } from '../stress/plan.js';
import { formatRun, formatScaling } from '../stress/report.js';
import { loadMonitor, runSeries, summarizeSeries } from '../stress/series.js';

export default class Stress extends BaseCommand {
  static override summary = 'Load a segment from several processes, and check every value that is read.';

  static override description = `Forks workers that start together, and reports throughput, hit ratio and sampled latency. Each value that a worker reads is checked against a checksum of its key, and the segment is verified at the end. The exit status is 1 if either check fails.

Without a segment it uses a temporary one. On an existing segment it evicts data, so it asks first. Ctrl-C ends the run and prints the results so far.`;

  static override examples = [
    { description: 'Five seconds of 90% gets from two processes:', command: 'shmcache stress' },
    {
      description: 'See how a production shape scales:',
      command: 'shmcache stress --workload cluster52 --workers 1,2,4',
    },
    {
      description: 'Send a trace through a segment that is too small for it:',
      command: 'shmcache stress --trace keys.txt.gz --size 8MiB',
    },
    {
      description: 'Kill workers while they write:',
      command: 'shmcache stress --workers 4 --reads 50% --kill-every 50ms --kills 100',
    },
    { description: 'Watch the ring turn:', command: 'shmcache stress --watch --keys 1m --value-size 50-500' },
  ];

  static override args = {
    segment: Args.string({ description: 'An existing segment. Default: a temporary one.' }),
  };

  static override flags = stressFlags;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Stress);
    process.title = 'shmcache stress';
    const plan = makePlan(flags, args.segment);
    const existing = args.segment === undefined ? undefined : attachToWrite(args.segment, flags);
    if (existing) {
      const target = `${quote(existing.name)} with test entries`;
      const harm =
        existing.geometry.policy === 'none' ? 'leave no room for its own writes' : 'evict its data';
      await confirm(`fill ${target}, which may ${harm}`, flags);
      if (flags.yes) printMessage(`Filling ${target}, which may ${harm}.`);
    }
    const monitor = flags.watch ? await loadMonitor() : undefined;

    await interruptibly(async (signal) => {
      const runs = await runSeries({ plan, existing, dir: flags.dir, owner: flags.owner, monitor, signal });
      const [first, ...others] = runs;
      if (!first) return;
      if (runs.some((run) => run.badValues > 0 || !run.verified)) process.exitCode = EXIT.no;
      if (plan.workerCounts.length === 1) this.report(first, () => formatRun(first));
      else this.report(summarizeSeries(runs), () => formatScaling([first, ...others]));
    });
  }
}
