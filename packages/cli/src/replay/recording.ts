// A whole trace in memory, with each key replaced by a number. Every size and policy goes through it, and the
// LRU cannot start until the segment's peak is known, while standard input can be read only once.

import { formatCount } from '@shmcache/tui/format';
import { InputError } from '../input/text.js';
import { hashKey } from '../trace/hash.js';
import { Operation, type Requests } from '../trace/requests.js';
import type { Trace } from '../trace/trace.js';
import { type SizeRange, sizeWithin } from '../trace/value-size.js';

/** As `Requests`, outside the JavaScript heap. */
export interface RecordedBatch {
  keyIds: Uint32Array;
  valueBytes: Uint32Array | undefined;
  operations: Uint8Array | undefined;
  timesSeconds: Uint32Array | undefined;
  ttlsSeconds: Uint32Array | undefined;
}

export interface Recording {
  /** By id. */
  keys: string[];
  /** By id: the first size that the trace gives for the key's value, else the one chosen for it. */
  valueBytes: number[];
  batches: RecordedBatch[];
  requests: number;
  gets: number;
}

export interface RecordOptions {
  /** For a trace without sizes. */
  valueSize: SizeRange;
  /** Stop after this many requests. */
  limit?: number | undefined;
  onProgress?: (requests: number) => void;
}

/** A Map holds no more. */
const MAX_KEYS = 2 ** 24;

export async function record(trace: Trace, options: RecordOptions): Promise<Recording> {
  const { valueSize, limit = Infinity, onProgress } = options;
  const recording: Recording = { keys: [], valueBytes: [], batches: [], requests: 0, gets: 0 };
  const ids = new Map<string, number>();

  function addKey(key: string, valueBytes: number | undefined): number {
    if (ids.size === MAX_KEYS) {
      const remedy = `so replay its start with --limit ${recording.requests}`;
      throw new InputError(`There are more than ${formatCount(MAX_KEYS)} keys in ${trace.name}, ${remedy}.`);
    }
    // A key is a slice of the text around it, and would keep all of that alive.
    const copy = Buffer.from(key).toString();
    ids.set(copy, recording.keys.length);
    recording.valueBytes.push(valueBytes ?? sizeWithin(valueSize, hashKey(key)));
    return recording.keys.push(copy) - 1;
  }

  for await (const batch of trace.batches) {
    const keyIds = new Uint32Array(Math.min(batch.keys.length, limit - recording.requests));
    for (let index = 0; index < keyIds.length; index++) {
      const key = batch.keys[index] ?? '';
      keyIds[index] = ids.get(key) ?? addKey(key, batch.valueBytes?.[index]);
    }
    const recorded = toRecordedBatch(keyIds, batch);
    recording.batches.push(recorded);
    recording.requests += keyIds.length;
    recording.gets += recorded.operations?.filter(isGet).length ?? keyIds.length;
    onProgress?.(recording.requests);
    if (recording.requests === limit) break;
  }
  return recording;
}

function isGet(operation: number): boolean {
  return operation === Operation.get || operation === Operation.getOnly;
}

function toRecordedBatch(keyIds: Uint32Array, batch: Requests): RecordedBatch {
  const pack = (column: number[] | undefined): Uint32Array | undefined => column && new Uint32Array(column);
  return {
    keyIds,
    valueBytes: pack(batch.valueBytes),
    operations: batch.operations && new Uint8Array(batch.operations.slice(0, keyIds.length)),
    timesSeconds: pack(batch.timesSeconds),
    ttlsSeconds: pack(batch.ttlsSeconds),
  };
}
