import { Flags } from '@oclif/core';
import { ShmCache } from '@shmcache/core';
import { formatBytes } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { creationFlags, creationOptions, segmentArg } from '../base/flags.js';
import { CommandError, errorCode } from '../errors/command-error.js';
import { printMessage } from '../output/print.js';
import { attachToWrite, closeAtExit, withUserInput } from '../segment/attach.js';

export default class Create extends BaseCommand {
  static override summary = 'Make a segment.';
  static override description =
    'All its memory is reserved at once. It lasts until it is destroyed or, in /dev/shm, until the machine restarts.';
  static override examples = [
    { description: 'Make a 256 MiB segment:', command: 'shmcache create app --size 256MiB' },
    {
      description: 'In a deploy script, for sessions that must not be evicted:',
      command: 'shmcache create sessions --size 64MiB --policy none --if-not-exists',
    },
  ];
  static override args = { segment: segmentArg };
  static override flags = {
    ...creationFlags,
    'if-not-exists': Flags.boolean({ summary: 'Succeed, and change nothing, if the segment exists.' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Create);
    const options = { dir: flags.dir, owner: flags.owner, ...creationOptions(flags) };
    try {
      this.describe(closeAtExit(withUserInput(() => ShmCache.create(args.segment, options))), true);
    } catch (error) {
      if (errorCode(error) !== 'SEGMENT_EXISTS') throw error;
      if (!flags['if-not-exists']) {
        const advice = 'Add --if-not-exists to keep it, or destroy it first.';
        throw new CommandError('SEGMENT_EXISTS', `The segment "${args.segment}" already exists. ${advice}`);
      }
      this.describe(attachToWrite(args.segment, flags), false);
    }
  }

  private describe({ name, path, format, geometry, limits }: ShmCache, created: boolean): void {
    if (this.jsonEnabled()) return this.logJson({ name, path, created, format, ...geometry, limits });
    const shape = `${formatBytes(geometry.size)}, ${geometry.policy === 'none' ? 'no eviction' : geometry.policy}, entries of up to ${formatBytes(limits.maxEntryBytes)}`;
    printMessage(`${created ? 'Created' : 'Kept the existing'} ${path}: ${shape}.`);
  }
}
