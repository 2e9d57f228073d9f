import { Args } from '@oclif/core';
import type { NamedLock, ShmCache } from '@shmcache/core';
import { formatDuration, quote } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { durationFlag, segmentArg } from '../base/flags.js';
import { CommandError, errorCode, EXIT, UsageError } from '../errors/command-error.js';
import { printMessage } from '../output/print.js';
import { Progress } from '../output/progress.js';
import { exitLike, runChild } from '../process/child.js';
import { attachToWrite, withUserInput } from '../segment/attach.js';

const PROGRESS_TICK_MS = 500;

export default class Lock extends BaseCommand {
  static override summary = 'Run a command while holding a named lock.';
  static override usage = 'lock SEGMENT NAME [--timeout <duration>] -- COMMAND...';
  static override description = `It is the lock that cache.lock(NAME) takes. The command runs with no shell, on this command's input and output, with the lock's fencing token in SHMCACHE_LOCK_TOKEN. Signals are passed on to it, and its exit status, or the signal that ended it, is passed back.

The exit status is 1 if --timeout passes, and 3 if the command cannot be started. If the segment is destroyed meanwhile, the command is sent SIGTERM and the status is 3. SIGKILL cannot be passed on: it frees the lock and leaves the command running.`;
  static override examples = [
    {
      description: 'Let one migration run at a time:',
      command: 'shmcache lock app migrate -- node migrate.js',
    },
    {
      description: 'Skip a job whose last run is still going:',
      command: 'shmcache lock app report --timeout 0 -- ./report.sh',
    },
  ];
  static override args = {
    segment: segmentArg,
    name: Args.string({ description: 'The name of the lock.', required: true }),
    command: Args.string({ description: 'The program and its arguments.', required: true, multiple: true }),
  };
  static override flags = {
    timeout: durationFlag({
      summary: 'Give up after waiting this long; 0 does not wait. Default: no limit.',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Lock);
    const [program = '', ...programArgs] = args.command;
    if (program === '') throw new UsageError('The name of the program to run is empty.');
    const cache = attachToWrite(args.segment, flags);
    const lock = await acquire(cache, args.name, flags.timeout);
    if (lock.previousHolderDied) {
      printMessage(`The last holder of ${quote(lock.name)} died holding it, so its work may be half done.`);
    }

    const env = { ...process.env, SHMCACHE_LOCK_TOKEN: String(lock.token) };
    let childExit;
    try {
      childExit = await runChild(program, programArgs, { env, stop: lock.signal });
      if (lock.signal.aborted) {
        const message = `The lock ${quote(lock.name)} was lost with its segment, so ${program} was told to stop.`;
        throw new CommandError('SEGMENT_GONE', message);
      }
    } finally {
      lock.release();
      cache.close();
    }
    exitLike(childExit);
  }
}

async function acquire(cache: ShmCache, name: string, timeoutMs: number | undefined): Promise<NamedLock> {
  const free = withUserInput(() => cache.tryLock(name));
  if (free) return free;
  const busy = (detail: string): CommandError =>
    new CommandError('LOCK_TIMEOUT', `The lock ${quote(name)} in "${cache.name}" ${detail}.`, EXIT.no);
  if (timeoutMs === 0) throw busy('is held');

  const progress = new Progress();
  const startMs = performance.now();
  const waiting = (): string => `Waiting for ${quote(name)}: ${formatDuration(performance.now() - startMs)}`;
  const ticker = setInterval(() => progress.update(waiting), PROGRESS_TICK_MS);
  try {
    return await cache.lock(name, { timeout: timeoutMs });
  } catch (error) {
    if (errorCode(error) !== 'LOCK_TIMEOUT' || timeoutMs === undefined) throw error;
    throw busy(`was still held after ${formatDuration(timeoutMs)}`);
  } finally {
    clearInterval(ticker);
    progress.done();
  }
}
