import { type SegmentListing, ShmCache } from '@shmcache/core';
import { countOf } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { segmentArg, yesFlag } from '../base/flags.js';
import { EXIT } from '../errors/command-error.js';
import { confirm } from '../output/confirm.js';
import { noSuchSegment, onSegment, withUserInput } from '../segment/attach.js';

export default class Destroy extends BaseCommand {
  static override summary = 'Remove a segment.';
  static override description = `A running process that used ShmCache.open moves to a fresh, empty segment of the same name. It asks first on a terminal, and elsewhere needs --yes. The exit status is 1 if there was no such segment.`;
  static override examples = [
    { description: 'Remove a segment:', command: 'shmcache destroy app' },
    { description: 'As root, remove that of uid 1000:', command: 'shmcache destroy app --owner 1000 --yes' },
  ];
  static override args = { segment: segmentArg };
  static override flags = { yes: yesFlag };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Destroy);
    const { segment: name } = args;
    const { dir, owner } = flags;
    if (!flags.yes) {
      // Found by listing, since a damaged segment cannot be attached but must still be removable.
      const segment = withUserInput(() => ShmCache.list({ dir })).find((listed) => listed.name === name);
      if (!segment) throw noSuchSegment(name, flags, EXIT.no);
      await confirm(`remove ${segment.path}${describeUse(segment)}`, flags);
    }
    if (!onSegment(name, flags, () => ShmCache.destroy(name, { dir, owner }))) {
      throw noSuchSegment(name, flags, EXIT.no);
    }
    this.reportChange({ name, destroyed: true }, `Destroyed "${name}".`);
  }
}

function describeUse({ entries, attachments }: SegmentListing): string {
  if (entries === undefined || attachments === undefined) return '';
  return `, which has ${countOf(entries, 'entry', 'entries')} and ${countOf(attachments, 'open handle')}`;
}
