// Chooses the sizes, and replays each under each policy.

import type { Policy } from '@shmcache/core';
import { formatBytes } from '@shmcache/tui/format';
import { errorCode } from '../errors/command-error.js';
import { gainsLittleMore, holdsEverything } from './advice.js';
import { divide, LARGEST_SIZE, maxEntryBytesOf } from './miniature.js';
import { type Replay, replay, replayLru, type Setup } from './replay.js';
import { FEWEST_SAMPLE_KEYS, type Sample, thinSample } from './sample.js';

export interface SweepOptions extends Pick<Setup, 'zoneSize' | 'dir'> {
  /** Without them, it chooses. */
  sizes: readonly number[] | undefined;
  /** Is tried as well, for the advice to compare with. */
  recordedSize: number | undefined;
  policies: readonly Policy[];
  /** The most that a segment may take, unless its size was asked for. */
  segmentBytes: number;
  signal: AbortSignal;
  onProgress: (setup: Setup, share: number) => void;
}

export interface SweepResult {
  /** By rising size. */
  replays: Replay[];
  /** With room for every key: what no size can beat. */
  floorMissRatio: number;
  /** Why sizes were left out, as sentences. */
  warnings: string[];
}

const MIB = 2 ** 20;
const LARGEST_FIRST_SIZE = 1024 * MIB;
const FIRST_SIZES = 6;
/** A chunk's header, padding and bucket, roughly. */
const ENTRY_OVERHEAD_BYTES = 40;
/** For the spare zone and the segment's own tables. */
const HEADROOM = 1.2;

export async function sweep(sample: Sample, options: SweepOptions): Promise<SweepResult> {
  const run = new Sweep(sample, options, await replayLru(sample, Infinity, options.signal));
  const { sizes, recordedSize } = options;
  if (sizes) for (const size of sizes) await run.replayAt(size, sample);
  else await run.chooseSizes();
  if (recordedSize !== undefined) await run.tryAt(recordedSize);
  const { replays, floorMissRatio, warnings } = run;
  return { replays: replays.toSorted((a, b) => a.result.size - b.result.size), floorMissRatio, warnings };
}

class Sweep {
  readonly replays: Replay[] = [];
  readonly warnings: string[] = [];

  constructor(
    private readonly sample: Sample,
    private readonly options: SweepOptions,
    readonly floorMissRatio: number,
  ) {}

  /** Doublings, from one that is too small to one that evicts nothing. */
  async chooseSizes(): Promise<void> {
    const { footprintBytes, largestEntryBytes } = measure(this.sample);
    let last = MIB;
    while (last < Math.min(footprintBytes * HEADROOM, LARGEST_FIRST_SIZE / this.sample.rate, LARGEST_SIZE))
      last *= 2;
    const first = Math.max(MIB, last / 2 ** (FIRST_SIZES - 1));
    const someEntryNeverFits = largestEntryBytes > maxEntryBytesOf(divide({ size: LARGEST_SIZE }));
    const isEnough = ({ result }: Replay): boolean =>
      holdsEverything(someEntryNeverFits ? { ...result, tooLarge: 0 } : result);

    for (let size = first; size <= LARGEST_SIZE; size *= 2) {
      if (!(await this.tryAt(size)) || (size >= last && this.#at(size).every(isEnough))) break;
    }
    // Where entries expire, far less than every key's room may do.
    const isFlat = ({ result }: Replay): boolean => gainsLittleMore(result, this.floorMissRatio);
    for (let size = first; this.#allowsHalf(size) && this.#at(size).some(isFlat); size /= 2)
      await this.tryAt(size / 2);
  }

  /** For a size that the user has not asked for, and that must therefore keep within the bounds. False if it cannot. */
  async tryAt(size: number): Promise<boolean> {
    if (this.#at(size).length > 0 || this.#inferFromSmaller(size)) return true;
    const leaveOut = (reason: string): false => {
      this.warnings.push(`A size of ${formatBytes(size)} was left out for lack of ${reason}.`);
      return false;
    };
    let { rate } = this.sample;
    while (size * rate > this.options.segmentBytes) rate /= 2;
    const sample = rate < this.sample.rate ? thinSample(this.sample, rate) : this.sample;
    if (sample !== this.sample && sample.keys.length < FEWEST_SAMPLE_KEYS)
      return leaveOut('memory. --memory allows more');
    try {
      await this.replayAt(size, sample);
      return true;
    } catch (error) {
      if (errorCode(error) !== 'NO_SPACE' || this.replays.length === 0) throw error;
      return leaveOut('space. --dir names another place for the segments');
    }
  }

  async replayAt(size: number, sample: Sample): Promise<void> {
    const { policies, zoneSize, dir, signal, onProgress } = this.options;
    // A thinner sample has a floor of its own, and the curve must not jump by the difference.
    const shift =
      sample === this.sample ? 0 : this.floorMissRatio - (await replayLru(sample, Infinity, signal));
    for (const policy of policies) {
      const setup = { size, policy, zoneSize, dir };
      const replayed = await replay(sample, setup, {
        signal,
        onProgress: (share) => onProgress(setup, share),
      });
      replayed.result.missRatio = Math.min(1, replayed.result.missRatio + shift);
      replayed.result.lruMissRatio = Math.min(1, replayed.result.lruMissRatio + shift);
      this.replays.push(replayed);
    }
  }

  /** Past a size that holds everything, all do the same, so no memory need be spent on them. */
  #inferFromSmaller(size: number): boolean {
    const smaller = this.#at(
      Math.max(...this.replays.map(({ result }) => result.size).filter((each) => each < size)),
    );
    if (smaller.length === 0 || !smaller.every(({ result }) => holdsEverything(result))) return false;
    const maxEntryBytes = maxEntryBytesOf(divide({ size, zoneSize: this.options.zoneSize }));
    this.replays.push(
      ...smaller.map((each) => ({ ...each, result: { ...each.result, size, maxEntryBytes } })),
    );
    return true;
  }

  #allowsHalf(size: number): boolean {
    const fewestZones = 8;
    return size / 2 >= Math.max(MIB, fewestZones * (this.options.zoneSize ?? 0));
  }

  #at(size: number): Replay[] {
    return this.replays.filter(({ result }) => result.size === size);
  }
}

/** The footprint is that of the whole trace, with each key's largest value. */
function measure({ keys, requests, rate }: Sample): { footprintBytes: number; largestEntryBytes: number } {
  const largest = Uint32Array.from(keys, (key) => key.valueBytes);
  requests.valueBytes?.subarray(0, requests.length).forEach((bytes, index) => {
    const keyId = requests.keyIds[index] ?? 0;
    largest[keyId] = Math.max(largest[keyId] ?? 0, bytes);
  });
  const entries = Float64Array.from(keys, (key, id) => key.keyBytes + (largest[id] ?? 0));
  return {
    footprintBytes: entries.reduce((sum, bytes) => sum + bytes + ENTRY_OVERHEAD_BYTES, 0) / rate,
    largestEntryBytes: entries.reduce((most, bytes) => Math.max(most, bytes), 0),
  };
}
