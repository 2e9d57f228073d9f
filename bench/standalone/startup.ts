// npm run bench -- startup [--rounds 40]: how long each command takes, from spawn to exit, as a multiple of a
// bare `node`. Fails past the target.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { BIN } from '../harness/cli.js';
import { atMost, compare } from '../harness/figures.js';
import { parseCount, parseOrExit } from '../harness/flags.js';
import { measureInRounds } from '../harness/rounds.js';
import { withSandbox } from '../harness/sandbox.js';
import { printVerdicts } from '../harness/table.js';

const TARGET = atMost(4);
const COMMANDS = [
  'get app k',
  'set app k v',
  'incr app n',
  'touch app k --ttl 1h',
  'keys app --long',
  'list',
  'stats app',
  'inspect app',
  'verify app',
  'dump app',
  'restore app one.jsonl',
  'lock app job -- true',
  '--help',
];
/** These run for long, so they are timed up to where they refuse a flag: loaded, and about to begin. */
const LONG_RUNNING = ['stress', 'replay', 'top'];

interface Run {
  name: string;
  args: string[];
  status?: number;
}

const RUNS: Run[] = [
  { name: 'node empty.js', args: ['empty.js'] },
  ...COMMANDS.map((name) => ({ name, args: [BIN, ...name.split(' ')] })),
  ...LONG_RUNNING.map((id) => ({ name: `${id} (to its flags)`, args: [BIN, id, '--stop-here'], status: 2 })),
];

function timeNs(dir: string, args: string[], status = 0): number {
  // Nothing else of the environment: NODE_EXTRA_CA_CERTS alone can triple a bare start, which would flatter the ratio.
  const env = { PATH: process.env.PATH, SHMCACHE_DIR: dir };
  const startMs = performance.now();
  const result = spawnSync(process.execPath, args, { cwd: dir, env, encoding: 'utf8' });
  if (result.status !== status) throw new Error(`node ${args.join(' ')} failed: ${result.stderr}`);
  return (performance.now() - startMs) * 1e6;
}

const rounds = parseOrExit(() =>
  parseCount('--rounds', parseArgs({ options: { rounds: { type: 'string', default: '40' } } }).values.rounds),
);

await withSandbox(async (sandbox) => {
  const dir = sandbox.makeDir();
  writeFileSync(`${dir}/empty.js`, '');
  writeFileSync(`${dir}/one.jsonl`, '{"key":"k","value":"v"}\n');
  timeNs(dir, [BIN, 'restore', 'app', 'one.jsonl', '--size', '4MiB']);
  const [bare, ...commands] = await measureInRounds(
    rounds,
    Object.fromEntries(RUNS.map(({ name, args, status }) => [name, () => timeNs(dir, args, status)])),
  );
  console.log(`Node.js ${process.version}, medians of ${rounds} rounds`);
  printVerdicts(commands.map((command) => compare(command.label, 'ns', command, bare, TARGET)));
});
