// From flags to a plan, refusing those that contradict each other.

import { randomInt } from 'node:crypto';
import { statSync } from 'node:fs';
import type { Interfaces } from '@oclif/core';
import type { ShmCache } from '@shmcache/core';
import { formatBytes, formatCount } from '@shmcache/tui/format';
import { UsageError } from '../errors/command-error.js';
import { entryLimitAdvice } from '../errors/limits.js';
import type { ScratchOptions } from '../segment/scratch-segment.js';
import { layoutFlags, traceOptions } from '../trace/flags.js';
import type { TraceOptions } from '../trace/trace.js';
import { DEFAULT_VALUE_SIZE } from '../trace/value-size.js';
import type { DrillName, DrillPlan } from './drills/drill.js';
import { MAX_SEED, type stressFlags } from './flags.js';
import { type Load, workersPerProcess } from './protocol.js';
import { type ValueKindName, valuesOfKind } from './value-kinds.js';
import { MAX_VALUE_BYTES, MIN_VALUE_BYTES } from './values.js';
import { DEFAULT_WORKLOAD, KEY_PREFIX, PRESETS, type Workload } from './workload.js';

type StressFlags = Interfaces.InferredFlags<typeof stressFlags>;

export interface Plan {
  /** One run for each. */
  workerCounts: number[];
  threads: number;
  load: Load;
  values: ValueKindName;
  drills: DrillName[];
  trace: { sources: string[]; options: TraceOptions } | undefined;
  geometry: Omit<ScratchOptions, 'dir'>;
  /** May be `Infinity`, like `kills.limit`. */
  durationMs: number;
  kills: { everyMs: number; limit: number } | undefined;
  seed: number;
}

