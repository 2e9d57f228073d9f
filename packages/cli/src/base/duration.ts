// Durations as people and other tools write them: 30s, 1h30m, "2 hours".

import { UsageError } from '../errors/command-error.js';

/** Longest first, which is the order of a duration's parts. */
const UNITS = [
  { name: /^(d|days?)$/i, ms: 86_400_000 },
  { name: /^(h|hrs?|hours?)$/i, ms: 3_600_000 },
  { name: /^(m|mins?|minutes?)$/i, ms: 60_000 },
  { name: /^(s|secs?|seconds?)$/i, ms: 1000 },
  { name: /^(ms|msecs?|milliseconds?)$/i, ms: 1 },
];
const PART = /(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+|$)\s*/giy;

/** In milliseconds, rounded up: only a duration of nothing gives 0, which to a TTL means for ever. */
export function parseDuration(text: string): number {
  const parts = [...text.trim().matchAll(PART)];
  const refusal = new UsageError(`"${text}" is not a duration such as 250ms, 30s, 5m, 1h30m or 1d`);
  if (parts.length === 0 || parts.map(([part]) => part).join('') !== text.trim()) throw refusal;

  let totalMs = 0;
  let previousUnitMs = Infinity;
  for (const [, amount = '', name = ''] of parts) {
    if (name === '' && Number(amount) === 0) continue;
    if (name === '')
      throw new UsageError(`"${text}" is ambiguous, so give a unit, as in ${amount}s or ${amount}ms`);
    if (name === 'M' && previousUnitMs === Infinity)
      throw new UsageError(
        `"${text}" is ambiguous, since M can mean months, so write ${amount}m for minutes`,
      );
    const unit = UNITS.find((candidate) => candidate.name.test(name));
    if (!unit || unit.ms >= previousUnitMs) throw refusal;
    totalMs += Number(amount) * unit.ms;
    previousUnitMs = unit.ms;
  }
  // Rounded to a microsecond first, so that 1.1s is not taken up to 1,101 ms.
  const ms = Math.ceil(Number(totalMs.toFixed(3)));
  if (!Number.isSafeInteger(ms)) throw refusal;
  return totalMs > 0 ? Math.max(ms, 1) : 0;
}
