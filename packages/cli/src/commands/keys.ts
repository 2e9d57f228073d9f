import { Flags } from '@oclif/core';
import { BaseCommand } from '../base/command.js';
import { prefixFlag, segmentArg, wholeNumberFlag } from '../base/flags.js';
import { inBatches } from '../output/batches.js';
import { writeOut } from '../output/print.js';
import { attachToRead, warnOfPattern } from '../segment/attach.js';
import { KEY_ORDERS, keyLines } from '../views/keys.js';

export default class Keys extends BaseCommand {
  static override summary = 'List keys.';
  static override description = `Keys come one a line, in no order unless sorted, with control characters escaped; --json gives them exactly. Listing stalls no writer, and takes constant memory unless --sort is given without --limit.`;
  static override examples = [
    { description: 'List the keys that start with "user:":', command: 'shmcache keys app --prefix user:' },
    {
      description: 'Show the ten largest values:',
      command: 'shmcache keys app --long --sort size --limit 10',
    },
  ];
  static override args = { segment: segmentArg };
  static override flags = {
    prefix: prefixFlag,
    long: Flags.boolean({
      char: 'l',
      summary: 'Show type, size, time to live, heat (recent uses, 0 to 3) and tags.',
    }),
    sort: Flags.option({ options: KEY_ORDERS })({ summary: 'Largest, hottest or soonest to expire first.' }),
    limit: wholeNumberFlag({ summary: 'Stop after this many keys.' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Keys);
    const cache = attachToRead(args.segment, flags);
    for (const batch of inBatches(keyLines(cache, { ...flags, json: this.jsonEnabled() })))
      await writeOut(batch);
    warnOfPattern(cache, flags.prefix);
  }
}
