// The recorder's end of a segment, for the `record` command. See native/engine/inspect/recorder.h.
import { native, RecordedCall } from '../native/addon.js';
import { Connection } from '../segment/connection.js';
import { settingsOf } from '../segment/settings.js';
import type { Holder, LocationOptions } from '../types.js';
import type { RecordingReport } from './types.js';

export { RecordedCall };

/** A key is in a sample by its hash's first 24 bits. Mirrors `sampleHashOf`. */
const SAMPLE_HASHES = 2 ** 24;

/** Times are on the segment's clock. A `ttlMs` of 0 is none. */
export type RecordedEvent = [
  atMs: number,
  call: RecordedCall,
  hash: string,
  text: string,
  keyBytes: number,
  valueBytes: number,
  ttlMs: number,
];

export interface Drained {
  events: RecordedEvent[];
  lost: number;
  /** Whether recording has been on since the last drain. */
  unbroken: boolean;
  nowMs: number;
}

export function isSampled(hash: string, sampleRate: number): boolean {
  return parseInt(hash.slice(0, 6), 16) < sampleRate * SAMPLE_HASHES;
}

export class RecordingTap {
  readonly #connection: Connection;

  constructor(name: string, location: LocationOptions) {
    this.#connection = new Connection(settingsOf(name, location), 'attach');
  }

  /** Switches recording on, or keeps it so for two seconds more, and takes what has come. */
  drain(sampleRate: number, withKeys: boolean): Drained {
    const recordBelow = Math.ceil(sampleRate * SAMPLE_HASHES);
    return JSON.parse(
      this.#connection.call((handle) => native.drainRecording(handle, recordBelow, withKeys)),
    ) as Drained;
  }

  close(): void {
    try {
      native.stopRecording(this.#connection.handle);
    } catch {
      // The segment has gone, and the recording with it.
    }
    this.#connection.close();
  }
}

export function recordingOf(connection: Connection): RecordingReport | undefined {
  const report = connection.call((handle) => native.recorder(handle));
  if (report === undefined) return undefined;
  const { recordBelow, ...rest } = JSON.parse(report) as {
    recorder: Holder;
    recordBelow: number;
    lost: number;
  };
  return { ...rest, sampleRate: Math.min(recordBelow / SAMPLE_HASHES, 1) };
}
