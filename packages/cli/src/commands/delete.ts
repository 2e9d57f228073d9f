import { Args, Flags } from '@oclif/core';
import { quote } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { segmentArg } from '../base/flags.js';
import { EXIT, UsageError } from '../errors/command-error.js';
import { patternHint } from '../errors/pattern.js';
import { printMessage } from '../output/print.js';
import { attachToWrite } from '../segment/attach.js';

export default class Delete extends BaseCommand {
  static override summary = 'Delete keys, and print how many went.';
  static override description =
    'The exit status is 1 if any KEY matched nothing. The others are deleted all the same.';
  static override examples = [
    { description: 'Delete two keys:', command: 'shmcache delete app user:42 user:43' },
    {
      description: 'Delete every key that starts with "session:":',
      command: 'shmcache delete app --prefix session:',
    },
  ];
  static override args = {
    segment: segmentArg,
    key: Args.string({ description: 'The keys, or their prefixes.', required: true, multiple: true }),
  };
  static override flags = {
    prefix: Flags.boolean({
      summary: 'Take each KEY as a prefix, and delete every key that starts with it.',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Delete);
    // Most likely a shell variable that was never set.
    if (flags.prefix && args.key.includes('')) {
      throw new UsageError('An empty prefix matches every key. To delete them all, use "shmcache clear".');
    }
    const cache = attachToWrite(args.segment, flags);
    const keys = [...new Set(args.key)];
    // A key that is too long fails here, before anything has been deleted.
    for (const key of keys) cache.locate(key);

    const counts = keys.map((key) => (flags.prefix ? cache.deleteByPrefix(key) : Number(cache.delete(key))));
    const deleted = counts.reduce((total, count) => total + count, 0);
    const missing = keys.filter((_, index) => counts[index] === 0);
    if (missing.length > 0) process.exitCode = EXIT.no;
    this.report({ deleted, missing }, () => [String(deleted)]);
    for (const key of this.jsonEnabled() ? [] : missing) {
      printMessage(
        `shmcache: There is no key ${flags.prefix ? 'starting with ' : ''}${quote(key)} in "${cache.name}".${patternHint(key)}`,
      );
    }
  }
}
