// All that `replay` reports of a trace.

import type { Policy } from '@shmcache/core';
import { EVICTING_POLICIES } from '../base/flags.js';
import { CommandError } from '../errors/command-error.js';
import type { Reading } from '../trace/reading.js';
import { type Advice, advise } from './advice.js';
import type { LoadedTrace, RecordingSummary } from './load.js';
import { type PrefixResult, prefixResults } from './prefixes.js';
import { replayLru, type ReplayResult } from './replay.js';
import { sweep, type SweepOptions } from './sweep.js';

/** As `--json` prints it. Counts are those of the whole trace. */
export interface ReplayReport extends Reading {
  trace: string;
  requests: number;
  gets: number;
  keys: number;
  sample: { rate: number; keys: number; by: 'recorder' | 'replay' } | undefined;
  recording: RecordingSummary | undefined;
  /** With room for every key: what no size can beat. */
  floorMissRatio: number;
  results: ReplayResult[];
  /** For `--lru-entries`. */
  lru: { entries: number; missRatio: number }[];
  /** At the recorded segment's size, or else the advised one. */
  byPrefix: { size: number; policy: Policy; prefixes: PrefixResult[] };
  advice: Advice;
}

export interface AnalysisOptions extends Omit<SweepOptions, 'policies' | 'recordedSize'> {
  policies: readonly Policy[] | undefined;
  lruEntries: readonly number[];
}

export async function analyze(
  name: string,
  loaded: LoadedTrace,
  options: AnalysisOptions,
): Promise<ReplayReport> {
  const { sample, sampledBy, totals, reading, recording } = loaded;
  const policies = options.policies ?? (recording?.policy === 'none' ? ['none'] : EVICTING_POLICIES);
  const { replays, floorMissRatio, warnings } = await sweep(sample, {
    ...options,
    policies,
    recordedSize: recording?.size,
  });
  if (replays.length === 0) throw new CommandError('NO_SPACE', warnings.join(' '));
  const lru = [];
  for (const entries of options.lruEntries) {
    lru.push({ entries, missRatio: await replayLru(sample, entries, options.signal) });
  }

  const results = replays.map(({ result }) => result);
  const advice = advise(results, floorMissRatio, recording);
  const { size } = advice.current ?? advice;
  const { policy } = advice;
  const shown = replays.find(({ result }) => result.size === size && result.policy === policy);
  return {
    trace: name,
    ...reading,
    warnings: [...reading.warnings, ...warnings],
    ...totals,
    sample: sampledBy && { rate: sample.rate, keys: sample.keys.length, by: sampledBy },
    recording,
    floorMissRatio,
    results,
    lru,
    byPrefix: { size, policy, prefixes: shown ? prefixResults(shown.sample, shown.prefixes) : [] },
    advice,
  };
}
