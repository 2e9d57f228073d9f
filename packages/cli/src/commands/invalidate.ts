import { Args, Flags } from '@oclif/core';
import { countOf, quote } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { segmentArg } from '../base/flags.js';
import { printMessage } from '../output/print.js';
import { attachToWrite } from '../segment/attach.js';

export default class Invalidate extends BaseCommand {
  static override summary = 'Remove every entry that has one of some tags.';
  static override description =
    'It holds at once for every process, however many entries there are. It visits none of them, so it cannot say how many went, and a tag that no entry has is no error.';
  static override examples = [
    { description: 'Drop all that shows a product:', command: 'shmcache invalidate app product:7' },
    {
      description: 'Have pages rendered again in the background:',
      command: 'shmcache invalidate app pages --stale',
    },
  ];
  static override args = {
    segment: segmentArg,
    tag: Args.string({ description: 'The tags, exactly as stored.', required: true, multiple: true }),
  };
  static override flags = {
    stale: Flags.boolean({
      summary:
        'Count the entries as just expired, so that fetch serves each for its staleTtl while it refreshes.',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Invalidate);
    const { stale = false } = flags;
    const tags = [...new Set(args.tag)];
    attachToWrite(args.segment, flags).invalidateTags(tags, { stale });
    const count = countOf(tags.length, 'tag');
    this.reportChange({ tags, stale }, stale ? `Marked ${count} as stale.` : `Invalidated ${count}.`);
    // It cannot tell whether a tag has matched, so this is said either way.
    const starred = tags.find((tag) => tag.includes('*'));
    if (starred)
      printMessage(`${quote(starred)} was taken as one tag, as it is written, and is not a pattern.`);
  }
}
