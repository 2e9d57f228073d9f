// Health checks: one rule for each problem that a cache can have.
import { percent, rate } from '../../format/narrow.js';
import { getsOf, hitRatioOf } from '../counters.js';
import type { Finding, Measurements } from '../snapshot.js';
import { failingLoads, hungLoad } from './loads.js';
import { abandonedLock, contention, stuckLock, stuckNamedLock, takeovers, timeouts } from './locks.js';
import {
  earlyEviction,
  longChains,
  lowHitRatio,
  oldFormat,
  refusals,
  shapeOverflow,
  tagOverflow,
  tooLarge,
} from './room.js';

/** The worst first. */
const RULES = [
  stuckLock,
  timeouts,
  refusals,
  abandonedLock,
  stuckNamedLock,
  hungLoad,
  failingLoads,
  tooLarge,
  tagOverflow,
  earlyEviction,
  lowHitRatio,
  takeovers,
  contention,
  longChains,
  shapeOverflow,
  oldFormat,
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
  return findings.some(({ level }) => level !== 'note') ? findings : [healthy(measurements), ...findings];
}
