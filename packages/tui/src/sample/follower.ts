// Follows a segment by name: reports when it is destroyed, and attaches to its replacement.
import { type LocationOptions, ShmCache, ShmCacheError } from '@shmcache/core';
import { type Detail, readDetail, type Target } from './detail.js';
import { type Focus, Sampler } from './sampler.js';
import type { Snapshot } from './snapshot.js';

/** Reading a value waits while a writer holds its bucket lock. A stopped writer must not freeze the screen. */
const LOCK_TIMEOUT_MS = 10;
/** How long the verdict says that the segment was replaced. */
const REPLACED_NOTICE_MS = 10_000;

interface Attached {
  cache: ShmCache;
  sampler: Sampler;
}

export class SegmentFollower {
  #attached: Attached | undefined;
  #last: Snapshot;
  #replacedAtMs = -Infinity;

  /** Throws when the segment cannot be opened. Later failures are findings. */
  constructor(
    private readonly name: string,
    private readonly location: LocationOptions,
  ) {
    try {
      this.#last = this.#attach().sampler.sample();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get snapshot(): Snapshot {
    return this.#last;
  }

  pollLocks(): void {
    this.#tryRead(({ sampler }) => sampler.pollLocks());
  }

  detail(target: Target | undefined): Detail {
    return this.#tryRead(({ cache }) => readDetail(cache, target)) ?? {};
  }

  /** While the segment cannot be read, this is its last snapshot under a finding that says so. */
  sample(filter: string, focus?: Focus): Snapshot {
    try {
      this.#last = this.#noteReplacement((this.#attached ?? this.#attach()).sampler.sample(filter, focus));
    } catch (error) {
      if (!(error instanceof ShmCacheError)) throw error;
      // Closing also frees the memory of a destroyed segment.
      this.close();
      const gone = error.code === 'SEGMENT_GONE' || error.code === 'SEGMENT_NOT_FOUND';
      const summary = gone ? 'the segment was destroyed; waiting for a new one' : error.message;
      const advice = 'The figures are the last that could be read. The monitor keeps trying.';
      this.#last = { ...this.#last, findings: [{ level: 'problem', summary, advice }] };
    }
    return this.#last;
  }

  close(): void {
    this.#attached?.cache.close();
    this.#attached = undefined;
  }

  #attach(): Attached {
    const cache = ShmCache.attach(this.name, {
      ...this.location,
      readOnly: true,
      lockTimeout: LOCK_TIMEOUT_MS,
    });
    this.#attached = { cache, sampler: new Sampler(cache) };
    return this.#attached;
  }

  /** Leaves it to the next `sample` to report what is wrong with the segment. */
  #tryRead<Result>(read: (attached: Attached) => Result): Result | undefined {
    try {
      return this.#attached && read(this.#attached);
    } catch (error) {
      if (error instanceof ShmCacheError) return undefined;
      throw error;
    }
  }

  #noteReplacement(snapshot: Snapshot): Snapshot {
    if (snapshot.segment.id !== this.#last.segment.id) this.#replacedAtMs = performance.now();
    if (performance.now() - this.#replacedAtMs > REPLACED_NOTICE_MS) return snapshot;
    const summary = 'the segment was replaced; this is the new one';
    const advice = 'Its entries and counters started from nothing.';
    const worse = snapshot.findings.filter(({ level }) => level === 'problem' || level === 'warning');
    const notes = snapshot.findings.filter(({ level }) => level === 'note');
    return { ...snapshot, findings: [...worse, { level: 'warning', summary, advice }, ...notes] };
  }
}
