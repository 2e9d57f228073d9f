import { type SegmentListing, ShmCache } from '@shmcache/core';
import { formatAge, formatBytes, formatCount } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { CommandError } from '../errors/command-error.js';
import { printMessage } from '../output/print.js';
import { type Column, formatTable } from '../output/table.js';
import { directoryOf, missingDirectory, withUserInput } from '../segment/attach.js';

const COLUMNS: Column<SegmentListing>[] = [
  { title: 'NAME', cell: (segment) => segment.name },
  { title: 'SIZE', cell: (segment) => formatBytes(segment.size), align: 'right' },
  { title: 'ENTRIES', cell: (segment) => formatCount(segment.entries), align: 'right' },
  { title: 'ATTACHED', cell: (segment) => formatCount(segment.attachments), align: 'right' },
  { title: 'POLICY', cell: (segment) => segment.policy ?? '-' },
  { title: 'UID', cell: (segment) => String(segment.owner), align: 'right' },
  { title: 'MODE', cell: (segment) => segment.mode.toString(8).padStart(3, '0'), align: 'right' },
  { title: 'AGE', cell: (segment) => formatAge(segment.createdAt), align: 'right' },
];
const PROBLEM: Column<SegmentListing> = { title: 'PROBLEM', cell: (segment) => segment.problem ?? '' };

export default class List extends BaseCommand {
  static override summary = 'List the segments in a directory.';
  static override description =
    'A file that cannot be opened as a segment is listed too, with the reason. With --owner, only that user’s are listed. A directory that does not exist is an error.';
  static override examples = [
    { description: 'List the segments in /dev/shm:', command: 'shmcache list' },
    {
      description: 'List those in another directory, for a script:',
      command: 'shmcache list --dir /run/app --json',
    },
  ];

  async run(): Promise<void> {
    const { flags } = await this.parse(List);
    const segments = withUserInput(() => ShmCache.list({ dir: flags.dir })).filter(
      (segment) => typeof flags.owner !== 'number' || segment.owner === flags.owner,
    );
    const missing = missingDirectory(flags);
    if (missing) throw new CommandError('SYSTEM', missing);
    if (segments.length === 0 && !this.jsonEnabled()) {
      return printMessage(`There are no segments in ${directoryOf(flags)}.`);
    }
    const columns = segments.some((segment) => segment.problem) ? [...COLUMNS, PROBLEM] : COLUMNS;
    this.report(segments, () => formatTable(segments, columns));
  }
}
