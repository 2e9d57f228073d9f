import { isUtf8 } from 'node:buffer';
import { type EntryRecord, SerializedValue, toDumpEntry } from '@shmcache/core';
import { escapeBlock, escapeByte, escapeJson } from '@shmcache/tui/format';

/** What `get` prints: exact for a pipe, safe and ending in a newline for a terminal. */
export function formatValue(record: EntryRecord, { terminal }: { terminal: boolean }): string | Uint8Array {
  const { value } = record;
  if (typeof value === 'string') return terminal ? `${escapeBlock(value)}\n` : value;

  const bytes = value instanceof SerializedValue ? Buffer.from(value.bytes) : value;
  if (Buffer.isBuffer(bytes)) return terminal ? `${escapeBytes(bytes)}\n` : bytes;

  // JSON puts no bound on an integer.
  if (typeof value === 'bigint') return `${value}\n`;
  return `${escapeJson(JSON.stringify(toDumpEntry(record).value, undefined, terminal ? 2 : undefined))}\n`;
}

function escapeBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return escapeBlock(bytes.toString());
  return bytes.toString('latin1').replace(/[^ -~]/g, (byte) => escapeByte(byte.charCodeAt(0)));
}
