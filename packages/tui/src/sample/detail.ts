// What Enter opens, and how it is read.
import { inspect } from 'node:util';
import {
  type ChainReport,
  type ChunkReport,
  SerializedValue,
  type ShmCache,
  ShmCacheError,
  type ZoneReport,
} from '@shmcache/core';
import { ifPresent } from './if-present.js';

export type Target =
  | { kind: 'health' }
  | { kind: 'attachment'; id: string }
  | { kind: 'zone'; index: number }
  | { kind: 'chain'; bucket: number }
  | { kind: 'entry'; key: string };

export interface EntryDetail {
  key: string;
  hash: string;
  bucket: number;
  stripe: number;
  /** `undefined` when the key is absent. */
  chunk: ChunkReport | undefined;
  tags: string[];
  /** The start of the value, or else `unreadable` says why not. */
  preview: string[];
  unreadable: string | undefined;
}

/** What a target needs beyond the snapshot. */
export interface Detail {
  zone?: ZoneReport;
  chain?: ChainReport;
  entry?: EntryDetail;
}

const PREVIEW_CHARACTERS = 4096;
const PREVIEW_BYTES = 1024;
const PREVIEW_LINES = 200;
/** A preview reads the whole value while the screen waits, and an object must be built as well. */
const MAX_READ_BYTES = 32 * 1024 * 1024;
const MAX_READ_OBJECT_BYTES = 2 * 1024 * 1024;

function hexDump(bytes: Uint8Array): string[] {
  const lines: string[] = [];
  for (let offset = 0; offset < Math.min(bytes.length, PREVIEW_BYTES); offset += 16) {
    const row = Buffer.from(bytes.subarray(offset, offset + 16));
    const hex = row.toString('hex').replace(/..(?!$)/g, '$& ');
    const text = row.toString('latin1').replace(/[^ -~]/g, '.');
    lines.push(`${offset.toString(16).padStart(4, '0')}  ${hex.padEnd(47)}  ${text}`);
  }
  return bytes.length > PREVIEW_BYTES ? [...lines, '…'] : lines;
}

function previewOf(value: unknown): string[] {
  if (value instanceof SerializedValue) return hexDump(value.bytes);
  if (value instanceof Uint8Array) return hexDump(value);
  const cut = (text: string): string =>
    text.length > PREVIEW_CHARACTERS ? `${text.slice(0, PREVIEW_CHARACTERS)}…` : text;
  if (typeof value === 'string') return [cut(value)];
  const text = inspect(value, { depth: 4, breakLength: 72, maxArrayLength: 50, maxStringLength: 200 });
  return cut(text).split('\n', PREVIEW_LINES);
}

type Content = Pick<EntryDetail, 'tags' | 'preview' | 'unreadable'>;

function readContent(cache: ShmCache, key: string, chunk: ChunkReport | undefined): Content {
  const without = (unreadable: string, tags: string[] = []): Content => ({ tags, preview: [], unreadable });
  try {
    if (chunk && chunk.bytes > (chunk.type === 'object' ? MAX_READ_OBJECT_BYTES : MAX_READ_BYTES)) {
      return without('It is too large to preview. `shmcache get` prints it.', cache.info(key)?.tags);
    }
    const record = cache.record(key);
    if (record === undefined) return without('It has no value to read now.');
    return { tags: record.tags ?? [], preview: previewOf(record.value), unreadable: undefined };
  } catch (error) {
    if (!(error instanceof ShmCacheError) || error.code === 'SEGMENT_GONE') throw error;
    return without(error.message);
  }
}

function readEntry(cache: ShmCache, key: string): EntryDetail {
  const { hash, bucket, stripe, entries } = cache.locate(key);
  const chunk = entries.find((entry) => entry.key === key);
  return { key, hash, bucket, stripe, chunk, ...readContent(cache, key, chunk) };
}

export function readDetail(cache: ShmCache, target: Target | undefined): Detail {
  if (target?.kind === 'zone') return ifPresent(() => ({ zone: cache.zone(target.index) })) ?? {};
  if (target?.kind === 'chain') return ifPresent(() => ({ chain: cache.chain(target.bucket) })) ?? {};
  if (target?.kind === 'entry') return { entry: readEntry(cache, target.key) };
  return {};
}
