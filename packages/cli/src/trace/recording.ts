// What a file from `shmcache record` says beside its calls.

import type { Policy } from '@shmcache/core';

export interface RecordedSegment {
  name: string;
  /** Only when it is not the default directory. */
  dir: string | undefined;
  size: number;
  policy: Policy;
}

/** The figures are those of what has been read so far. */
export interface Recording {
  segment: RecordedSegment;
  /** The share of the keys that it follows. It only falls, and then earlier calls on the other keys are void. */
  sampleRate: number;
  durationMs: number;
  /** On all keys, in the sample or not, less the share that the recorder lost. */
  allGets: number;
  /** The gets in the file. */
  gets: number;
  /** Estimates for all keys: the calls that the recorder saw, and those that it lost. */
  allSeenCalls: number;
  allLostCalls: number;
}

/** A key is in a sample of rate r if its position is below r times this. */
export const SAMPLE_POSITIONS = 2 ** 24;

export function positionOfId(id: string): number {
  return Number.parseInt(id.slice(0, 6), 16);
}

/** Several recordings of one segment as one. The last knows its size best. */
export function joinRecordings(recordings: readonly Recording[]): Recording | undefined {
  const last = recordings.at(-1);
  const sum = (figure: Exclude<keyof Recording, 'segment'>): number =>
    recordings.reduce((total, recording) => total + recording[figure], 0);
  return (
    last && {
      segment: last.segment,
      sampleRate: Math.min(...recordings.map((recording) => recording.sampleRate)),
      durationMs: sum('durationMs'),
      allGets: sum('allGets'),
      gets: sum('gets'),
      allSeenCalls: sum('allSeenCalls'),
      allLostCalls: sum('allLostCalls'),
    }
  );
}
