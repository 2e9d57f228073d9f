import { quote } from '@shmcache/tui/format';
import { UsageError } from '../errors/command-error.js';
import type { Source } from '../input/text.js';
import { type Joined, joinFiles } from './join.js';
import { KeyWatch } from './key-watch.js';
import type { LayoutOptions } from './layout.js';
import { describeRange, describeSkipped, type Reading, sumOfRows } from './reading.js';
import { joinRecordings, type Recording } from './recording.js';
import { type Requests, UNKNOWN_BYTES } from './requests.js';
import { EMPTY, noRequests, openFile, type TraceFile } from './trace-file.js';
import { DEFAULT_VALUE_SIZE, type SizeRange } from './value-size.js';

export interface TraceOptions extends LayoutOptions {
  /** The size of every value, in place of the trace's own. */
  valueSize?: SizeRange | undefined;
}

/** Of all rows. Fewer cannot move a miss ratio by a point. */
const DOUBTFUL_SHARE = 0.01;

/** Reads just enough to know each file's layout. A bad line further on is thrown when `batches` reaches it. */
export async function openTrace(sources: readonly Source[], options: TraceOptions): Promise<Trace> {
  if (sources.filter((source) => source === '-').length > 1) {
    throw new UsageError('Standard input can be read only once.');
  }
  const sizeColumn = options.valueSize ? false : options.sizeColumn;
  const files: TraceFile[] = [];
  try {
    for (const source of sources) {
      files.push(await openFile(source, { ...options, sizeColumn, wantsTimes: sources.length > 1 }));
    }
    const filled = files.filter((file) => file.reader !== EMPTY);
    const [first, second] = filled;
    if (!first) throw noRequests(files);
    refuseMixedRecordings(filled);
    const joined = second ? await joinFiles(filled) : { order: '', batches: first.batches };
    return new Trace(filled, joined, options.valueSize);
  } catch (error) {
    for (const file of files) await file.close();
    throw error;
  }
}

export class Trace {
  readonly name: string;
  /** Streamed, so it can be gone through once. No batch is empty. */
  readonly batches: AsyncGenerator<Requests, void>;
  /** Whether a trace with sizes has had a row without one. */
  hasUnsizedRows = false;
  readonly #keys = new KeyWatch();

  constructor(
    private readonly files: readonly TraceFile[],
    private readonly joined: Joined,
    readonly valueSize: SizeRange | undefined,
  ) {
    this.name = files.map((file) => file.name).join(', ');
    this.batches = this.#read();
  }

  /** For files from `shmcache record`, as far as they have been read. */
  get recording(): Recording | undefined {
    return joinRecordings(this.files.flatMap((file) => file.reader.recording ?? []));
  }

  /** Of what has been read so far. */
  reading(): Reading {
    const { files } = this;
    const layouts = [...new Set(files.map((file) => file.reader.description))].join(' | ');
    return {
      layout: files.length > 1 ? `${files.length} files, ${this.joined.order}: ${layouts}` : layouts,
      firstKeys: this.#keys.firstKeys,
      sizes: this.#sizes(),
      skipped: files.flatMap((file) => file.sink.skipped),
      warnings: [
        ...new Set(files.flatMap((file) => file.reader.warnings ?? [])),
        ...this.#doubtfulRows(),
        ...this.#keys.warnings(files.every((file) => file.reader.isFixed)),
      ],
    };
  }

  async *#read(): AsyncGenerator<Requests, void> {
    try {
      for await (const batch of this.joined.batches) {
        this.#keys.watch(batch);
        this.hasUnsizedRows ||= batch.valueBytes?.includes(UNKNOWN_BYTES) ?? false;
        yield batch;
      }
    } finally {
      for (const file of this.files) await file.close();
    }
    if (this.#keys.requests === 0) throw noRequests(this.files);
  }

  #sizes(): string {
    if (this.valueSize) return `${describeRange(this.valueSize)}, from --value-size`;
    const origins = [...new Set(this.files.flatMap((file) => file.reader.sizes ?? []))];
    if (origins.length > 0) return `from ${origins.join(' and ')}`;
    return `assumed to be ${describeRange(DEFAULT_VALUE_SIZE)}, as the trace has none; --value-size gives another`;
  }

  #doubtfulRows(): string[] {
    const doubtful = this.files.flatMap(({ name, sink }) =>
      sink.skipped.filter((skipped) => skipped.doubtful).map((skipped) => ({ ...skipped, name })),
    );
    const [first] = doubtful;
    if (!first || sumOfRows(doubtful) < DOUBTFUL_SHARE * this.#keys.requests) return [];
    const place = `The first is line ${first.firstLine} of ${first.name}.`;
    return [`The result leaves out what may be requests: ${describeSkipped(doubtful)}. ${place}`];
  }
}

/** A recording knows a key by a hash with its segment's secret, which no other file shares. */
function refuseMixedRecordings(files: readonly TraceFile[]): void {
  const segmentOf = ({ reader }: TraceFile): string => {
    const { name, dir } = reader.recording?.segment ?? {};
    return JSON.stringify([name, dir]);
  };
  const recorded = files.find((file) => file.reader.recording);
  const other = recorded && files.find((file) => segmentOf(file) !== segmentOf(recorded));
  if (!other) return;
  const segment = quote(recorded.reader.recording?.segment.name ?? '');
  throw new UsageError(
    `${recorded.name} is a recording of ${segment} and ${other.name} is not, so replay each alone.`,
  );
}
