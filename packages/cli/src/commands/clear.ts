import { countOf } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { segmentArg, yesFlag } from '../base/flags.js';
import { confirm } from '../output/confirm.js';
import { attachToWrite } from '../segment/attach.js';

export default class Clear extends BaseCommand {
  static override summary = 'Delete every entry of a segment.';
  static override description =
    'The segment, its counters and its named locks stay. It asks first on a terminal, and elsewhere needs --yes.';
  static override examples = [
    { description: 'Empty a segment from a script:', command: 'shmcache clear app --yes' },
  ];
  static override args = { segment: segmentArg };
  static override flags = { yes: yesFlag };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Clear);
    const cache = attachToWrite(args.segment, flags);
    await confirm(`delete the ${countOf(cache.stats().entries, 'entry', 'entries')} of ${cache.path}`, flags);
    const { entries } = cache.stats();
    cache.clear();
    this.reportChange(
      { name: cache.name, cleared: entries },
      `Cleared ${countOf(entries, 'entry', 'entries')}.`,
    );
  }
}
