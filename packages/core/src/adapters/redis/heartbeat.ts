import type { ShmCache } from '../../index.js';
import { hostClockMs } from './clock.js';

/** Looking once a millisecond spares nearly every warm read a second lookup. */
const LOOK_EVERY_MS = 1;

/**
 * The listener's word that the local copies reflect every write made before a certain moment.
 *
 * The entry holds that moment, not a duration, so a listener that is stopped before it can publish gains no
 * time by it. The entry may be evicted or cleared like any other: its absence only sends reads to Redis.
 */
export class Heartbeat {
  readonly #cache: ShmCache;
  readonly #key: string;
  readonly #maxStalenessMs: number;
  #nextLookAtMs = 0;
  #freshUntilMs = 0;

  constructor(cache: ShmCache, scope: string, maxStalenessMs: number) {
    this.#cache = cache;
    this.#key = `${scope}:heartbeat`;
    this.#maxStalenessMs = maxStalenessMs;
  }

  isFresh(nowMs: number): boolean {
    if (nowMs >= this.#nextLookAtMs) {
      this.#freshUntilMs = this.#look();
      this.#nextLookAtMs = nowMs + LOOK_EVERY_MS;
    }
    return nowMs < this.#freshUntilMs;
  }

  /** Names the segment that it vouches for, because this very call may move the handle to a new one. */
  publish(currentAtMs: number, segmentId: ShmCache['id']): void {
    this.#cache.set(this.#key, `${Math.floor(currentAtMs)} ${segmentId}`, { ttl: this.#maxStalenessMs });
    this.#nextLookAtMs = 0;
  }

  withdraw(): void {
    this.#nextLookAtMs = 0;
    this.#cache.delete(this.#key);
  }

  #look(): number {
    const beat = this.#cache.peek(this.#key);
    if (typeof beat !== 'string' || !beat.endsWith(` ${this.#cache.id}`)) return 0;
    const currentAtMs = Number.parseInt(beat, 10);
    // A moment in the future was read off another clock: an earlier boot's, or another time namespace's. Ours
    // is read only now, since the listener may have published after the caller read it.
    return currentAtMs <= hostClockMs() ? currentAtMs + this.#maxStalenessMs : 0;
  }
}
