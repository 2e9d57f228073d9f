// From the curve to a size.

import type { Policy } from '@shmcache/core';
import { formatBytes, formatPercent } from '@shmcache/tui/format';
import type { RecordingSummary } from './load.js';
import type { ReplayResult } from './replay.js';

export interface Advice {
  /** The smallest that was tried past which more memory gains little, or else the largest. */
  size: number;
  policy: Policy;
  missRatio: number;
  /** False if more memory would still gain much. */
  isEnough: boolean;
  /** For a recording: the same replay at its segment's size. */
  current: { size: number; missRatio: number } | undefined;
  /** None if the segment has that size, or if no cache would help. */
  command: string | undefined;
}

/** What counts as little: a tenth of the misses that no size avoids, within these shares of the gets. */
const LITTLE = { share: 0.1, least: 0.001, most: 0.01 };
const UNITS = ['B', 'KiB', 'MiB', 'GiB'];

export function holdsEverything({ evictions, refusals, tooLarge }: ReplayResult): boolean {
  return evictions + refusals + tooLarge === 0;
}

export function gainsLittleMore(result: ReplayResult, floorMissRatio: number): boolean {
  // Whoever chose not to evict wants no write to fail.
  if (result.policy === 'none') return holdsEverything(result);
  return holdsEverything(result) || result.missRatio - floorMissRatio <= little(floorMissRatio);
}

function little(floorMissRatio: number): number {
  return Math.min(Math.max(LITTLE.share * floorMissRatio, LITTLE.least), LITTLE.most);
}

/** `results` are by rising size, and not empty. It is for the recorded policy if that was tried, else the first. */
export function advise(
  results: readonly ReplayResult[],
  floorMissRatio: number,
  recording: RecordingSummary | undefined,
): Advice {
  const { policy } = results.find((result) => result.policy === recording?.policy) ?? results[0] ?? {};
  const curve = results.filter((result) => result.policy === policy);
  const enough = curve.find((result) => gainsLittleMore(result, floorMissRatio));
  const best = enough ?? curve.reduce((a, b) => (b.size > a.size ? b : a));
  const current = curve.find((result) => result.size === recording?.size);
  const changes = best.size !== recording?.size || best.policy !== recording.policy;
  return {
    size: best.size,
    policy: best.policy,
    missRatio: best.missRatio,
    isEnough: enough !== undefined,
    current: current && { size: current.size, missRatio: current.missRatio },
    command: changes && floorMissRatio < 1 ? resizeCommand(best, recording) : undefined,
  };
}

export function formatAdvice(
  advice: Advice,
  floorMissRatio: number,
  recording: RecordingSummary | undefined,
): string[] {
  if (floorMissRatio === 1) return ['Advice: none, since no get hits at any size.'];
  const { size, policy, missRatio, isEnough, command } = advice;
  const ratios = `${formatPercent(missRatio, 2)} of gets miss, against ${formatPercent(floorMissRatio, 2)} at any size`;
  const verdict = isEnough
    ? `${formatBytes(size)}. ${policy === 'none' ? 'No write is refused there' : 'More memory gains little'}`
    : `more than ${formatBytes(size)}, the largest size that was tried`;
  return [
    `Advice: ${verdict}: ${ratios}.`,
    ...compareWithCurrent(advice, floorMissRatio, recording),
    ...(command ? ['', `  ${command}`] : []),
  ];
}

function compareWithCurrent(
  advice: Advice,
  floorMissRatio: number,
  recording: RecordingSummary | undefined,
): string[] {
  const { size, missRatio, current } = advice;
  if (!current || !recording) return [];
  const now = `the segment's ${formatBytes(current.size)}, where ${formatPercent(current.missRatio, 2)} miss`;
  const lines = [];
  if (size === current.size) lines.push('That is the size that the segment has.');
  else if (size < current.size) lines.push(`That is ${formatBytes(current.size - size)} less than ${now}.`);
  else
    lines.push(
      `That is ${formatPercent(Math.max(0, 1 - missRatio / current.missRatio), 0)} fewer misses than at ${now}.`,
    );

  if (recording.unseenHitRatio > little(floorMissRatio)) {
    lines.push(
      `The application uses more keys than the recording shows: ${formatPercent(recording.unseenHitRatio)} of its later gets hit older entries.`,
      size < current.size
        ? 'Record for longer before you shrink the segment.'
        : 'A longer one may ask for more.',
    );
  }
  return lines;
}

function resizeCommand({ size, policy }: ReplayResult, recording: RecordingSummary | undefined): string {
  const words = ['shmcache', 'resize', recording?.name ?? 'NAME', '--size', exactSize(size)];
  if (policy !== (recording?.policy ?? 's3fifo')) words.push('--policy', policy);
  if (recording?.dir !== undefined) words.push('--dir', recording.dir);
  return words
    .map((word) => (/^[\w./:@%+=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`))
    .join(' ');
}

function exactSize(bytes: number): string {
  const power = UNITS.findLastIndex((_, index) => bytes % 1024 ** index === 0);
  return `${bytes / 1024 ** power}${UNITS[power]}`;
}
