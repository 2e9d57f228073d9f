// Several files as one trace.

import { append, emptyRequests, requestAt, type Requests } from './requests.js';
import { EARLIEST_DATE_SECONDS } from './times.js';
import type { TraceFile } from './trace-file.js';

/** A place in one file. */
interface Cursor {
  file: TraceFile;
  batch: Requests;
  index: number;
}

export interface Joined {
  /** How, in words. */
  order: string;
  batches: AsyncGenerator<Requests, void>;
}

const BATCH_REQUESTS = 4096;

/** Each worker's log covers the same hours, and a shell lists rotated logs newest first. So dates decide. */
export async function joinFiles(files: readonly TraceFile[]): Promise<Joined> {
  const cursors: Cursor[] = [];
  for (const file of files) {
    const { value: batch } = await file.batches.next();
    if (batch) cursors.push({ file, batch, index: 0 });
  }
  return cursors.every((cursor) => timeAt(cursor) >= EARLIEST_DATE_SECONDS)
    ? { order: 'merged by time', batches: mergeByTime(cursors) }
    : { order: 'one after another', batches: concatenate(cursors) };
}

function timeAt({ batch, index }: Cursor): number {
  return batch.timesSeconds?.[index] ?? 0;
}

async function* mergeByTime(cursors: Cursor[]): AsyncGenerator<Requests, void> {
  const columns = new Set(cursors.flatMap(({ file }) => file.sink.columns));
  let merged = emptyRequests(columns);
  while (cursors.length > 0) {
    const first = cursors.reduce((best, cursor) => (timeAt(cursor) < timeAt(best) ? cursor : best));
    append(merged, requestAt(first.batch, first.index));
    if (++first.index === first.batch.keys.length) {
      const { value: batch } = await first.file.batches.next();
      if (batch) Object.assign(first, { batch, index: 0 });
      else cursors.splice(cursors.indexOf(first), 1);
    }
    if (merged.keys.length === BATCH_REQUESTS || cursors.length === 0) {
      yield merged;
      merged = emptyRequests(columns);
    }
  }
}

/** A file whose clock starts again is taken to go on where the last one ended. */
async function* concatenate(cursors: readonly Cursor[]): AsyncGenerator<Requests, void> {
  let lastSeconds = 0;
  for (const cursor of cursors) {
    const shiftSeconds = Math.max(0, lastSeconds - timeAt(cursor));
    for (const part of [[cursor.batch], cursor.file.batches]) {
      for await (const batch of part) {
        batch.timesSeconds &&= batch.timesSeconds.map((seconds) => seconds + shiftSeconds);
        lastSeconds = batch.timesSeconds?.at(-1) ?? lastSeconds;
        yield batch;
      }
    }
  }
}
