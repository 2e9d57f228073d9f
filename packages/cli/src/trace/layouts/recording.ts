// What `shmcache record` writes: a header, then calls as arrays and marks as objects, each a line of JSON.

import { POLICIES } from '../../base/flags.js';
import { InputError } from '../../input/text.js';
import type { Layout, Reader } from '../layout.js';
import { positionOfId, type Recording, SAMPLE_POSITIONS } from '../recording.js';
import { EVERY_KEY, Operation, UNKNOWN_BYTES } from '../requests.js';
import type { Sink } from '../sink.js';

const HEADER = /^\s*\{.*"format"\s*:\s*"shmcache-recording"/;
const CALL = /^\[\d+,"\w+","[\da-f]{16}",/;
const ID = /^[\da-f]{16}$/;
const VERSION = 1;
const OPERATIONS = new Map<unknown, Operation>([
  ['get', Operation.hit],
  ['set', Operation.set],
  ['delete', Operation.delete],
  ['touch', Operation.touch],
  ['clear', Operation.clear],
]);

export function startsRecording(line: string): boolean {
  return HEADER.test(line);
}

export const recording: Layout = ({ name, lines }) => {
  const first = lines.find(({ text }) => HEADER.test(text) || CALL.test(text));
  if (!first) return undefined;
  const refusal = (problem: string): InputError => InputError.atLine(name, first.number, problem);
  if (!HEADER.test(first.text)) throw refusal('is from a recording that has lost its first line');

  const { version, segment, dir, size, policy: named, startedAt, sampleRate } = parse(first.text) ?? {};
  if (typeof version === 'number' && version > VERSION) {
    throw refusal(`starts a recording of version ${version}, so it needs a newer shmcache`);
  }
  const policy = POLICIES.find((each) => each === named);
  const startMs = typeof startedAt === 'string' ? Date.parse(startedAt) : NaN;
  if (
    typeof segment !== 'string' ||
    !isCount(size) ||
    !policy ||
    !isRate(sampleRate) ||
    Number.isNaN(startMs)
  ) {
    throw refusal("is a recording's header, but is damaged");
  }
  const recorded = { name: segment, dir: typeof dir === 'string' ? dir : undefined, size, policy };
  const counts = { durationMs: 0, allGets: 0, gets: 0, allSeenCalls: 0, allLostCalls: 0 };
  return new RecordingReader({ segment: recorded, sampleRate, ...counts }, first.number + 1, startMs);
};

class RecordingReader implements Reader {
  readonly description = 'a recording';
  readonly isFixed = true;
  readonly sizes = 'the recording';
  readonly columns = [
    'valueBytes',
    'operations',
    'timesSeconds',
    'ttlsSeconds',
    'keyBytes',
    'labels',
  ] as const;
  readonly warnings: string[] = [];
  #lost = 0;
  #ended = false;
  /** Only the last line may be cut short, by the death of the recorder. */
  #cutLine: InputError | undefined;

  constructor(
    readonly recording: Recording,
    readonly firstLine: number,
    private readonly startMs: number,
  ) {}

  read(lines: readonly string[], sink: Sink): void {
    sink.eachLine(lines, (line) => {
      if (line.trim() === '') return;
      if (this.#cutLine) throw this.#cutLine;
      const row = parse(line);
      if (!row) this.#cutLine = sink.error('is damaged');
      else if (Array.isArray(row)) this.#readCall(row, sink);
      else this.#readMark(row, sink);
    });
  }

  finish(sink: Sink): void {
    if (this.#cutLine) sink.skip('cut short');
    if (!this.#ended)
      this.warnings.push(`The recording in ${sink.sourceName} has no end, so it was cut short.`);
  }

  #readCall([time, name, id, label, keyBytes, valueBytes, ttlMs]: unknown[], sink: Sink): void {
    const { recording } = this;
    let operation = OPERATIONS.get(name);
    if (operation === undefined) return sink.skipInDoubt(`with the operation ${JSON.stringify(name)}`);
    if (!isDuration(time)) throw sink.error('is a call without a time');
    recording.durationMs = Math.max(recording.durationMs, time);
    const timeSeconds = (this.startMs + time) / 1000;
    if (operation === Operation.clear) return sink.add({ key: EVERY_KEY, operation, timeSeconds });

    const hasSize = isCount(valueBytes) && valueBytes < UNKNOWN_BYTES;
    const isSound = (hasSize || valueBytes === null) && (isDuration(ttlMs) || ttlMs === null);
    if (
      typeof id !== 'string' ||
      !ID.test(id) ||
      typeof label !== 'string' ||
      !isCount(keyBytes) ||
      !isSound
    ) {
      throw sink.error('is a call, but is damaged');
    }
    if (positionOfId(id) >= recording.sampleRate * SAMPLE_POSITIONS) return;
    recording.allSeenCalls += 1 / recording.sampleRate;
    if (operation === Operation.hit) {
      // An estimate, until the next mark gives the count.
      recording.allGets += 1 / recording.sampleRate;
      recording.gets++;
      if (!hasSize) operation = Operation.miss;
    }
    // An entry that is about to expire must not be taken for one that never does.
    const ttlSeconds = ttlMs === null ? 0 : Math.max(ttlMs, 1) / 1000;
    sink.add({
      key: id,
      label,
      keyBytes,
      operation,
      valueBytes: hasSize ? valueBytes : undefined,
      timeSeconds,
      ttlSeconds,
    });
  }

  #readMark({ format, time, sampleRate, gets, lost, end }: Record<string, unknown>, sink: Sink): void {
    const { recording } = this;
    if (format !== undefined) throw sink.error('starts another recording, so give each as a file of its own');
    if (!isDuration(time) || !isRate(sampleRate) || !isCount(gets) || !isCount(lost) || lost < this.#lost) {
      throw sink.error('is a mark, but is damaged');
    }
    recording.allLostCalls += (lost - this.#lost) / recording.sampleRate;
    recording.sampleRate = Math.min(recording.sampleRate, sampleRate);
    recording.durationMs = Math.max(recording.durationMs, time);
    recording.allGets = gets;
    this.#lost = lost;
    this.#ended = end === true;
  }
}

function parse(line: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(line);
    return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}

function isCount(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}

function isDuration(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && value <= Number.MAX_SAFE_INTEGER;
}

function isRate(value: unknown): value is number {
  return typeof value === 'number' && value >= 1 / SAMPLE_POSITIONS && value <= 1;
}
