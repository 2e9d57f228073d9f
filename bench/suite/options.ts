import { readdirSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { parseChoices, parseCount } from '../harness/flags.js';
import { inRoot } from '../harness/paths.js';
import { PEER_NAMES } from './peers.js';
import { ROWS } from './rows/index.js';
import type { Effort, Row } from './rows/row.js';

const FULL: Effort = {
  rounds: 11,
  roundMs: 150,
  stressRounds: 5,
  stressMs: 1500,
  largeDataShare: 1,
  traceRequests: Infinity,
  serverTraceRequests: 500_000,
};

const QUICK: Effort = {
  rounds: 3,
  roundMs: 20,
  stressRounds: 1,
  stressMs: 200,
  largeDataShare: 0.02,
  traceRequests: 50_000,
  serverTraceRequests: 10_000,
};

export interface Options {
  help: boolean;
  quick: boolean;
  effort: Effort;
  rows: Row[];
  leftOut: string[];
  baseline: string | undefined;
  tracesDir: string | undefined;
  outDir: string;
}

const FLAGS = {
  only: { type: 'string', multiple: true },
  without: { type: 'string', multiple: true },
  baseline: { type: 'string' },
  quick: { type: 'boolean', default: false },
  rounds: { type: 'string' },
  traces: { type: 'string' },
  out: { type: 'string', default: inRoot('bench/results') },
  help: { type: 'boolean', short: 'h', default: false },
} as const;

const slug = (name: string): string => name.trim().toLowerCase().replace(' ', '-');

export function usage(): string {
  const standalone = readdirSync(inRoot('bench/standalone')).flatMap(
    (file) => /^(.+)\.ts$/.exec(file)?.[1] ?? [],
  );
  return `npm run bench -- [FLAGS]          shmcache beside its peers
npm run bench -- NAME [ARGS]      one of: ${standalone.join(', ')}

  --only ROW,...      Run only these rows.
  --without PEER,...  Leave out ${PEER_NAMES.map(slug).join(', ')}.
  --baseline BUILD    Also run another shmcache: a release's version, or a built checkout's directory.
  --quick             A smoke run: short rounds and less data.
  --rounds N          Default: ${FULL.rounds}, and ${FULL.stressRounds} for several processes.
  --traces DIR        Where the access traces are. Without it, the rows of misses are skipped.
  --out DIR           Where to write results.md, results.json and results.svg. Default: bench/results.

Rows:
${ROWS.map(({ name, summary }) => `  ${name.padEnd(20)}${summary}`).join('\n')}`;
}

function pick<T>(flag: string, lists: string[], choices: T[], nameOf: (choice: T) => string): T[] {
  const byName = Object.fromEntries(choices.map((choice) => [nameOf(choice), choice]));
  const wanted = lists.flatMap((list) => list.split(',')).map(slug);
  return parseChoices(flag, wanted.join(), byName).map(([, choice]) => choice);
}

function withRounds(effort: Effort, text: string | undefined): Effort {
  if (text === undefined) return effort;
  const rounds = parseCount('--rounds', text);
  return { ...effort, rounds, stressRounds: rounds };
}

/** Throws an error that is fit to print. */
export function parseOptions(args: string[]): Options {
  const { only, without, baseline, quick, rounds, traces, out, help } = parseArgs({
    args,
    options: FLAGS,
  }).values;
  if (traces !== undefined && !statSync(traces, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`--traces takes a directory, and ${traces} is not one.`);
  }
  return {
    help,
    quick,
    effort: withRounds(quick ? QUICK : FULL, rounds),
    rows: only ? pick('--only', only, ROWS, (row) => row.name) : ROWS,
    leftOut: without ? pick('--without', without, PEER_NAMES, slug) : [],
    baseline,
    tracesDir: traces && resolve(traces),
    outDir: resolve(out),
  };
}
