import { Args } from '@oclif/core';
import type { Policy } from '@shmcache/core';
import { formatBytes, formatCount, formatPercent } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { EVICTING_POLICIES, flagOf, parseBytes, POLICIES, sizeFlag } from '../base/flags.js';
import { errorCode, UsageError } from '../errors/command-error.js';
import { InputError } from '../input/text.js';
import { printMessage } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { interruptibly } from '../process/interrupt.js';
import { record, type Recording } from '../replay/recording.js';
import { chooseSizes, replay, replayLru, type ReplayResult, type Setup } from '../replay/replay.js';
import { formatReport, type ReplayReport } from '../replay/report.js';
import { countFlag, layoutFlags, layoutOptions, listOf, parseCount, sizeRangeFlag } from '../trace/flags.js';
import { openTrace } from '../trace/trace.js';
import { DEFAULT_VALUE_SIZE } from '../trace/value-size.js';

function parsePolicy(text: string): Policy {
  const policy = POLICIES.find((name) => name === text);
  if (policy) return policy;
  throw new UsageError(`"${text}" is not one of ${POLICIES.join(', ')}`);
}

export default class Replay extends BaseCommand {
  static override summary = 'Find out how big a segment should be, from a trace of requests.';

  static override description = `Runs the trace through the real engine at each size and policy, in temporary segments, and draws the miss-ratio curve. Beside each result stands an exact LRU with as many entries as the segment held at its peak.

A trace has one key a line, or is delimited text with a column of keys, or has the layout of Twitter's cache traces, whose operations and TTLs are followed. It may be gzipped. A get that misses is followed by a set.`;

  static override examples = [
    { description: 'Try sizes up to the one that holds every key:', command: 'shmcache replay keys.txt.gz' },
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
    trace: Args.string({ description: 'The trace, or - for standard input.', required: true }),
  };

  static override flags = {
    size: flagOf(
      '<size,...>',
      listOf(parseBytes),
    )({
      summary: 'The sizes to try. Default: up to six doublings that end where every key fits, or at 1GiB.',
    }),
    policy: flagOf(
      '<policy,...>',
      listOf(parsePolicy),
    )({ summary: 'Any of s3fifo, fifo and none. Default: s3fifo,fifo.' }),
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
    limit: countFlag({ summary: 'Read only this many requests.', helpGroup: 'TRACE' }),
    ...layoutFlags,
  };

  readonly #progress = new Progress();

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Replay);
    const trace = await openTrace(args.trace, layoutOptions(flags));
    const recording = await record(trace, {
      valueSize: flags['value-size'] ?? DEFAULT_VALUE_SIZE,
      limit: flags.limit,
      onProgress: (requests) => this.#progress.update(() => `Reading: ${formatCount(requests)} requests`),
    });
    const { requests, gets, keys } = recording;
    if (gets === 0) throw new InputError(`There are no gets in ${trace.name}, so it has no miss ratio.`);

    const sizes = flags.size?.toSorted((a, b) => a - b) ?? chooseSizes(recording);
    const setups = sizes.flatMap((size) =>
      (flags.policy ?? EVICTING_POLICIES).map((policy) => ({
        size,
        policy,
        zoneSize: flags['zone-size'],
        dir: flags.dir,
      })),
    );
    await interruptibly(async (signal) => {
      const results = await this.#replayEach(recording, setups, { signal, sizesWereGiven: !!flags.size });
      const lru = [];
      for (const entries of flags['lru-entries'] ?? []) {
        lru.push({ entries, missRatio: await replayLru(recording, entries, signal) });
      }
      const floorMissRatio = await replayLru(recording, keys.length, signal);
      const report: ReplayReport = {
        trace: trace.name,
        layout: trace.layout,
        requests,
        gets,
        keys: keys.length,
        floorMissRatio,
        results,
        lru,
      };
      this.report(report, () => formatReport(report, process.stdout.columns || 80));
    });
  }

  async #replayEach(
    recording: Recording,
    setups: readonly Setup[],
    { signal, sizesWereGiven }: { signal: AbortSignal; sizesWereGiven: boolean },
  ): Promise<ReplayResult[]> {
    const results: ReplayResult[] = [];
    try {
      for (const setup of setups) {
        const label = `Replaying ${results.length + 1} of ${setups.length}: ${formatBytes(setup.size)}, ${setup.policy}`;
        const onProgress = (share: number): void =>
          this.#progress.update(() => `${label}, ${formatPercent(share, 0)}`);
        results.push(await replay(recording, setup, { signal, onProgress }));
      }
    } catch (error) {
      if (errorCode(error) !== 'NO_SPACE' || sizesWereGiven || results.length === 0) throw error;
      printMessage(
        'Larger sizes were left out for lack of space. --dir names another place for the segments.',
      );
    } finally {
      this.#progress.done();
    }
    return results;
  }
}
