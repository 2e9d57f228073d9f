// One file of a trace.

import { promptIfTerminal } from '../input/terminal.js';
import { InputError, type LineBatch, readLines, type Source, sourceName } from '../input/text.js';
import { detectLayout } from './detect.js';
import type { LayoutOptions, Line, Reader } from './layout.js';
import { startsRecording } from './layouts/recording.js';
import { describeSkipped } from './reading.js';
import type { Requests } from './requests.js';
import { Sink } from './sink.js';

export interface TraceFile {
  name: string;
  reader: Reader;
  sink: Sink;
  /** Streamed, so it can be gone through once. No batch is empty. */
  batches: AsyncGenerator<Requests, void>;
  close(): Promise<unknown>;
}

/** How many lines that are not blank a layout is judged by. */
const SAMPLE_LINES = 200;
/** A line of Redis's MONITOR holds a whole value, with four characters for each binary byte. */
const MAX_LINE_BYTES = 16 * 2 ** 20;

/** Reads just enough to know the layout. A bad line further on is thrown when `batches` reaches it. */
export async function openFile(source: Source, options: LayoutOptions): Promise<TraceFile> {
  const name = sourceName(source);
  if (typeof source === 'string') promptIfTerminal(source, 'the trace');
  const lines = readLines(source, { maxLineBytes: MAX_LINE_BYTES });
  const close = (): Promise<unknown> => lines.return(undefined);
  try {
    const { sample, head } = await readHead(lines);
    // A log that has just been rotated is empty, and must not stop the reading of the others.
    const reader = sample.length > 0 ? detectLayout({ name, lines: sample, options }) : EMPTY;
    const ignoresSizes = options.sizeColumn === false;
    const sink = new Sink(
      name,
      ignoresSizes ? reader.columns.filter((each) => each !== 'valueBytes') : reader.columns,
    );
    return { name, reader, sink, batches: parse(head, lines, reader, sink), close };
  } catch (error) {
    await close();
    throw error;
  }
}

export const EMPTY: Reader = { description: 'empty', columns: [], read: () => {} };

export function noRequests(files: readonly TraceFile[]): InputError {
  const skipped = files.flatMap((file) => file.sink.skipped);
  const cause = skipped.length > 0 ? `: it skipped ${describeSkipped(skipped)}` : '';
  return new InputError(`There are no requests in ${files.map((file) => file.name).join(', ')}${cause}.`);
}

async function readHead(lines: AsyncIterator<LineBatch>): Promise<{ sample: Line[]; head: LineBatch[] }> {
  const sample: Line[] = [];
  const head: LineBatch[] = [];
  let sampleBytes = 0;
  while (sample.length < SAMPLE_LINES && sampleBytes < MAX_LINE_BYTES) {
    const next = await lines.next();
    if (next.done) break;
    const batch = next.value;
    const filled = batch.lines
      .map((text, index) => ({ number: batch.firstLine + index, text }))
      .filter((line) => line.text.trim() !== '');
    if (filled.length > 0) head.push(batch);
    sample.push(...filled.slice(0, SAMPLE_LINES - sample.length));
    sampleBytes += filled.reduce((bytes, line) => bytes + line.text.length, 0);
    // A quiet application may take long to fill the sample.
    if (startsRecording(sample[0]?.text ?? '')) break;
  }
  return { sample, head };
}

async function* parse(
  head: LineBatch[],
  rest: AsyncGenerator<LineBatch>,
  reader: Reader,
  sink: Sink,
): AsyncGenerator<Requests, void> {
  for (const part of [head, rest]) {
    for await (const { firstLine, lines } of part) {
      const above = Math.max(0, (reader.firstLine ?? 1) - firstLine);
      if (above >= lines.length) continue;
      sink.line = firstLine + above - 1;
      reader.read(above > 0 ? lines.slice(above) : lines, sink);
      yield* sink.take();
    }
  }
  reader.finish?.(sink);
}
