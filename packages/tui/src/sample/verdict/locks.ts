// What can go wrong with the engine's locks and with named ones.
import { countOf, formatHolder, formatLockName } from '../../format/index.js';
import { duration, percent } from '../../format/narrow.js';
import { getsOf } from '../counters.js';
import { ENOUGH_CALLS, problem, type Rule, warning } from './rule.js';

/** Far above any normal hold, and above what a busy scheduler adds to one. */
export const LONG_HOLD_MS = 500;
const LONG_NAMED_HOLD_MS = 10_000;
const HIGH_WAIT_SHARE = 0.1;

export const stuckLock: Rule = ({ locks }) => {
  const lock = locks.seen.find(({ heldMs = 0, holder }) => heldMs >= LONG_HOLD_MS && holder.alive);
  if (lock === undefined) return undefined;
  const state = lock.stopped ? ' (stopped)' : '';
  const waiting = lock.waiters.length > 0 ? `, ${lock.waiters.length} waiting` : '';
  return problem(
    `${formatLockName(lock)} held for ${duration(lock.heldMs)} by ${formatHolder(lock.holder, 'short')}${state}${waiting}`,
    'A live holder is never robbed, so whoever needs this lock times out. Resume the process ' +
      '(kill -CONT, or leave the debugger) or end it: the lock of a dead process is taken over.',
  );
};

export const timeouts: Rule = ({ recent: { counts, ms } }) => {
  if (counts.lockTimeouts === 0) return undefined;
  return problem(
    `${countOf(counts.lockTimeouts, 'call')} timed out on a lock in the last ${duration(ms)}`,
    'A holder was stopped or got no CPU time. The Locks view shows who holds what.',
  );
};

export const abandonedLock: Rule = ({ locks }) => {
  const lock = locks.seen.find(({ heldMs = 0, holder }) => heldMs >= LONG_HOLD_MS && !holder.alive);
  if (lock === undefined) return undefined;
  return warning(
    `${formatHolder(lock.holder, 'short')} died holding ${formatLockName(lock)}`,
    'The next writer that needs the lock takes it over and repairs what it guarded.',
  );
};

export const stuckNamedLock: Rule = ({ namedLocks }) => {
  const lock = namedLocks.find(({ blockedMs }) => blockedMs >= LONG_NAMED_HOLD_MS);
  if (lock?.owner === undefined) return undefined;
  return warning(
    `${formatHolder(lock.owner, 'short')} has kept ${lock.queue.length} waiting for ${duration(lock.blockedMs)} ` +
      `on named lock "${lock.name}"`,
    'Its work is slow, or it never calls release(). withLock() releases on every path.',
  );
};

export const takeovers: Rule = ({ recent: { counts, ms } }) => {
  if (counts.recoveries === 0) return undefined;
  return warning(
    `${countOf(counts.recoveries, 'lock')} taken over from dead holders in the last ${duration(ms)}`,
    'The cache has repaired itself, but something kills processes in the middle of their calls.',
  );
};

export const contention: Rule = ({ recent: { counts } }) => {
  const calls = getsOf(counts) + counts.sets + counts.deletes;
  if (calls < ENOUGH_CALLS || counts.lockWaits < calls * HIGH_WAIT_SHARE) return undefined;
  return warning(
    `${percent(counts.lockWaits / calls)} of calls wait for a lock`,
    'If the Locks view shows one bucket lock, spread the writes to its hot key; if many, raise lockStripes.',
  );
};
