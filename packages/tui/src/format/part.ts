import type { ChunkReport } from '@shmcache/core';

/** The entry of a large value, whose own chunk only lists its parts. */
export function isInParts({ bytes, allocatedBytes }: ChunkReport): boolean {
  return bytes > allocatedBytes;
}

/** A part whose value is still being written, or has gone. */
export function isPartWithoutEntry({ part, type }: ChunkReport): boolean {
  return part !== undefined && type === undefined;
}

/** What goes before a chunk's key: `part 3 of `, or nothing for an entry's own chunk. */
export function formatPart(chunk: ChunkReport): string {
  if (chunk.part === undefined) return '';
  return `part ${chunk.part} of ${isPartWithoutEntry(chunk) ? 'no entry' : ''}`;
}
