// The lines of a recording. docs/recording.md describes them.

import { dirname } from 'node:path';
import { ShmCache } from '@shmcache/core';
import { RecordedCall, type RecordedEvent } from '@shmcache/core/recording';

const COLUMNS = ['time', 'op', 'id', 'key', 'keyBytes', 'valueBytes', 'ttl'];

const OPERATIONS: Record<RecordedCall, string> = {
  [RecordedCall.Hit]: 'get',
  [RecordedCall.Miss]: 'get',
  [RecordedCall.Set]: 'set',
  [RecordedCall.Delete]: 'delete',
  [RecordedCall.Touch]: 'touch',
  [RecordedCall.Clear]: 'clear',
};

export interface Mark {
  time: number;
  sampleRate: number;
  gets: number;
  lost: number;
  end?: true;
}

const line = (data: unknown): string => `${JSON.stringify(data)}\n`;

export function headerLine({ name, path, geometry }: ShmCache, sampleRate: number): string {
  return line({
    format: 'shmcache-recording',
    version: 1,
    segment: name,
    ...(dirname(path) !== ShmCache.defaultDir && { dir: dirname(path) }),
    size: geometry.size,
    policy: geometry.policy,
    startedAt: new Date().toISOString(),
    sampleRate,
    columns: COLUMNS,
  });
}

export function callLine(event: RecordedEvent, startMs: number): string {
  const [atMs, call, hash, text, keyBytes, valueBytes, ttlMs] = event;
  const when = [Math.max(atMs - startMs, 0), OPERATIONS[call]];
  if (call === RecordedCall.Clear) return line([...when, null, null, null, null, null]);
  const hasValue = call === RecordedCall.Hit || call === RecordedCall.Set;
  return line([...when, hash, text, keyBytes, hasValue ? valueBytes : null, ttlMs || null]);
}

export const markLine: (mark: Mark) => string = line;
