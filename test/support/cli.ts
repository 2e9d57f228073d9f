import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const BIN = fileURLToPath(new URL('../../bin/shmcache.js', import.meta.url));

/** For `vi.waitFor`: long enough for a command on a busy machine. */
export const WAIT = { timeout: 30_000, interval: 25 };

export interface CliOptions {
  /** The segment directory, passed as SHMCACHE_DIR. */
  dir?: string;
  /** Written to stdin. */
  input?: string | Uint8Array;
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  /** Another build's binary. */
  bin?: string;
}

export interface CliResult {
  status: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
  stdoutBytes: Buffer;
}

export interface RunningCli {
  child: ChildProcessWithoutNullStreams;
  /** What it has printed so far: for `vi.waitFor`. */
  stdout(): string;
  stderr(): string;
  result: Promise<CliResult>;
}

/** Starts the built binary, leaving stdin open unless `input` is given. It is killed if it outlives the test. */
export function startCli(args: string[], { dir, input, env, cwd, bin = BIN }: CliOptions = {}): RunningCli {
  const child = spawn(process.execPath, [bin, ...args], {
    cwd,
    // Reading extra certificates would double the time of every start.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...(dir && { SHMCACHE_DIR: dir }), ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));

  const out: Buffer[] = [];
  const err: Buffer[] = [];
  child.stdout.on('data', (chunk: Buffer) => out.push(chunk));
  child.stderr.on('data', (chunk: Buffer) => err.push(chunk));
  // A command may end without reading all its input.
  child.stdin.on('error', () => {});
  if (input !== undefined) child.stdin.end(input);

  const stdout = (): string => Buffer.concat(out).toString();
  const stderr = (): string => Buffer.concat(err).toString();
  const result = new Promise<CliResult>((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (status, signal) =>
      resolve({ status, signal, stdout: stdout(), stderr: stderr(), stdoutBytes: Buffer.concat(out) }),
    );
  });
  return { child, stdout, stderr, result };
}

/** Runs the built binary to its end. */
export function runCli(args: string[], options: CliOptions = {}): Promise<CliResult> {
  return startCli(args, { input: '', ...options }).result;
}