const GENERATED_FLAGS = ['workload', 'keys', 'key-size', 'reads', 'distribution', 'ttl', 'drills'] as const;
const TRACE_FLAGS = Object.keys(layoutFlags) as (keyof typeof layoutFlags)[];
const GEOMETRY_FLAGS = ['size', 'zone-size', 'lock-stripes', 'policy'] as const;
/** A key's number is drawn from 32 random bits, which cover more keys than this unevenly. */
const MAX_KEYS = 100_000_000;
/** The longest that a Node timer waits. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export function makePlan(flags: StressFlags, segmentName: string | undefined): Plan {
  const refuse = (names: readonly (keyof StressFlags)[], reason: string): void => {
    const given = names.find((name) => flags[name] !== undefined);
    if (given) throw new UsageError(`--${given} ${reason}.`);
  };
  const { trace, 'kill-every': killEveryMs } = flags;
  if (trace === undefined) refuse(TRACE_FLAGS, 'needs --trace');
  else refuse(GENERATED_FLAGS, 'shapes a generated load, so it cannot go with --trace');
  if (killEveryMs === undefined) refuse(['kills'], 'needs --kill-every');
  if (segmentName !== undefined)
    refuse(GEOMETRY_FLAGS, 'is for a temporary segment: an existing one keeps its geometry');
  if (segmentName !== undefined && flags.drills?.includes('resize'))
    throw new UsageError(
      'The drill "resize" is for a temporary segment: an existing one keeps its geometry.',
    );
  for (const name of ['duration', 'kill-every'] as const) {
    if ((flags[name] ?? 0) * 2 > MAX_TIMER_MS) refuse([name], 'can be 12 days at most');
  }

  const plan: Plan = {
    workerCounts: flags.workers ?? [flags.threads ? 1 : 2],
    threads: flags.threads ?? 0,
    load:
      trace === undefined
        ? { kind: 'generated', workload: chooseWorkload(flags) }
        : { kind: 'trace', valueSize: flags['value-size'] ?? DEFAULT_VALUE_SIZE },
    values: flags.values ?? 'string',
    drills: flags.drills ?? [],
    trace: trace === undefined ? undefined : { sources: trace, options: traceOptions(flags) },
    geometry: {
      size: flags.size ?? (trace === undefined ? '32MiB' : '4MiB'),
      zoneSize: flags['zone-size'],
      lockStripes: flags['lock-stripes'],
      policy: flags.policy,
    },
    durationMs: chooseDuration(flags),
    kills: killEveryMs === undefined ? undefined : { everyMs: killEveryMs, limit: flags.kills ?? Infinity },
    seed: flags.seed ?? randomInt(MAX_SEED),
  };
  if (plan.workerCounts.length > 1) checkRepeatable(plan);
  return plan;
}

function chooseDuration({ duration, trace, kills, watch }: StressFlags): number {
  if (duration !== undefined) return duration || Infinity;
  if (trace !== undefined || kills !== undefined) return Infinity;
  return watch ? 60_000 : 5000;
}

function chooseWorkload(flags: StressFlags): Workload {
  const base = flags.workload ? PRESETS[flags.workload] : DEFAULT_WORKLOAD;
  const workload: Workload = {
    keys: flags.keys ?? base.keys,
    keyBytes: flags['key-size'] ?? base.keyBytes,
    valueSize: flags['value-size'] ?? base.valueSize,
    readShare: flags.reads ?? base.readShare,
    distribution: flags.distribution ?? base.distribution,
    ttls: flags.ttl === undefined ? base.ttls : flags.ttl > 0 ? [{ ms: flags.ttl, weight: 1 }] : [],
  };
  const { keys, keyBytes, valueSize } = workload;
  const leastKeyBytes = KEY_PREFIX.length + String(keys - 1).length;
  if (keys > MAX_KEYS) throw new UsageError(`--keys can be ${formatCount(MAX_KEYS)} at most.`);
  if (keyBytes < leastKeyBytes) {
    throw new UsageError(
      `--key-size must be at least ${leastKeyBytes}, for "${KEY_PREFIX}" and the key's number.`,
    );
  }
  if (valueSize.min < MIN_VALUE_BYTES)
    throw new UsageError('--value-size must be at least 1: an empty value cannot be checked.');
  return workload;
}

function checkRepeatable({ trace, durationMs, kills }: Plan): void {
  if (
    trace?.sources.some((source) => source === '-' || statSync(source, { throwIfNoEntry: false })?.isFIFO())
  ) {
    throw new UsageError(
      'A list of --workers reads the trace once for each run, so it must be a file, not a pipe.',
    );
  }
  if (!trace && Math.min(durationMs, kills?.limit ?? Infinity) === Infinity) {
    throw new UsageError('With --duration 0 the first run never ends, so --workers cannot be a list.');
  }
}

export function planDrills({ drills, values }: Plan, { geometry, limits }: ShmCache<unknown>): DrillPlan {
  // Over half a zone is stored in parts.
  const max = Math.min(2 * geometry.zoneSize, limits.maxValueBytes - valuesOfKind(values).overheadBytes);
  return {
    names: drills,
    segmentBytes: geometry.size,
    largeBytes: { min: Math.min(geometry.zoneSize / 2, max), max },
  };
}

export function checkFits(
  { load, values, drills, workerCounts, threads }: Plan,
  cache: ShmCache<unknown>,
): void {
  const { limits } = cache;
  const workers = Math.max(...workerCounts) * workersPerProcess({ threads });
  if (workers >= limits.maxAttachments) {
    throw new UsageError(
      `A segment has room for ${limits.maxAttachments - 1} workers or threads beside this command, not ${workers}.`,
    );
  }
  const needsFormat2 = drills.find((name) => name === 'large' || name === 'tags');
  if (needsFormat2 && cache.format === 1)
    throw new UsageError(
      `The drill "${needsFormat2}" needs a segment of format 2: see \`shmcache migrate\`.`,
    );
  const keyBytes = load.kind === 'generated' ? load.workload.keyBytes : 0;
  const { max } = load.kind === 'generated' ? load.workload.valueSize : load.valueSize;
  if (keyBytes > limits.maxKeyBytes) throw new UsageError(`--key-size can be ${limits.maxKeyBytes} at most.`);
  if (keyBytes + max + valuesOfKind(values).overheadBytes > limits.maxEntryBytes) {
    throw new UsageError(
      `Values of ${formatBytes(max)} do not fit: in this segment a key and its value take at most ${formatCount(limits.maxEntryBytes)} bytes. ${entryLimitAdvice(cache)}.`,
    );
  }
  if (max > MAX_VALUE_BYTES) throw new UsageError(`--value-size can be ${MAX_VALUE_BYTES} at most.`);
}
