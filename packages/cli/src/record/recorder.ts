// Drains a segment's ring into the text of a recording.

import { setTimeout as sleep } from 'node:timers/promises';
import type { ShmCache } from '@shmcache/core';
import { RecordedCall, type RecordingTap } from '@shmcache/core/recording';
import { getsOf } from '@shmcache/tui/counters';
import { callLine, headerLine, markLine } from './lines.js';
import { Sample, type Traffic } from './sample.js';

const DRAIN_EVERY_MS = 2;
/** How often the rate is judged, and the text handed on. */
const ROUND_MS = 100;
const MARK_EVERY_MS = 1000;

export interface RecorderOptions {
  durationMs: number;
  sampleRate: number | undefined;
  withKeys: boolean;
}

export interface Summary extends Traffic {
  durationMs: number;
  sampleRate: number;
  /** How often recording was off: while this process was stopped or held up, or the segment migrated. */
  interruptions: number;
}

interface Round extends Traffic {
  gets: number;
  unbroken: boolean;
  text: string;
}

export class Recorder {
  readonly summary: Summary = { recorded: 0, lost: 0, durationMs: 0, sampleRate: 1, interruptions: 0 };
  /** What ended the recording early. The text is whole up to then. */
  failure: Error | undefined;

  readonly #cache: ShmCache;
  readonly #tap: RecordingTap;
  readonly #options: RecorderOptions;
  readonly #sample: Sample;
  #startMs = 0;
  #getsCounted = 0;
  /** The gets on all keys that the recorded ones stand for. */
  #gets = 0;

  constructor(cache: ShmCache, tap: RecordingTap, options: RecorderOptions) {
    const { regions } = cache.inspect({ sampleBuckets: 0 }).segment;
    this.#cache = cache;
    this.#tap = tap;
    this.#options = options;
    this.#sample = new Sample(
      options.sampleRate,
      regions.find(({ name }) => name === 'recording')?.bytes ?? 0,
    );
  }

  get sampledKeys(): number {
    return this.#sample.keys;
  }

  /** Watches the load for a round, so as not to begin by losing most of it, and switches recording on. */
  async start(): Promise<void> {
    const calls = (): number => {
      const stats = this.#cache.stats();
      return getsOf(stats) + stats.sets + stats.deletes;
    };
    const [before, beforeMs] = [calls(), performance.now()];
    await sleep(ROUND_MS);
    const traffic = { recorded: calls() - before, lost: 0 };
    this.#sample.adapt(traffic, (performance.now() - beforeMs) / 1000, traffic);
    this.#getsCounted = getsOf(this.#cache.stats());
    this.#startMs = this.#tap.drain(this.#sample.rate, this.#options.withKeys).nowMs;
    this.summary.sampleRate = this.#sample.rate;
  }

  /** Ends with the duration, the signal or a failure. */
  async *text(signal: AbortSignal): AsyncGenerator<string> {
    const { summary } = this;
    yield headerLine(this.#cache, summary.sampleRate);
    let markedAtMs = 0;
    do {
      const beganAtMs = summary.durationMs;
      const round = await this.#runRound();
      this.#sample.adapt(round, Math.max(summary.durationMs - beganAtMs, ROUND_MS) / 1000, summary);
      if (this.#sample.rate !== summary.sampleRate || summary.durationMs - markedAtMs >= MARK_EVERY_MS) {
        summary.sampleRate = this.#sample.rate;
        markedAtMs = summary.durationMs;
        round.text += this.#mark({});
      }
      if (round.text !== '') yield round.text;
    } while (!signal.aborted && this.failure === undefined && summary.durationMs < this.#options.durationMs);
    this.#tap.close();
    yield this.#mark({ end: true });
  }

  async #runRound(): Promise<Round> {
    const { summary } = this;
    const round: Round = { recorded: 0, lost: 0, gets: 0, unbroken: true, text: '' };
    const untilMs = Math.min(summary.durationMs + ROUND_MS, this.#options.durationMs);
    let counted = this.#getsCounted;
    try {
      do {
        await sleep(DRAIN_EVERY_MS);
        this.#drainInto(round);
      } while (summary.durationMs < untilMs);
      counted = getsOf(this.#cache.stats());
    } catch (error) {
      this.failure = error as Error;
    }
    // The counters also have the gets that were lost, which a reader would take for hits.
    const isWhole = round.unbroken && round.lost === 0 && this.failure === undefined;
    this.#gets += isWhole ? counted - this.#getsCounted : round.gets / this.#sample.rate;
    this.#getsCounted = counted;
    summary.recorded += round.recorded;
    summary.lost += round.lost;
    if (!round.unbroken) summary.interruptions++;
    return round;
  }

  #drainInto(round: Round): void {
    const { events, lost, unbroken, nowMs } = this.#tap.drain(this.#sample.rate, this.#options.withKeys);
    this.summary.durationMs = nowMs - this.#startMs;
    round.lost += lost;
    round.unbroken &&= unbroken;
    for (const event of events) {
      const [, call, hash] = event;
      if (call !== RecordedCall.Clear && !this.#sample.admit(hash)) continue;
      round.recorded++;
      if (call === RecordedCall.Hit || call === RecordedCall.Miss) round.gets++;
      round.text += callLine(event, this.#startMs);
    }
  }

  #mark(extra: { end?: true }): string {
    const { durationMs: time, sampleRate, lost } = this.summary;
    return markLine({ time, sampleRate, gets: Math.round(this.#gets), lost, ...extra });
  }
}
