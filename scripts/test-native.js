// npm run test:native [-- CHECK... --seed N --scale N]: the engine without Node. See test/native/README.md.

import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { inRoot, main, ROOT, run, ScriptError } from './lib/project.js';

const OUT = 'build/native-tests';
const DRIVER_STEPS = 10_000;
const ORDERING_RUNS = 10_000;
const FUZZER_RUNS = 5_000;
const TEXT_RUNS = 20_000;
/** Each program takes seconds, so only one that hangs gets here. */
const LIMIT_MS = 600_000;

const { values, positionals } = parseArgs({
  options: { seed: { type: 'string' }, scale: { type: 'string', default: '1' } },
  allowPositionals: true,
});
const seed = Number(values.seed ?? randomInt(1, 2 ** 31));
const scale = Number(values.scale);

/**
 * @param {string} target
 * @returns {string} Its path.
 */
function build(target) {
  const path = `${OUT}/${target}`;
  const args = ['--silent', `--jobs=${availableParallelism()}`, '--file=test/native/Makefile', path];
  run('make', args, `Compiling ${target} failed. For the packages that it needs, see test/native/README.md.`);
  return path;
}

/**
 * @param {(string | number)[]} command
 * @param {NodeJS.ProcessEnv} [env]
 * @returns {{ passed: boolean, output: string }}
 */
function execute([program, ...args], env) {
  const dir = mkdtempSync('/dev/shm/shmcache-test-');
  const { status, stdout, stderr, error } = spawnSync(String(program), args.map(String), {
    env: {
      ...process.env,
      SHMCACHE_DIR: dir,
      TSAN_OPTIONS: `halt_on_error=1 suppressions='${inRoot('test/native/tsan.supp')}'`,
      UBSAN_OPTIONS: 'print_stacktrace=1',
      ...env,
    },
    cwd: ROOT,
    encoding: 'utf8',
    timeout: LIMIT_MS * scale,
    maxBuffer: Infinity,
  });
  rmSync(dir, { recursive: true });
  return { passed: status === 0, output: [stdout, stderr, error?.message].join('') };
}

/**
 * @param {(string | number)[]} command
 * @returns {void}
 */
function mustPass(command) {
  const { passed, output } = execute(command);
  process.stdout.write(
    output.replace(/^#+ Recommended dictionary.*End of recommended dictionary. #+\n/ms, ''),
  );
  if (!passed) throw new ScriptError(`Failed: ${command.join(' ')}`);
}

/**
 * Shows that a check can fail.
 * @param {string} report What it must then say.
 * @param {(string | number)[]} command
 * @param {NodeJS.ProcessEnv} [env]
 * @returns {void}
 */
function mustReport(report, command, env) {
  const { passed, output } = execute(command, env);
  if (passed || !output.includes(report)) {
    throw new ScriptError(`${output}This should have reported "${report}": ${command.join(' ')}`);
  }
  console.log(`caught on purpose: ${report}`);
}

/** @type {Record<string, () => void>} */
const CHECKS = {
  address() {
    const driver = build('address/driver');
    mustPass([driver, seed, DRIVER_STEPS * scale]);
    mustReport('AddressSanitizer: heap-buffer-overflow', [driver, 'canary', 'heap']);
    mustReport('AddressSanitizer: SEGV', [driver, 'canary', 'mapping']);
    mustReport('misaligned address', [driver, 'canary', 'alignment']);
    mustReport('no torn or foreign value', [driver, 'canary', 'value']);
  },
  thread() {
    const driver = build('thread/driver');
    mustPass([driver, seed, DRIVER_STEPS * scale]);
    mustReport('ThreadSanitizer: data race', [driver, 'canary', 'race']);
  },
  ordering() {
    mustPass([build('weak/ordering'), seed, ORDERING_RUNS * scale]);
  },
  fuzz() {
    const fuzzer = [build('address/fuzzer'), `-seed=${seed}`, `-runs=${FUZZER_RUNS * scale}`];
    const options = [
      '-max_len=512',
      '-len_control=0',
      '-timeout=60',
      '-verbosity=0',
      '-print_funcs=0',
      '-print_final_stats=1',
    ];
    const corpus = `${OUT}/corpus`;
    mkdirSync(inRoot(corpus), { recursive: true });
    mustPass([...fuzzer, ...options, `-artifact_prefix=${OUT}/`, corpus]);
    mustReport(
      'verify finds nothing after a repair',
      [...fuzzer, ...options, '-exact_artifact_path=/dev/null'],
      {
        SHMCACHE_FUZZ_CANARY: '1',
      },
    );
  },
  text() {
    const vectors = build('address/transcode');
    mustPass([vectors, seed, TEXT_RUNS * scale]);
    mustPass([build('scalar/transcode'), seed, TEXT_RUNS * scale]);
    mustReport('AddressSanitizer: heap-buffer-overflow', [vectors, 'canary']);
  },
  arm64() {
    const qemu = ['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu'];
    mustPass([...qemu, build('arm64/transcode'), seed, TEXT_RUNS * scale]);
    mustPass([...qemu, build('arm64/driver'), seed, DRIVER_STEPS * scale]);
  },
};

await main(() => {
  const names = positionals.length > 0 ? positionals : ['address', 'thread', 'ordering', 'fuzz', 'text'];
  if (![seed, scale].every((number) => Number.isSafeInteger(number) && number > 0)) {
    throw new ScriptError('--seed and --scale take whole numbers from 1 up.');
  }
  for (const name of names) {
    const check = Object.hasOwn(CHECKS, name) ? CHECKS[name] : undefined;
    if (!check)
      throw new ScriptError(`There is no check "${name}". Choose from: ${Object.keys(CHECKS).join(', ')}.`);
    console.log(`\n${name}, seed ${seed}`);
    check();
  }
});
