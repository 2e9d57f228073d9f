import { setImmediate } from 'node:timers/promises';
import type { Policy } from '@shmcache/core';
import { ScratchSegment } from '../segment/scratch-segment.js';
import { ExactLru } from './exact-lru.js';
import { Player } from './player.js';
import type { Recording } from './recording.js';
import { SegmentStore } from './segment-store.js';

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

const MIB = 2 ** 20;
const LARGEST_CHOSEN_SIZE = 1024 * MIB;
const CHOSEN_SIZES = 6;
/** A chunk's header, padding and bucket, roughly. */
const ENTRY_OVERHEAD_BYTES = 40;
/** For the spare zone and the segment's own tables. */
const HEADROOM = 1.2;

/** Doublings, up to the first that should hold every key. */
export function chooseSizes({ keys, valueBytes, batches }: Recording): number[] {
  const largest = Uint32Array.from(valueBytes);
  for (const recorded of batches) {
    recorded.keyIds.forEach((keyId, index) => {
      largest[keyId] = Math.max(largest[keyId] ?? 0, recorded.valueBytes?.[index] ?? 0);
    });
  }
  const bytes = keys.reduce(
    (sum, key, id) => sum + key.length + (largest[id] ?? 0) + ENTRY_OVERHEAD_BYTES,
    0,
  );
  const sizes = [MIB];
  for (let size = MIB; size < Math.min(bytes * HEADROOM, LARGEST_CHOSEN_SIZE); size *= 2)
    sizes.push(size * 2);
  return sizes.slice(-CHOSEN_SIZES);
}

/** Runs the recording through a fresh segment, then through an LRU of as many entries. */
export async function replay(
  recording: Recording,
  setup: Setup,
  options: ReplayOptions,
): Promise<ReplayResult> {
  const segment = new ScratchSegment<string>('replay', setup);
  try {
    const { maxEntryBytes } = segment.cache.limits;
    const store = new SegmentStore(segment.cache, recording.keys);
    const player = new Player(recording, store, maxEntryBytes);
    const missRatio = await playAll(recording, player, options);
    const peakEntries = store.peakEntries();
    const lruMissRatio = await replayLru(recording, peakEntries, options.signal, maxEntryBytes);
    const { evictions, refusals } = segment.cache.stats();
    const { size, policy } = setup;
    return {
      size,
      policy,
      missRatio,
      peakEntries,
      lruMissRatio,
      evictions,
      refusals,
      tooLarge: player.tooLarge,
      maxEntryBytes,
    };
  } finally {
    segment.remove();
  }
}

/** The miss ratio of an exact LRU with room for `entries`. */
export function replayLru(
  recording: Recording,
  entries: number,
  signal: AbortSignal,
  maxEntryBytes = Infinity,
): Promise<number> {
  const player = new Player(recording, new ExactLru(entries, recording.keys.length), maxEntryBytes);
  return playAll(recording, player, { signal });
}

async function playAll(
  { batches, gets }: Recording,
  player: Player,
  { signal, onProgress }: ReplayOptions,
): Promise<number> {
  for (const [index, recorded] of batches.entries()) {
    player.play(recorded);
    onProgress?.((index + 1) / batches.length);
    // Signals are handled only between turns of the event loop.
    await setImmediate();
    signal.throwIfAborted();
  }
  return player.misses / gets;
}
