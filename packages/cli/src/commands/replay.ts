import { Args } from '@oclif/core';
import { formatBytes, formatCount, formatPercent } from '@shmcache/tui/format';
import { oneOf } from '../base/choice.js';
import { BaseCommand } from '../base/command.js';
import { flagOf, parseBytes, POLICIES, sizeFlag } from '../base/flags.js';
import { UsageError } from '../errors/command-error.js';
import { printMessage } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { interruptibly } from '../process/interrupt.js';
import { analyze } from '../replay/analysis.js';
import { type LoadedTrace, type LoadOptions, loadTrace } from '../replay/load.js';
import { LEAST_MEMORY_BYTES, memoryBounds } from '../replay/memory.js';
import { formatReport } from '../replay/report.js';
import { countFlag, layoutFlags, listOf, parseCount, sizeRangeFlag, traceOptions } from '../trace/flags.js';
import { warningLines } from '../trace/reading.js';
import { openTrace, type Trace } from '../trace/trace.js';

function parseMemory(text: string): number {
  const bytes = parseBytes(text);
  if (bytes >= LEAST_MEMORY_BYTES) return bytes;
  throw new UsageError(`"${text}" is less than the ${formatBytes(LEAST_MEMORY_BYTES)} that a replay needs`);
}

export default class Replay extends BaseCommand {
  static override summary = 'Find out how big a segment should be, from a trace of requests.';

  static override description = `Runs the trace through the real engine at each size and policy, in temporary segments, and draws the miss-ratio curve. Beside each result stands an exact LRU with as many entries as the segment held at its peak. It ends with the misses by key prefix, and the size past which more memory gains little.

A trace is a recording from "shmcache record", a log in JSON Lines or logfmt, an access log, the output of Redis's MONITOR or memcached's watch, delimited text with a column of keys, or one key a line. It may be compressed with gzip or zstd. A get that misses is followed by a set.`;

  static override examples = [
    {
      description: 'Size the segment of a running application:',
      command: 'shmcache record app --duration 5m | shmcache replay -',
    },
    { description: 'Try sizes up to the one that holds every key:', command: 'shmcache replay keys.txt.gz' },
    {
      description: 'Merge the logs of several workers:',
      command: 'shmcache replay app-0.log app-1.log --key-column cache.id',
    },
    {
      description: 'Compare two sizes, with values of 2 KiB:',
      command: 'shmcache replay keys.txt --size 64MiB,256MiB --policy s3fifo --value-size 2KiB',
    },
    {
      description: 'Take keys and sizes from columns:',
      command: 'shmcache replay access.csv --key-column path --size-column length',
    },
    {
      description: 'Replay the start of a trace from a pipe:',
      command: 'zstd -dc cluster52.0.zst | shmcache replay - --limit 10m',
    },
  ];

  static override args = {
    trace: Args.string({
      description: 'The files of the trace, or - for standard input.',
      required: true,
      multiple: true,
    }),
  };

  static override flags = {
    size: flagOf(
      '<size,...>',
      listOf(parseBytes),
    )({
      summary: 'The sizes to try. Default: doublings, up to one that evicts nothing.',
    }),
    policy: flagOf(
      '<policy,...>',
      listOf(oneOf(POLICIES)),
    )({ summary: 'Any of s3fifo, fifo and none. Default: s3fifo,fifo, or none if that was recorded.' }),
    'value-size': sizeRangeFlag({
      summary: 'The size of every value, or a range to spread the keys over. Default: the trace’s, else 100.',
    }),
    'zone-size': sizeFlag({ summary: 'The unit of eviction.' }),
    'lru-entries': flagOf(
      '<count,...>',
      listOf(parseCount),
    )({
      summary: 'Also run the exact LRU with these numbers of entries.',
    }),
    memory: flagOf(
      '<size>',
      parseMemory,
    )({
      summary:
        'Past this much for the trace and a segment, replay a sample of the keys. Default: 2GiB, or half of what there is.',
    }),
    limit: countFlag({ summary: 'Read only this many requests.', helpGroup: 'TRACE' }),
    ...layoutFlags,
  };

  readonly #progress = new Progress();

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Replay);
    const { traceBytes, segmentBytes } = memoryBounds(flags.memory);
    const trace = await openTrace(args.trace, traceOptions(flags));
    const loaded = await this.#load(trace, args.trace.includes('-'), {
      memoryBytes: traceBytes,
      limit: flags.limit,
    });

    await interruptibly(async (signal) => {
      const report = await analyze(trace.name, loaded, {
        sizes: flags.size?.toSorted((a, b) => a - b),
        policies: flags.policy,
        zoneSize: flags['zone-size'],
        lruEntries: flags['lru-entries'] ?? [],
        dir: flags.dir,
        segmentBytes,
        signal,
        onProgress: ({ size, policy }, share) =>
          this.#progress.update(
            () => `Replaying ${formatBytes(size)}, ${policy}: ${formatPercent(share, 0)}`,
          ),
      }).finally(() => this.#progress.done());
      this.report(report, () => formatReport(report, process.stdout.columns || 80));
      // A script may never look at that field.
      if (this.jsonEnabled()) for (const line of warningLines(report.warnings)) printMessage(line);
    });
  }

  /** A recorder at the other end of a pipe shows its own progress, and Ctrl-C is meant for it. */
  async #load(trace: Trace, isPiped: boolean, options: LoadOptions): Promise<LoadedTrace> {
    if (!isPiped || !trace.recording) {
      const onProgress = (count: number): void =>
        this.#progress.update(() => `Reading: ${formatCount(count)} requests`);
      return loadTrace(trace, { ...options, onProgress });
    }
    const wait = (): void => printMessage('Replaying what was recorded. Ctrl-C again stops that too.');
    process.once('SIGINT', wait);
    return loadTrace(trace, options).finally(() => process.off('SIGINT', wait));
  }
}
