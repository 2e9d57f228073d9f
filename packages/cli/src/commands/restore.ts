import { Args, Flags } from '@oclif/core';
import { type OpenOptions, ShmCache } from '@shmcache/core';
import { countOf, formatBytes, formatCount } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { creationFlags, creationOptions, segmentArg, sizeFlag } from '../base/flags.js';
import { errorCode, EXIT, UsageError } from '../errors/command-error.js';
import { MAX_TEXT_BYTES } from '../errors/limits.js';
import { promptIfTerminal } from '../input/terminal.js';
import { printMessage } from '../output/print.js';
import { creationNotes, creationOptionsFor } from '../restore/geometry.js';
import { checkDump, type DumpSummary, type Outcome, misfitError, storeDump } from '../restore/passes.js';
import { ReplayableInput } from '../restore/replayable.js';
import { attachToWrite, closeAtExit, type Location, withUserInput } from '../segment/attach.js';

const MAX_PROBLEMS_SHOWN = 10;

export default class Restore extends BaseCommand {
  static override summary = 'Load a dump into a segment.';
  static override description = `It reads what "dump" writes, or entries alone, one a line: {"key":"a","value":"b"}. The input may be gzipped or in UTF-16. All of it is checked first, so bad input changes nothing; a pipe is copied to $TMPDIR for that.

Entries overwrite those of the same key, and others stay. Entries that have expired are skipped and counted. A missing segment is created in the newest format, with the size, policy, mode and layout of the one that was dumped, unless flags say otherwise. The exit status is 1 if the segment was too small to keep every entry. Under the policy none, it stops at the first entry that finds no room, with status 3.`;
  static override examples = [
    { description: 'Restore a dump:', command: 'shmcache restore app app.jsonl.gz' },
    {
      description: 'Copy into a new, larger segment:',
      command: 'shmcache dump app | shmcache restore app2 --size 1GiB',
    },
    { description: 'Salvage a damaged dump:', command: 'shmcache restore app cut.jsonl --skip-invalid' },
  ];
  static override args = {
    segment: segmentArg,
    file: Args.string({ description: 'The dump. Default: standard input.' }),
  };
  static override flags = {
    'skip-invalid': Flags.boolean({
      summary: 'Report and skip bad lines, and accept a dump that is cut short.',
    }),
    'max-line-size': sizeFlag({
      summary: 'Refuse input that has a longer line. Default: as long as "dump" can write.',
    }),
    ...creationFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Restore);
    const { segment: name, file } = args;
    const options = {
      maxLineBytes: flags['max-line-size'],
      skipInvalid: flags['skip-invalid'],
    };
    if ((options.maxLineBytes ?? 0) > MAX_TEXT_BYTES)
      throw new UsageError('--max-line-size can be 511MiB at most.');
    if (file === undefined && process.stdin.isTTY)
      throw new UsageError('Name a dump to restore, or pipe one in.');

    const creation = creationOptions(flags);
    const existing = attachIfExists(name, flags);
    if (existing && Object.values(creation).some((value) => value !== undefined)) {
      printMessage(`"${name}" exists and keeps its shape: flags such as --size apply only to a new segment.`);
    }

    const path = file ?? '-';
    promptIfTerminal(path, 'the dump');
    const input = new ReplayableInput(path);
    const summary = await checkDump(input, options);
    if (summary.warning) printMessage(summary.warning);
    const { cache, created } = existing
      ? { cache: existing, created: false }
      : create(name, flags, creationOptionsFor(creation, summary));
    const misfit = options.skipInvalid ? undefined : misfitError(cache, input.name, summary);
    if (misfit) {
      // Only a segment knows its limits. Remove the new one, unless another process has attached since.
      if (created && cache.inspect({ sampleBuckets: 1 }).attachments.length === 1) {
        ShmCache.destroy(name, { dir: flags.dir });
      }
      throw misfit;
    }

    if (created) for (const note of creationNotes(cache, creation, summary)) printMessage(note);
    const outcome = await storeDump(input, cache, { ...options, onSkip: problemPrinter() });
    input.close();
    if (outcome.lost > 0) process.exitCode = EXIT.no;
    this.reportChange({ name, created, ...outcome }, summarize(cache, created, outcome));
    if (outcome.lost > 0) printMessage(`shmcache: ${explainLoss(cache, outcome, summary)}`);
  }
}

function attachIfExists(name: string, location: Location): ShmCache | undefined {
  try {
    return attachToWrite(name, location);
  } catch (error) {
    if (errorCode(error) === 'SEGMENT_NOT_FOUND') return undefined;
    throw error;
  }
}

function create(
  name: string,
  { dir, owner }: Location,
  creation: OpenOptions,
): { cache: ShmCache; created: boolean } {
  try {
    return {
      cache: closeAtExit(withUserInput(() => ShmCache.create(name, { ...creation, dir, owner }))),
      created: true,
    };
  } catch (error) {
    // The application may have started while the input was being checked.
    if (errorCode(error) !== 'SEGMENT_EXISTS') throw error;
    return { cache: attachToWrite(name, { dir, owner }), created: false };
  }
}

function problemPrinter(): (problem: Error) => void {
  let seen = 0;
  return ({ message }) => {
    if (++seen <= MAX_PROBLEMS_SHOWN) printMessage(message);
    else if (seen === MAX_PROBLEMS_SHOWN + 1) printMessage('Further problems are counted, but not shown.');
  };
}

function summarize(
  cache: ShmCache,
  created: boolean,
  { restored, expired, invalid, evicted }: Outcome,
): string {
  const target = created
    ? `the new segment "${cache.name}" (${formatBytes(cache.geometry.size)})`
    : `"${cache.name}"`;
  const parts = [
    `Restored ${countOf(restored, 'entry', 'entries')} to ${target}`,
    expired > 0 && `skipped ${formatCount(expired)} expired`,
    invalid > 0 && `skipped ${countOf(invalid, 'invalid line')}`,
    evicted > 0 && `evicted ${formatCount(evicted)} to make room`,
  ];
  return `${parts.filter((part) => part).join('; ')}.`;
}

function explainLoss(cache: ShmCache, { lost, restored }: Outcome, { totalBytes }: DumpSummary): string {
  const loss = `${formatCount(lost)} of its ${formatCount(restored)} entries were evicted again`;
  const sizes = `Its keys and values alone take ${formatBytes(totalBytes)}, and the segment is ${formatBytes(cache.geometry.size)}`;
  return `The data does not fit "${cache.name}": ${loss}. ${sizes}, so use an emptier or larger one (--size).`;
}
