import { Args, Flags } from '@oclif/core';
import { type LocationOptions, type SegmentListing, ShmCache } from '@shmcache/core';
import type { ViewName } from '@shmcache/tui';
import { BaseCommand } from '../base/command.js';
import { durationFlag } from '../base/flags.js';
import { CommandError, UsageError } from '../errors/command-error.js';
import { directoryOf, missingDirectory } from '../segment/attach.js';

const VIEWS: ViewName[] = ['overview', 'zones', 'chains', 'locks', 'processes', 'keys'];
const MIN_INTERVAL_MS = 100;
const MAX_INTERVAL_MS = 60_000;
const MAX_PRINTED_CELLS = 1000;

/** The terminal's size; without one, what COLUMNS and LINES say. */
function printedSize(): { width: number; height: number } {
  const cells = (known: number | undefined, variable: string | undefined, otherwise: number): number =>
    Math.min(known || Number(/^\d+$/.exec(variable ?? '')?.[0]) || otherwise, MAX_PRINTED_CELLS);
  return {
    width: cells(process.stdout.columns, process.env.COLUMNS, 80),
    height: cells(process.stdout.rows, process.env.LINES, 24),
  };
}

function listSegments({ dir, owner }: LocationOptions): SegmentListing[] {
  const segments = ShmCache.list({ dir }).filter((segment) => owner === 'any' || segment.owner === owner);
  if (segments.length > 0) return segments;
  const whose = owner === 'any' ? '' : ` of uid ${owner}`;
  throw new CommandError(
    'SEGMENT_NOT_FOUND',
    missingDirectory({ dir }) ??
      `There is no segment${whose} in ${directoryOf({ dir })}. To see the monitor at work, run "shmcache stress --watch".`,
  );
}

export default class Top extends BaseCommand {
  static override summary = 'Watch a segment live: its health, zones, chains, locks, processes and keys.';

  static override description =
    'The monitor only looks: it takes no lock and moves no counter, so it works even while a stopped ' +
    'process holds a lock. Press ? in it for help, and q to quit. Without a terminal it watches for one ' +
    'interval and prints one plain frame.';

  static override examples = [
    '<%= config.bin %> top',
    '<%= config.bin %> top app --view keys --interval 250ms',
    '<%= config.bin %> top app --once --view locks',
    '<%= config.bin %> top app --json',
  ];

  static override args = {
    segment: Args.string({
      description: 'The name of the segment. Default: the only one, or one from a list.',
    }),
  };

  static override flags = {
    view: Flags.option({ options: VIEWS, summary: 'The view to start with, or to print.' })({
      default: 'overview',
    }),
    interval: durationFlag({ summary: 'The time between two frames, from 100ms to 1m. Default: 1s.' }),
    once: Flags.boolean({ summary: 'Print one plain frame and exit.' }),
    ascii: Flags.boolean({
      summary: 'Draw with ASCII only. Default: when the locale is not UTF-8.',
      allowNo: true,
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Top);
    const { dir, owner = 'any', view, interval: intervalMs, ascii } = flags;
    if (intervalMs !== undefined && (intervalMs < MIN_INTERVAL_MS || intervalMs > MAX_INTERVAL_MS)) {
      throw new UsageError('--interval must be from 100ms to 1m');
    }
    const tui = await import('@shmcache/tui');
    const live = tui.canRunMonitor() && !flags.once && !this.jsonEnabled();

    const choose = async (): Promise<string | undefined> => {
      const segments = listSegments({ dir, owner });
      if (segments.length === 1) return segments[0]?.name;
      if (live) return tui.pickSegment(segments, { ascii });
      throw new UsageError(`Name the segment to watch: ${segments.map(({ name }) => name).join(', ')}`);
    };
    const segment = args.segment ?? (await choose());
    if (segment === undefined) return;
    if (live) return tui.runMonitor({ segment, dir, owner, view, intervalMs, ascii });

    const snapshot = await tui.takeSnapshot({ segment, dir, owner, intervalMs });
    const frame = this.jsonEnabled()
      ? []
      : await tui.plainFrame(snapshot, { view, ascii, size: printedSize() });
    this.report(snapshot, () => frame);
  }
}
