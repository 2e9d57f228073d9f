import { parseArgs } from 'node:util';
import { parseChoices, parseCount } from '../../harness/flags.js';
import { MIB } from '../../harness/memory.js';
import { type ContentName, CONTENTS } from './content.js';

const FULL = {
  effort: { warmUpMs: 4000, rounds: 3, roundMs: 1500, restartMs: 7000 },
  defaults: { workers: 4, connections: 64, mib: 64, delay: 10, share: 50 },
};
const QUICK: typeof FULL = {
  effort: { warmUpMs: 50, rounds: 1, roundMs: 200, restartMs: 200 },
  defaults: { workers: 2, connections: 8, mib: 4, delay: 1, share: 50 },
};

const TEXT = { type: 'string' } as const;
const FLAGS = {
  quick: { type: 'boolean' },
  only: TEXT,
  workers: TEXT,
  connections: TEXT,
  mib: TEXT,
  delay: TEXT,
  share: TEXT,
} as const;

export interface Options {
  effort: typeof FULL.effort;
  contents: ContentName[];
  workers: number;
  connections: number;
  /** Of all workers together. */
  cacheBytes: number;
  /** The bytes of all that can be asked for, as the backend sends it. */
  dataBytes: number;
  delayMs: number;
}

export function parseOptions(): Options {
  const { quick, only, ...given } = parseArgs({ options: FLAGS }).values;
  const { effort, defaults } = quick ? QUICK : FULL;
  const count = (flag: keyof typeof defaults): number =>
    parseCount(`--${flag}`, given[flag] ?? String(defaults[flag]));
  const cacheBytes = count('mib') * MIB;
  return {
    effort,
    contents: parseChoices('--only', only, CONTENTS).map(([name]) => name as ContentName),
    workers: count('workers'),
    connections: count('connections'),
    cacheBytes,
    dataBytes: (cacheBytes * 100) / count('share'),
    delayMs: count('delay'),
  };
}
