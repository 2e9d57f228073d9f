// One size and policy.

import { setImmediate } from 'node:timers/promises';
import type { Policy } from '@shmcache/core';
import { ScratchSegment } from '../segment/scratch-segment.js';
import { ExactLru } from './exact-lru.js';
import { divide, miniatureOf } from './miniature.js';
import { Player } from './player.js';
import type { PrefixTallies } from './prefixes.js';
import type { Sample } from './sample.js';
import { SegmentStore } from './segment-store.js';

/** For the whole trace in the whole segment, even where a sample was replayed. */
export interface ReplayResult {
  size: number;
  policy: Policy;
  /** Of the gets. */
  missRatio: number;
  peakEntries: number;
  /** Of an exact LRU with room for `peakEntries`. */
  lruMissRatio: number;
  evictions: number;
  /** Writes that found no room under the policy `none`. */
  refusals: number;
  /** Values that were not stored, because they exceed `maxEntryBytes` with their key. */
  tooLarge: number;
  maxEntryBytes: number;
  /** The share of the keys that were replayed. */
  sampleRate: number;
}

export interface Replay {
  result: ReplayResult;
  sample: Sample;
  prefixes: PrefixTallies;
}

export interface Setup {
  size: number;
  policy: Policy;
  zoneSize: number | undefined;
  dir: string | undefined;
}

export interface ReplayOptions {
  signal: AbortSignal;
  /** From 0 to 1. */
  onProgress?: (share: number) => void;
}

/** Signals are handled only between turns of the event loop. */
const REQUESTS_PER_TURN = 8192;

/** Runs the sample through a fresh segment, then through an LRU of as many entries. */
export async function replay(sample: Sample, setup: Setup, options: ReplayOptions): Promise<Replay> {
  const { size, policy, zoneSize } = setup;
  const { rate } = sample;
  const miniature = rate < 1 ? miniatureOf(divide({ size, zoneSize, policy }), sample) : undefined;
  const segment = new ScratchSegment<string>('replay', { ...setup, ...miniature?.geometry });
  try {
    const { maxEntryBytes } = miniature ?? segment.cache.limits;
    const store = new SegmentStore(segment.cache, sample.keys, miniature?.magnification ?? 1);
    const player = new Player(sample, store, maxEntryBytes);
    const missRatio = await playAll(sample, player, options);
    const whole = (count: number): number => Math.round(count / rate);
    const peakEntries = whole(store.peakEntries());
    const { evictions, refusals } = segment.cache.stats();
    const result = {
      size,
      policy,
      missRatio,
      peakEntries,
      lruMissRatio: await replayLru(sample, peakEntries, options.signal, maxEntryBytes),
      evictions: whole(evictions),
      refusals: whole(refusals),
      tooLarge: whole(player.tooLarge),
      maxEntryBytes,
      sampleRate: rate,
    };
    return { result, sample, prefixes: player.tallyByPrefix() };
  } finally {
    segment.remove();
  }
}

/** The miss ratio of an exact LRU with room for `entries` of the whole trace. */
export function replayLru(
  sample: Sample,
  entries: number,
  signal: AbortSignal,
  maxEntryBytes = Infinity,
): Promise<number> {
  const lru = new ExactLru(Math.round(entries * sample.rate), sample.keys.length);
  return playAll(sample, new Player(sample, lru, maxEntryBytes), { signal });
}

async function playAll(
  { requests: { length }, expectedGets }: Sample,
  player: Player,
  { signal, onProgress }: ReplayOptions,
): Promise<number> {
  for (let start = 0; start < length; start += REQUESTS_PER_TURN) {
    const end = Math.min(start + REQUESTS_PER_TURN, length);
    player.play(start, end);
    onProgress?.(end / length);
    await setImmediate();
    signal.throwIfAborted();
  }
  return Math.min(1, player.misses / expectedGets);
}
