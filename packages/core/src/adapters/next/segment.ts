// The handlers' way to their segment: opened late, and with every fault turned into a warning.
import { ShmCache } from '../../index.js';
import { checkOptions } from '../../options/arguments.js';
import { GEOMETRY_OPTIONS } from '../../segment/geometry.js';
import { HAS_SERIALIZER, LOCATION_OPTIONS, settingsOf } from '../../segment/settings.js';
import { buildOf } from './build.js';
import type { NextCacheOptions, RevalidationDurations } from './contract.js';
import { EVERYTHING, Store } from './store.js';
import { warn } from './warnings.js';

const OPTIONS = ['name', ...GEOMETRY_OPTIONS, 'mode', 'migrate', ...LOCATION_OPTIONS, 'lockTimeout'];
const RETRY_MS = 1000;

/** By shape, because a bundle may hold a second copy of the class. */
function isCache(source: unknown): source is ShmCache {
  return typeof (source as Partial<ShmCache> | null)?.invalidateTags === 'function';
}

export class Segment {
  readonly #open: () => ShmCache;
  #store: Store | undefined;
  #openAfter = 0;
  #hasToldOfEngine = false;
  /** Which tags they were is not kept, so everything expires once the segment can be reached. */
  #hasLostRevalidations = false;
  #isRetrying = false;

  constructor(source: ShmCache | NextCacheOptions) {
    if (isCache(source)) {
      if (source[HAS_SERIALIZER])
        throw new TypeError(
          "cache must have no serializer, since that could lose the Buffers in Next.js's entries",
        );
      this.#open = () => source;
      return;
    }
    checkOptions(source, OPTIONS);
    const { name, ...options } = source;
    // So that a mistake fails the build, which opens nothing.
    settingsOf(name ?? 'next', options);
    this.#open = () => ShmCache.open(name ?? buildOf().defaultSegmentName(), options);
  }

  /** In a build, under `next dev`, and where the engine cannot load, Next.js keeps its own cache. */
  isWanted(): boolean {
    const { NEXT_PHASE, __NEXT_DEV_SERVER } = process.env;
    if (NEXT_PHASE === 'phase-production-build' || __NEXT_DEV_SERVER) return false;
    if (!ShmCache.isSupported && !this.#hasToldOfEngine) {
      this.#hasToldOfEngine = true;
      try {
        this.#open();
      } catch (error) {
        warn('Next.js keeps its own cache, which its workers do not share', error);
      }
    }
    return ShmCache.isSupported;
  }

  /** Returns the result of `work`, or after a fault `undefined`. */
  use<Result>(work: (store: Store) => Result): Result | undefined {
    try {
      const store = this.#store ?? this.#tryOpen();
      if (store === undefined) return undefined;
      if (!store.catchUp()) this.#hasLostRevalidations = true;
      if (this.#hasLostRevalidations) store.revalidate([EVERYTHING]);
      this.#hasLostRevalidations = false;
      return work(store);
    } catch (error) {
      warn("Next.js's shared cache has failed, which counts as a miss", error);
      return undefined;
    }
  }

  revalidate(tags: readonly string[], durations?: RevalidationDurations): void {
    const isDone = this.use((store) => {
      store.revalidate(tags, durations);
      return true;
    });
    if (isDone) return;
    this.#hasLostRevalidations = true;
    this.#makeUpForLoss();
  }

  /** The other workers must hear of it even if this one gets no further request. */
  #makeUpForLoss(): void {
    if (this.#isRetrying) return;
    this.#isRetrying = true;
    setTimeout(() => {
      this.#isRetrying = false;
      if (!this.use(() => true)) this.#makeUpForLoss();
    }, RETRY_MS).unref();
  }

  #tryOpen(): Store | undefined {
    if (performance.now() < this.#openAfter) return undefined;
    try {
      return (this.#store = new Store(this.#open()));
    } finally {
      this.#openAfter = performance.now() + RETRY_MS;
    }
  }
}
