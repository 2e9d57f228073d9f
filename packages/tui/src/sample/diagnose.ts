// Health checks: one rule for each problem that a cache can have.
import { countOf, formatHolder, formatLockName } from '../format/index.js';
import { duration, percent, rate } from '../format/narrow.js';
import { getsOf, hitRatioOf } from './counters.js';
import type { Finding, Measurements } from './snapshot.js';

/** Far above any normal hold, and above what a busy scheduler adds to one. */
export const LONG_HOLD_MS = 500;
const LONG_NAMED_HOLD_MS = 10_000;
const EARLY_EVICTION_MS = 10_000;
const LOW_HIT_RATIO = 0.5;
const HIGH_WAIT_SHARE = 0.1;
const HIGH_LOAD_FACTOR = 4;
/** A ratio of fewer calls than this says nothing. */
const ENOUGH_CALLS = 100;

type Rule = (measurements: Measurements) => Finding | undefined;

const warning = (summary: string, advice: string): Finding => ({ level: 'warning', summary, advice });
const problem = (summary: string, advice: string): Finding => ({ level: 'problem', summary, advice });

const stuckLock: Rule = ({ locks }) => {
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

const timeouts: Rule = ({ recent: { counts, ms } }) => {
  if (counts.lockTimeouts === 0) return undefined;
  return problem(
    `${countOf(counts.lockTimeouts, 'call')} timed out on a lock in the last ${duration(ms)}`,
    'A holder was stopped or got no CPU time. The Locks view shows who holds what.',
  );
};

const refusals: Rule = ({ recent: { counts, ms } }) => {
  if (counts.refusals === 0) return undefined;
  return problem(
    `the segment is full: ${countOf(counts.refusals, 'write')} refused in the last ${duration(ms)}`,
    'Its policy is never to evict. "shmcache resize" makes it larger while it is in use.',
  );
};

const abandonedLock: Rule = ({ locks }) => {
  const lock = locks.seen.find(({ heldMs = 0, holder }) => heldMs >= LONG_HOLD_MS && !holder.alive);
  if (lock === undefined) return undefined;
  return warning(
    `${formatHolder(lock.holder, 'short')} died holding ${formatLockName(lock)}`,
    'The next writer that needs the lock takes it over and repairs what it guarded.',
  );
};

const stuckNamedLock: Rule = ({ namedLocks }) => {
  const lock = namedLocks.find(({ blockedMs }) => blockedMs >= LONG_NAMED_HOLD_MS);
  if (lock?.owner === undefined) return undefined;
  return warning(
    `${formatHolder(lock.owner, 'short')} has kept ${lock.queue.length} waiting for ${duration(lock.blockedMs)} ` +
      `on named lock "${lock.name}"`,
    'Its work is slow, or it never calls release(). withLock() releases on every path.',
  );
};

const earlyEviction: Rule = ({ recent, segment: { evictionAge = Infinity } }) => {
  if (recent.counts.unreadEvictions === 0 || evictionAge >= EARLY_EVICTION_MS) return undefined;
  return warning(
    `evicting unread entries within ${duration(evictionAge)} of their being stored`,
    'Entries leave before anyone can use them. Use a larger segment, or store less that is never read.',
  );
};

const lowHitRatio: Rule = ({ recent: { counts } }) => {
  const ratio = hitRatioOf(counts) ?? 1;
  if (counts.evictions === 0 || getsOf(counts) < ENOUGH_CALLS || ratio >= LOW_HIT_RATIO) return undefined;
  return warning(
    `the cache is full and only ${percent(ratio)} of gets hit`,
    'The keys in use may not fit. "shmcache replay" shows what a larger segment would gain.',
  );
};

const takeovers: Rule = ({ recent: { counts, ms } }) => {
  if (counts.recoveries === 0) return undefined;
  return warning(
    `${countOf(counts.recoveries, 'lock')} taken over from dead holders in the last ${duration(ms)}`,
    'The cache has repaired itself, but something kills processes in the middle of their calls.',
  );
};

const contention: Rule = ({ recent: { counts } }) => {
  const calls = getsOf(counts) + counts.sets + counts.deletes;
  if (calls < ENOUGH_CALLS || counts.lockWaits < calls * HIGH_WAIT_SHARE) return undefined;
  return warning(
    `${percent(counts.lockWaits / calls)} of calls wait for a lock`,
    'If the Locks view shows one bucket lock, spread the writes to its hot key; if many, raise lockStripes.',
  );
};

const longChains: Rule = ({ buckets }) => {
  if (buckets.loadFactor <= HIGH_LOAD_FACTOR) return undefined;
  return warning(
    `chains hold ${buckets.loadFactor.toFixed(1)} entries on average, which slows every call`,
    'Give the segment more buckets, with "shmcache migrate --buckets".',
  );
};

/** The worst first. */
const RULES = [
  stuckLock,
  timeouts,
  refusals,
  abandonedLock,
  stuckNamedLock,
  earlyEviction,
  lowHitRatio,
  takeovers,
  contention,
  longChains,
];

function healthy({ rates, recent: { counts, ms } }: Measurements): Finding {
  const ok = (summary: string): Finding => ({ level: 'ok', summary, advice: 'Nothing needs attention.' });
  if (rates === undefined) return ok('measuring');
  const calls = getsOf(rates) + rates.sets + rates.deletes;
  if (calls === 0) return ok('idle');
  const hits = getsOf(counts) > 0 ? `, ${percent(hitRatioOf(counts))} of gets hit` : '';
  const evictions =
    counts.evictions > 0 ? `evicting ${rate((counts.evictions * 1000) / ms)}/s` : 'no evictions';
  return ok(`${rate(calls)} calls/s${hits}, ${evictions}`);
}

export function diagnose(measurements: Measurements): Finding[] {
  const findings = RULES.flatMap((rule) => rule(measurements) ?? []);
  return findings.length > 0 ? findings : [healthy(measurements)];
}
