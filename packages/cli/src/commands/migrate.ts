import { Flags } from '@oclif/core';
import { type MigrateOptions, type MigrationProgress, type MigrationResult, ShmCache } from '@shmcache/core';
import { countOf, formatBytes, formatCount } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { geometryOptions, POLICIES, segmentArg, sizeFlag, wholeNumberFlag } from '../base/flags.js';
import { CommandError } from '../errors/command-error.js';
import { reportFailure } from '../output/failure.js';
import { Progress } from '../output/progress.js';
import { interruptibly } from '../process/interrupt.js';
import { attachToRead, segmentFailure } from '../segment/attach.js';
import { describeProgress } from '../views/migration.js';

export default class Migrate extends BaseCommand {
  static override summary = 'Give a segment another size, policy or format, while it is in use.';
  static override aliases = ['resize'];
  static override description = `"resize" is another name for it. It builds a new segment beside the old, so the directory needs room for both. Workers go on meanwhile, and lose no write. A smaller segment keeps the most used entries and then the newest, and the result says how many were dropped.

If it fails or is interrupted, nothing has changed. The exit status is 3 if the entries do not fit under the policy none (FULL), if a process that cannot follow has the segment open (SEGMENT_IN_USE), or if format 1 would lose tags or the policy none (FORMAT_TOO_OLD).`;
  static override examples = [
    { description: 'Grow a segment:', command: 'shmcache resize app --size 1GiB' },
    { description: 'Stop evicting sessions:', command: 'shmcache migrate sessions --policy none' },
    { description: 'Upgrade to the newest format:', command: 'shmcache migrate app' },
    { description: 'Prepare a rollback to shmcache 1.0:', command: 'shmcache migrate app --format 1' },
  ];
  static override args = { segment: segmentArg };
  static override flags = {
    size: sizeFlag({ summary: 'The size of the whole segment, from 1MiB. Default: as it is.' }),
    'zone-size': sizeFlag({ summary: 'The unit of eviction. Default: as it is, or from a new size.' }),
    buckets: wholeNumberFlag({ summary: 'Chains in the hash table. Default: as it is, or from a new size.' }),
    'lock-stripes': wholeNumberFlag({
      summary: 'Locks that the buckets share: a power of two. Default: as it is, or from a new size.',
    }),
    policy: Flags.option({ options: POLICIES })({
      summary: 'What to evict. With none, a write that finds no room fails instead. Default: as it is.',
    }),
    format: Flags.option({ options: ['1', '2'] as const })({
      summary: 'Choose 1 while shmcache 1.0 must be able to open the segment. Default: 2, whatever it was.',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Migrate);
    const { segment: name } = args;
    const location = { dir: flags.dir, owner: flags.owner };
    await interruptibly(async (signal) => {
      try {
        const result = await migrateWithProgress(name, { ...location, ...geometryOptions(flags), signal });
        const cache = attachToRead(name, location);
        const { path, format, geometry } = cache;
        this.reportChange({ name, path, format, ...geometry, ...result }, summarize(cache, result));
      } catch (error) {
        if (error !== signal.reason) throw segmentFailure(name, location, error);
        // Not thrown, since the signal ends the process first.
        const interrupted = new CommandError('INTERRUPTED', 'Interrupted. Nothing has changed.');
        reportFailure(interrupted, { json: this.jsonEnabled() });
      }
    });
  }
}

function migrateWithProgress(name: string, options: MigrateOptions): Promise<MigrationResult> {
  const progress = new Progress();
  const onProgress = (state: MigrationProgress): void =>
    progress.update(() => {
      const { pid } = state.migrator;
      return `${pid === process.pid ? 'Migrating' : `Waiting for pid ${pid} to migrate`} ${describeProgress(state)}`;
    });
  return ShmCache.migrate(name, { ...options, onProgress }).finally(() => progress.done());
}

function summarize(
  { name, format, geometry }: ShmCache,
  { copied, dropped, pauseMs }: MigrationResult,
): string {
  const shape = `${formatBytes(geometry.size)}, policy ${geometry.policy}, format ${format}`;
  const loss = dropped > 0 ? `dropped ${formatCount(dropped)} that did not fit` : 'dropped none';
  const pause = `Writers waited at most ${pauseMs} ms.`;
  return `Migrated "${name}" to ${shape}: copied ${countOf(copied, 'entry', 'entries')} and ${loss}. ${pause}`;
}
