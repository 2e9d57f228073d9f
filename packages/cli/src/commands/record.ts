import { Flags } from '@oclif/core';
import { RecordingTap } from '@shmcache/core/recording';
import { escapeJson, formatDuration } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { durationFlag, flagOf, segmentArg } from '../base/flags.js';
import { UsageError } from '../errors/command-error.js';
import { wantsGzip } from '../output/compression.js';
import { checkOutputPath } from '../output/output-path.js';
import { printMessage, writeOut } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { gzipped, writeGrowingFile } from '../output/whole-file.js';
import { interruptibly } from '../process/interrupt.js';
import { Recorder } from '../record/recorder.js';
import { parseSampleRate } from '../record/sample.js';
import { describeRecording, warningsOf } from '../record/summary.js';
import { attachToRead, onSegment } from '../segment/attach.js';

export default class RecordCommand extends BaseCommand {
  static override summary = 'Take a trace of the calls on a segment, for "replay" to say what size it needs.';
  static override description = `The app needs no change and no restart. The trace has each call's operation, time, sizes and TTL. It has no values, and of a key only its prefix, up to the first ":". Under load it follows a sample of the keys, and holds up nobody: what it cannot keep up with is lost, and counted.

Ctrl-C ends the recording, and keeps it. The exit status is 3 if the segment has another recorder (SEGMENT_IN_USE), or has format 1 (FORMAT_TOO_OLD).`;
  static override examples = [
    {
      description: 'Find the size that a running app needs:',
      command: 'shmcache record app --duration 5m | shmcache replay -',
    },
    {
      description: 'Keep a busy hour for later:',
      command: 'shmcache record app --duration 1h --output noon.jsonl.gz',
    },
  ];
  static override args = { segment: segmentArg };
  static override flags = {
    duration: durationFlag({ summary: 'Stop after this long. Default: when interrupted.' }),
    output: Flags.string({
      char: 'o',
      summary: 'Write to this file, with mode 600; compressed if it ends in .gz. Default: standard output.',
      helpValue: '<file>',
    }),
    sample: flagOf(
      '<share>',
      parseSampleRate,
    )({
      summary: 'The share of the keys to follow, as 0.1, 10% or 1/10. Default: as many as the load allows.',
    }),
    keys: Flags.boolean({
      summary: 'Keep whole keys. They may hold personal data or tokens.',
      default: false,
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(RecordCommand);
    const { output = '-', duration: durationMs = Infinity, dir, owner } = flags;
    if (durationMs === 0)
      throw new UsageError('--duration must be above 0. Leave it out to record until Ctrl-C.');
    const gzip = wantsGzip(output);
    const tap = onSegment(args.segment, flags, () => new RecordingTap(args.segment, { dir, owner }));
    // However the command ends, the app stops recording at once.
    process.once('exit', () => tap.close());
    const cache = attachToRead(args.segment, flags);
    checkOutputPath(output, cache.path);
    const recorder = new Recorder(cache, tap, { durationMs, sampleRate: flags.sample, withKeys: flags.keys });

    await interruptibly(async (signal) => {
      // Before the file is opened, so that a refusal leaves it as it was.
      await recorder.start();
      if (process.stderr.isTTY) {
        const until = durationMs === Infinity ? 'until Ctrl-C' : `for ${formatDuration(durationMs)}`;
        printMessage(`Recording "${cache.name}" ${until}.`);
      }
      const text = recorder.text(signal);
      const written = output === '-' ? print(text) : save(withProgress(text, recorder), output, gzip);
      await written.finally(() => tap.close());
      this.#report(recorder, output);
    });
    if (recorder.failure) throw recorder.failure;
  }

  #report({ summary, sampledKeys }: Recorder, output: string): void {
    const sentence = `Recorded ${describeRecording(summary)}.`;
    // Standard output may be the recording, whose last line says the same.
    if (output !== '-') this.reportChange({ ...summary, output }, sentence);
    else if (!this.jsonEnabled()) printMessage(sentence);
    if (!this.jsonEnabled()) warningsOf(summary, sampledKeys).forEach(printMessage);
  }
}

async function print(texts: AsyncIterable<string>): Promise<void> {
  for await (const text of texts) await writeOut(process.stdout.isTTY ? escapeJson(text) : text);
}

function save(texts: AsyncIterable<string>, path: string, gzip: boolean): Promise<void> {
  return writeGrowingFile(path, gzip ? gzipped(texts) : texts);
}

async function* withProgress(texts: AsyncIterable<string>, { summary }: Recorder): AsyncIterable<string> {
  const progress = new Progress();
  for await (const text of texts) {
    yield text;
    progress.update(() => `Recorded ${describeRecording(summary)}`);
  }
}
