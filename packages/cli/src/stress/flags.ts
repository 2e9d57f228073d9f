import { Flags } from '@oclif/core';
import { durationFlag, flagOf, POLICIES, sizeFlag, yesFlag } from '../base/flags.js';
import { UsageError } from '../errors/command-error.js';
import { countFlag, layoutFlags, listOf, parseCount, sizeRangeFlag } from '../trace/flags.js';
import { DRILL_NAMES, type DrillName } from './drills/drill.js';
import { VALUE_KINDS } from './value-kinds.js';
import { DEFAULT_ZIPF_ALPHA, type Distribution, type PresetName, PRESETS } from './workload.js';

export const MAX_SEED = 2 ** 32 - 1;
const PRESET_NAMES = Object.keys(PRESETS) as PresetName[];

/** `90%`, `90` or `0.9`. */
function parseShare(text: string): number {
  const [, amount, percentSign] = /^(\d*\.?\d+) ?(%?)$/.exec(text.trim()) ?? [];
  const share = percentSign || Number(amount) > 1 ? Number(amount) / 100 : Number(amount);
  if (share <= 1) return share;
  throw new UsageError(`"${text}" is not a share from 0% to 100%`);
}

function parseDistribution(given: string): Distribution {
  const text = given.toLowerCase();
  if (text === 'uniform' || text === 'hot') return { kind: text };
  const [zipf, alpha] = /^zipf(?::(\d?\.?\d+))?$/.exec(text) ?? [];
  if (zipf) return { kind: 'zipf', alpha: Number(alpha ?? DEFAULT_ZIPF_ALPHA) };
  throw new UsageError(`"${given}" is not uniform, hot, zipf, or zipf with its exponent, as in zipf:1.2`);
}

function parsePreset(text: string): PresetName {
  const found = PRESET_NAMES.find((name) => name === text.toLowerCase() || name === `cluster${text}`);
  if (found) return found;
  throw new UsageError(`"${text}" is none of ${PRESET_NAMES.join(', ')}`);
}

function parseDrills(text: string): DrillName[] {
  const names = listOf((name) => name.toLowerCase())(text);
  const unknown = names.find((name) => name !== 'all' && !DRILL_NAMES.some((known) => known === name));
  if (unknown !== undefined) throw new UsageError(`"${unknown}" is none of ${DRILL_NAMES.join(', ')}, all`);
  return DRILL_NAMES.filter((name) => names.includes(name) || names.includes('all'));
}

function parseSeed(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_SEED) return Number(text);
  throw new UsageError(`"${text}" is not a whole number from 0 to ${MAX_SEED}`);
}

const generated = { helpGroup: 'GENERATED LOAD' };
const temporary = { helpGroup: 'TEMPORARY SEGMENT' };

export const stressFlags = {
  workers: flagOf(
    '<count,...>',
    listOf(parseCount),
  )({
    summary:
      'How many processes. A list gives a run for each, and a scaling table. Default: 2, or 1 with --threads.',
  }),
  threads: countFlag({ summary: 'Do the work on this many worker threads in each process.' }),
  duration: durationFlag({
    summary:
      'How long to run; 0 is until stopped. Default: 5s, 1m with --watch, or until the trace or the kills end.',
  }),
  'value-size': sizeRangeFlag({ summary: 'The size of values, or a range. Default: the trace’s, else 100.' }),
  values: Flags.option({ options: VALUE_KINDS })({
    summary: 'An object is a row of six fields, one of them a string of --value-size. Default: string.',
  }),
  'kill-every': durationFlag({
    summary: 'Kill a random worker with SIGKILL about this often, and replace it.',
  }),
  kills: countFlag({ summary: 'Stop after this many kills.' }),
  seed: flagOf(
    '<number>',
    parseSeed,
  )({ summary: 'Repeats each worker’s requests, and the draws of the kills. Default: random.' }),
  watch: Flags.boolean({ summary: 'Show the live monitor during the run.' }),
  yes: yesFlag,

  workload: flagOf(
    '<name>',
    parsePreset,
  )({
    ...generated,
    summary: `A production shape, which the other flags adjust: ${PRESET_NAMES.join(', ')}.`,
  }),
  keys: countFlag({ ...generated, summary: 'How many different keys. Default: 100k.' }),
  'key-size': sizeFlag({ ...generated, summary: 'The length of each key. Default: 20.' }),
  reads: flagOf(
    '<share>',
    parseShare,
  )({ ...generated, summary: 'The share of gets, as 90% or 0.9; the rest are sets. Default: 90%.' }),
  distribution: flagOf(
    '<name>',
    parseDistribution,
  )({
    ...generated,
    summary: 'uniform, zipf, zipf:<exponent>, or hot for a single key. Default: zipf:0.99.',
  }),
  ttl: durationFlag({ ...generated, summary: 'The time to live of each value. Default: none.' }),
  drills: flagOf(
    '<name,...>',
    parseDrills,
  )({
    ...generated,
    summary: `Use and check more features beside the gets and sets: ${DRILL_NAMES.join(', ')}, or all.`,
  }),

  trace: Flags.string({
    helpGroup: 'TRACE',
    helpValue: '<file>',
    summary:
      'Take the requests from a trace, or - for standard input; repeat it for several files. A miss is followed by a set.',
    multiple: true,
    multipleNonGreedy: true,
  }),
  ...layoutFlags,

  size: sizeFlag({ ...temporary, summary: 'Default: 32MiB; 4MiB with --trace, so that it evicts.' }),
  'zone-size': sizeFlag({ ...temporary, summary: 'The unit of eviction.' }),
  'lock-stripes': countFlag({ ...temporary, summary: 'A power of two; 1 is one lock for all keys.' }),
  policy: Flags.option({ options: POLICIES })({
    ...temporary,
    summary: 'Default: s3fifo.',
  }),
};
