// An expiry in the wrong unit is still a number. Unnoticed, its entry would be dropped, or kept for ever.

import type { DumpHeader } from '@shmcache/core';

/** From 1973 to 5138. The times of those years in seconds lie below this range, and in microseconds above. */
const LIKELY_MS = { min: 1e11, max: 1e14 };

export interface ExpiryDoubt {
  /** Continues "Line 3 of the dump ...". */
  problem: string;
  /** Whether an entry that is meant to be alive would be skipped as expired. */
  losesEntry: boolean;
}

export function doubtExpiry(
  expiresAt: number | undefined,
  header: DumpHeader | undefined,
): ExpiryDoubt | undefined {
  if (expiresAt === undefined || (expiresAt >= LIKELY_MS.min && expiresAt <= LIKELY_MS.max)) return undefined;
  // What a dump's own clock bears out is right, even if that clock was never set.
  if (expiresAt >= (header?.dumpedAt ?? Infinity)) return undefined;

  const found = `has "expiresAt": ${expiresAt}`;
  const unit = 'The field is a time in milliseconds since 1970';
  const nowMs = Date.now();
  if (expiresAt <= nowMs && expiresAt * 1000 > nowMs)
    return {
      problem: `${found}, which looks like seconds. ${unit}, so multiply it by 1000`,
      losesEntry: true,
    };
  const year = new Date(expiresAt).getUTCFullYear();
  return { problem: `${found}, which is in the year ${year}. ${unit}`, losesEntry: false };
}
