import { InputError, type LineBatch, readLines, type Source, sourceName } from '../input/text.js';
import { describeLayout, detectLayout, type LayoutOptions, type Line, SAMPLE_LINES } from './layout.js';
import type { Requests } from './requests.js';
import { RowParser } from './rows.js';

export interface Trace {
  name: string;
  /** How it is being read, in words. */
  layout: string;
  /** Streamed, so it can be gone through once. No batch is empty. */
  batches: AsyncGenerator<Requests, void>;
}

const MAX_LINE_BYTES = 64 * 1024;

/** Reads just enough to know the layout. A bad line further on is thrown when `batches` reaches it. */
export async function openTrace(source: Source, options: LayoutOptions): Promise<Trace> {
  const name = sourceName(source);
  const lines = readLines(source, { maxLineBytes: MAX_LINE_BYTES });
  try {
    const { sample, head } = await readHead(lines);
    if (sample.length === 0) throw noRequests(name);
    const layout = detectLayout(sample, name, options);
    const batches = parse(head, lines, new RowParser(layout, name), name);
    return { name, layout: describeLayout(layout), batches };
  } catch (error) {
    await lines.return(undefined);
    throw error;
  }
}

async function readHead(lines: AsyncIterator<LineBatch>): Promise<{ sample: Line[]; head: LineBatch[] }> {
  const sample: Line[] = [];
  const head: LineBatch[] = [];
  while (sample.length < SAMPLE_LINES) {
    const next = await lines.next();
    if (next.done) break;
    const batch = next.value;
    const filled = batch.lines
      .map((text, index) => ({ number: batch.firstLine + index, text }))
      .filter((line) => line.text.trim() !== '');
    if (filled.length > 0) head.push(batch);
    sample.push(...filled.slice(0, SAMPLE_LINES - sample.length));
  }
  return { sample, head };
}

async function* parse(
  head: LineBatch[],
  rest: AsyncGenerator<LineBatch>,
  parser: RowParser,
  name: string,
): AsyncGenerator<Requests, void> {
  let count = 0;
  try {
    for (const part of [head, rest]) {
      for await (const lines of part) {
        const requests = parser.parse(lines);
        count += requests.keys.length;
        if (requests.keys.length > 0) yield requests;
      }
    }
  } finally {
    await rest.return(undefined);
  }
  parser.finish();
  if (count === 0) throw noRequests(name);
}

function noRequests(name: string): InputError {
  return new InputError(`There are no requests in ${name}.`);
}
