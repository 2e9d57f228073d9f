// Reads a trace into memory. Every size and policy goes through it, and the LRU cannot start until the segment's
// peak is known, while standard input can be read only once.

import { countOf, formatBytes, formatCount, formatPercent } from '@shmcache/tui/format';
import { InputError } from '../input/text.js';
import { describeRange, describeSkipped, type Reading } from '../trace/reading.js';
import type { RecordedSegment, Recording } from '../trace/recording.js';
import type { Trace } from '../trace/trace.js';
import { DEFAULT_VALUE_SIZE } from '../trace/value-size.js';
import { inferLoads, type Observed } from './loads.js';
import { countGets, FEWEST_SAMPLE_KEYS, type Sample } from './sample.js';
import { Sampler } from './sampler.js';
import { fillInSizes, type UnsizedKeys } from './value-sizes.js';

export interface LoadOptions {
  memoryBytes: number;
  /** Stop after this many requests. */
  limit?: number | undefined;
  onProgress?: (requests: number) => void;
}

export interface RecordingSummary extends RecordedSegment {
  durationMs: number;
  /** What the segment itself had. */
  missRatio: number;
  /** Of the gets in its second half: hits on entries from before its start, which a replay takes for misses. */
  unseenHitRatio: number;
  /** Of the calls in its sample. */
  lostShare: number;
}

export interface LoadedTrace {
  sample: Sample;
  /** Who chose the sample, if it is one. */
  sampledBy: 'recorder' | 'replay' | undefined;
  /** Of the whole trace, and estimates where the sample does not tell. */
  totals: { requests: number; gets: number; keys: number };
  reading: Reading;
  recording: RecordingSummary | undefined;
}

const NOTABLE_LOST_SHARE = 0.01;

export async function loadTrace(trace: Trace, options: LoadOptions): Promise<LoadedTrace> {
  const { memoryBytes, limit = Infinity, onProgress } = options;
  const sampler = new Sampler(trace.valueSize ?? DEFAULT_VALUE_SIZE, trace.recording !== undefined);
  const { seen, requests } = sampler;
  let fits = true;
  for await (const batch of trace.batches) {
    sampler.add(batch, Math.min(batch.keys.length, limit - seen.requests));
    sampler.lowerRate(trace.recording?.sampleRate ?? 1);
    fits = sampler.fitWithin(memoryBytes);
    onProgress?.(seen.requests);
    if (!fits || seen.requests === limit) break;
  }
  const { recording } = trace;
  const recordedRate = recording?.sampleRate ?? 1;
  sampler.lowerRate(recordedRate);
  const { rate, keys } = sampler;
  const sampleGets = countGets(requests);
  const reading = trace.reading();
  if (sampleGets === 0) throw noGets(trace.name, reading);

  // The reader is ahead of a replay that stops early.
  const gets =
    recording && recordedRate < 1 ? Math.round((recording.allGets * seen.gets) / recording.gets) : seen.gets;
  const sample = { rate, keys, requests, expectedGets: gets * rate };
  const otherRequests = recordedRate < 1 ? (requests.length - sampleGets) / rate : seen.requests - seen.gets;
  const allRequests = gets + Math.round(otherRequests);
  const observed = inferLoads(requests, keys.length);
  const unsized = fillInSizes(keys, requests);

  reading.sizes += describeUnsized(unsized, rate);
  if (!fits) {
    reading.warnings.push(
      `Only the first ${formatCount(seen.requests)} requests fit in ${formatBytes(memoryBytes)}, and they have too few keys for a sample. --memory allows more.`,
    );
  }
  reading.warnings.push(...doubtsOfSample(sample, recording));
  return {
    sample,
    sampledBy: rate === 1 ? undefined : rate < recordedRate ? 'replay' : 'recorder',
    totals: { requests: allRequests, gets, keys: Math.min(Math.round(keys.length / rate), allRequests) },
    reading,
    recording: recording && summarize(recording, observed, sample),
  };
}

function noGets(name: string, { layout, skipped }: Reading): InputError {
  const without = skipped.length > 0 ? `, without ${describeSkipped(skipped)}` : '';
  return new InputError(
    `There are no gets in ${name}, so it has no miss ratio. It was read as ${layout}${without}.`,
  );
}

function lostShare({ allLostCalls, allSeenCalls }: Recording): number {
  return allLostCalls / (allLostCalls + allSeenCalls);
}

function summarize(recording: Recording, observed: Observed, { expectedGets }: Sample): RecordingSummary {
  return {
    ...recording.segment,
    durationMs: recording.durationMs,
    missRatio: Math.min(1, observed.misses / expectedGets),
    unseenHitRatio: Math.min(1, observed.lateHitsOnUnseenKeys / (expectedGets / 2)),
    lostShare: lostShare(recording),
  };
}

function describeUnsized({ keys, tookMeans }: UnsizedKeys, rate: number): string {
  if (keys === 0) return '';
  const assumed = tookMeans ? 'the mean of the others' : describeRange(DEFAULT_VALUE_SIZE);
  return `; assumed to be ${assumed} for ${countOf(Math.round(keys / rate), 'key')} without one`;
}

function doubtsOfSample({ rate, keys }: Sample, recording: Recording | undefined): string[] {
  const doubts = [];
  if (rate < 1 && keys.length < FEWEST_SAMPLE_KEYS) {
    doubts.push(
      `The sample has only ${countOf(keys.length, 'key')}, so it is rough. Record at a higher --sample.`,
    );
  }
  if (recording && lostShare(recording) >= NOTABLE_LOST_SHARE) {
    doubts.push(
      `The recorder lost ${formatPercent(lostShare(recording))} of the calls, which makes misses seem more common. Record at a lower --sample.`,
    );
  }
  return doubts;
}
