import { hashKey } from '../trace/hash.js';
import { Operation, type Requests, UNKNOWN_BYTES } from '../trace/requests.js';
import { type SizeRange, sizeWithin } from '../trace/value-size.js';
import type { Batch } from './batch.js';

/** A piece of a trace on its way to a worker. One string crosses far faster than many. */
export interface TraceChunk {
  keyLines: string;
  operations: Uint8Array | undefined;
  valueBytes: Uint32Array | undefined;
  ttlsSeconds: Float64Array | undefined;
}

export const TRACE_CHUNK_REQUESTS = 4096;

/** A worker needs no more of a get than whether a set follows its miss. */
const PLAIN_GETS: Record<number, Operation | undefined> = {
  [Operation.hit]: Operation.get,
  [Operation.lookup]: Operation.get,
  [Operation.miss]: Operation.getOnly,
};

export function* pack(requests: Requests, keyPrefix: string, perChunk: number): Generator<TraceChunk> {
  for (let from = 0; from < requests.keys.length; from += perChunk) {
    const cut = <T>(column: T[]): T[] => column.slice(from, from + perChunk);
    yield {
      keyLines: keyPrefix + cut(requests.keys).join(`\n${keyPrefix}`),
      operations: requests.operations && new Uint8Array(cut(requests.operations)),
      valueBytes: requests.valueBytes && new Uint32Array(cut(requests.valueBytes)),
      ttlsSeconds: requests.ttlsSeconds && new Float64Array(cut(requests.ttlsSeconds)),
    };
  }
}

/** `valueSize` stands in for sizes that the trace lacks. */
export function unpack(chunk: TraceChunk, valueSize: SizeRange, batch: Batch): void {
  const keys = chunk.keyLines.split('\n');
  batch.length = keys.length;
  for (let index = 0; index < keys.length; index++) {
    const key = keys[index] ?? '';
    const hash = hashKey(key);
    batch.keys[index] = key;
    batch.keyHashes[index] = hash;
    const operation = chunk.operations?.[index] ?? Operation.get;
    const bytes = chunk.valueBytes?.[index] ?? UNKNOWN_BYTES;
    batch.operations[index] = PLAIN_GETS[operation] ?? operation;
    batch.valueBytes[index] = bytes === UNKNOWN_BYTES ? sizeWithin(valueSize, hash) : bytes;
    batch.ttlsMs[index] = Math.ceil((chunk.ttlsSeconds?.[index] ?? 0) * 1000);
  }
}
