import { countOf, formatCount, formatDuration, formatPercent } from '@shmcache/tui/format';
import type { Summary } from './recorder.js';

/** Below this, chance decides too much of a curve. */
const FEW_SAMPLED_KEYS = 1000;

/** `12,000 calls in 5s, on 1 key in 8; lost none` */
export function describeRecording({ recorded, durationMs, sampleRate, lost }: Summary): string {
  const keys = sampleRate === 1 ? 'all keys' : `1 key in ${Number((1 / sampleRate).toFixed(2))}`;
  const loss =
    lost === 0 ? 'none' : `${formatCount(lost)} (${formatPercent(lost / (lost + recorded), 'narrow')})`;
  return `${countOf(recorded, 'call')} in ${formatDuration(durationMs)}, on ${keys}; lost ${loss}`;
}

/** What a user should know before trusting a replay of it. */
export function warningsOf({ recorded, sampleRate, interruptions }: Summary, sampledKeys: number): string[] {
  const warnings = [];
  if (interruptions > 0) {
    warnings.push(
      `Recording was off ${countOf(interruptions, 'time')}, while this process was held up or the segment was ` +
        'migrated. The calls of that time are missing, and not counted as lost.',
    );
  }
  if (sampleRate < 1 && sampledKeys < FEW_SAMPLED_KEYS) {
    warnings.push(
      `Only ${countOf(sampledKeys, 'key')} fell in the sample, so a replay will be rough. Record for longer, or ` +
        'with a higher --sample.',
    );
  } else if (recorded === 0) {
    warnings.push('No process used the segment meanwhile, read-only handles apart.');
  }
  return warnings;
}
