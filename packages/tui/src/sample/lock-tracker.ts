// Engine locks are held for less than a microsecond, so one poll finds nothing. Many polls give shares.
import type { HeldLock, Holder } from '@shmcache/core';
import { holderId, type LockActivity, type SeenLock } from './snapshot.js';

/** Shares cover this many snapshots. */
const WINDOW = 5;
const MAX_REPORTED = 200;

interface Tally {
  polls: number;
  bursts: number;
  locks: Map<string, { lock: HeldLock; weight: number }>;
  holders: Map<string, { holder: Holder; weight: number }>;
}

const emptyTally = (): Tally => ({ polls: 0, bursts: 0, locks: new Map(), holders: new Map() });
const holdId = (lock: HeldLock): string => `${lock.kind}/${lock.index}/${holderId(lock.holder)}`;

/** Adds to a count, and keeps the newer description. */
function add<Count extends { weight: number }>(counts: Map<string, Count>, id: string, count: Count): void {
  counts.set(id, { ...count, weight: count.weight + (counts.get(id)?.weight ?? 0) });
}

export class LockTracker {
  #current = emptyTally();
  #window: Tally[] = [];
  /** What the last poll found held, and since when. */
  #holds = new Map<string, { sequence: number; sinceMs: number; heldMs: number }>();

  /** Every burst weighs the same: one that finds locks held takes longer over each poll, and so has fewer. */
  record(burst: HeldLock[][], nowMs: number): void {
    this.#current.bursts++;
    this.#current.polls += burst.length;
    for (const held of burst) this.#recordPoll(held, 1 / burst.length, nowMs);
  }

  #recordPoll(held: HeldLock[], weight: number, nowMs: number): void {
    const tally = this.#current;
    if (held.length === 0 && this.#holds.size === 0) return;
    const before = this.#holds;
    const holders = new Map<string, Holder>();
    this.#holds = new Map();
    for (const lock of held) {
      const id = holdId(lock);
      const hold = before.get(id);
      // A busy writer can be found on the same lock twice; the sequence tells that from one long hold.
      const sinceMs = hold?.sequence === lock.sequence ? hold.sinceMs : nowMs;
      this.#holds.set(id, { sequence: lock.sequence, sinceMs, heldMs: nowMs - sinceMs });
      add(tally.locks, id, { lock, weight });
      holders.set(holderId(lock.holder), lock.holder);
    }
    for (const [id, holder] of holders) add(tally.holders, id, { holder, weight });
  }

  /** Ends the present tally and reports on the last few. */
  report(isStopped: (holder: Holder) => boolean): LockActivity {
    this.#window = [...this.#window, this.#current].slice(-WINDOW);
    this.#current = emptyTally();
    const total = emptyTally();
    for (const tally of this.#window) {
      total.polls += tally.polls;
      total.bursts += tally.bursts;
      for (const [id, count] of tally.locks) add(total.locks, id, count);
      for (const [id, count] of tally.holders) add(total.holders, id, count);
    }
    // Rounded, so that a sum of fractions can come to exactly 1.
    const shareOf = (weight: number): number => Math.round((weight / total.bursts) * 1e6) / 1e6;
    const seen = Array.from(total.locks, ([id, { lock, weight }]): SeenLock => {
      const { kind, index, holder, waiters } = lock;
      const heldMs = this.#holds.get(id)?.heldMs;
      const stopped = heldMs !== undefined && isStopped(holder);
      return { kind, index, holder, waiters, heldMs, stopped, share: shareOf(weight) };
    });
    seen.sort((a, b) => (b.heldMs ?? -1) - (a.heldMs ?? -1) || b.share - a.share);
    const holders = Array.from(total.holders.values(), ({ holder, weight }) => ({
      holder,
      share: shareOf(weight),
    }));
    holders.sort((a, b) => b.share - a.share);
    return { looks: total.polls, seen: seen.slice(0, MAX_REPORTED), holders };
  }
}
