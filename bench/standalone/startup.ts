// How long each command takes, from spawn to exit, as a multiple of a bare `node`. Fails past the target.
//
//   npm run bench -- startup [--rounds 40]

import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const TARGET_RATIO = 2.5;
const BIN = fileURLToPath(new URL('../../bin/shmcache.js', import.meta.url));
const COMMANDS = [
  ...[
    'get app k',
    'set app k v',
    'incr app n',
    'touch app k --ttl 1h',
    'keys app --long',
    'list',
    'stats app',
  ],
  ...['inspect app', 'verify app', 'dump app', 'restore app one.jsonl', 'lock app job -- true', '--help'],
];
/** These run for long, so they are timed up to where they refuse a flag: loaded, and about to begin. */
const LONG_RUNNING = ['stress', 'replay', 'top'];

const { values } = parseArgs({ options: { rounds: { type: 'string', default: '40' } } });
const dir = mkdtempSync('/dev/shm/shmcache-bench-');
// Nothing else of the environment: NODE_EXTRA_CA_CERTS alone can triple a bare start, which would flatter the ratio.
const env = { PATH: process.env.PATH, SHMCACHE_DIR: dir };

/**
 * @param {{ args: string[], status?: number }} run
 * @returns {number}
 */
function timeMs({ args, status = 0 }) {
  const startMs = performance.now();
  const result = spawnSync(process.execPath, args, { cwd: dir, env, encoding: 'utf8' });
  if (result.status !== status) throw new Error(`node ${args.join(' ')} failed: ${result.stderr}`);
  return performance.now() - startMs;
}

/** @type {(numbers: number[]) => number} */
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1] ?? NaN;

try {
  writeFileSync(`${dir}/empty.js`, '');
  writeFileSync(`${dir}/one.jsonl`, '{"key":"k","value":"v"}\n');
  timeMs({ args: [BIN, 'restore', 'app', 'one.jsonl', '--size', '4MiB'] });
  const cases = [
    { name: 'node empty.js', args: ['empty.js'] },
    ...COMMANDS.map((name) => ({ name, args: [BIN, ...name.split(' ')] })),
    ...LONG_RUNNING.map((id) => ({
      name: `${id} (to its flags)`,
      args: [BIN, id, '--stop-here'],
      status: 2,
    })),
  ];
  // Taking turns spreads any change in the machine's load over all cases.
  const rounds = Array.from({ length: Number(values.rounds) }, () => cases.map(timeMs));
  const medians = cases.map((_, index) => median(rounds.map((round) => round[index] ?? NaN)));

  console.log(`Node ${process.version}, medians of ${rounds.length}`);
  cases.forEach(({ name }, index) => {
    const ms = medians[index] ?? NaN;
    const ratio = ms / (medians[0] ?? NaN);
    const verdict = ratio > TARGET_RATIO ? `  over ${TARGET_RATIO}x` : '';
    console.log(`${name.padEnd(24)}${ms.toFixed(1).padStart(7)} ms  ${ratio.toFixed(2)}x${verdict}`);
    if (verdict) process.exitCode = 1;
  });
} finally {
  rmSync(dir, { recursive: true });
}
