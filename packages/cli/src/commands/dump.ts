import { Flags } from '@oclif/core';
import type { ShmCache } from '@shmcache/core';
import { linesWithRecords } from '@shmcache/core/dump-lines';
import { countOf, escapeJson, formatCount } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { prefixFlag, segmentArg } from '../base/flags.js';
import { UsageError } from '../errors/command-error.js';
import { inBatches } from '../output/batches.js';
import { wantsGzip } from '../output/compression.js';
import { checkOutputPath } from '../output/output-path.js';
import { printMessage, writeOut } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { dumpEntryPieces } from '../output/value.js';
import { gzipped, replaceFile } from '../output/whole-file.js';
import { attachToScan, warnOfPattern } from '../segment/attach.js';

export default class Dump extends BaseCommand {
  static override summary = 'Write out the entries of a segment as JSON Lines.';
  static override description = `Every key, value type, expiry and tag is kept, for "restore" to read back. It holds one value at a time and stalls no writer, so it is not a snapshot: a key that is written meanwhile comes with its old value or its new.`;
  static override examples = [
    { description: 'Save a segment, compressed:', command: 'shmcache dump app --output app.jsonl.gz' },
    {
      description: 'Copy some keys to another segment:',
      command: 'shmcache dump app --prefix user: | shmcache restore users',
    },
  ];
  static override args = { segment: segmentArg };
  static override flags = {
    prefix: prefixFlag,
    output: Flags.string({
      char: 'o',
      summary: 'Write to this file, with mode 600. An existing one is replaced only by a complete dump.',
      helpValue: '<file>',
    }),
    gzip: Flags.boolean({
      summary: 'Compress the dump. Implied by an --output that ends in .gz; one such as .zst is refused.',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Dump);
    const { output = '-' } = flags;
    const toTerminal = output === '-' && process.stdout.isTTY;
    if (toTerminal && flags.gzip)
      throw new UsageError('Compressed data is not for a terminal. Add --output.');
    const gzip = wantsGzip(output) || flags.gzip;
    const cache = attachToScan(args.segment, flags);
    checkOutputPath(output, cache.path);

    const tally = { entries: 0 };
    const text = dumpText(cache, flags.prefix, toTerminal, tally);
    const chunks = gzip ? gzipped(text) : text;
    const dumped = (): string => `Dumped ${countOf(tally.entries, 'entry', 'entries')}`;
    if (output === '-') {
      for await (const chunk of chunks) await writeOut(chunk);
      if (process.stderr.isTTY && !toTerminal && !this.jsonEnabled()) printMessage(`${dumped()}.`);
    } else {
      await replaceFile(output, chunks);
      this.reportChange({ ...tally, output }, `${dumped()} to ${output}.`);
    }
    if (tally.entries === 0) warnOfPattern(cache, flags.prefix);
  }
}

function* dumpText(
  cache: ShmCache,
  prefix: string | undefined,
  toTerminal: boolean,
  tally: { entries: number },
): Iterable<string> {
  function* pieces(): Iterable<string> {
    for (const line of linesWithRecords(cache, { prefix })) {
      if ('key' in line) {
        tally.entries++;
        yield* dumpEntryPieces(line);
      } else {
        yield `${JSON.stringify(line)}\n`;
      }
    }
  }
  const outOf = prefix ? '' : ` of about ${formatCount(cache.stats().entries)}`;
  const progress = new Progress();
  for (const batch of inBatches(pieces(), '')) {
    yield toTerminal ? escapeJson(batch) : batch;
    if (!toTerminal) progress.update(() => `Dumped ${formatCount(tally.entries)}${outOf} entries`);
  }
  progress.done();
}
