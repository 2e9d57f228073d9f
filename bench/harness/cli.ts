import { inRoot } from './paths.js';
import type { Sandbox } from './sandbox.js';

export const BIN = inRoot('bin/shmcache.js');

type Flags = Record<string, string | number>;

/** Runs the built `shmcache` with its segments in the sandbox, and gives its JSON. `cpus` confines it to those. */
export async function runCommand<Result>(
  sandbox: Sandbox,
  command: string[],
  flags: Flags,
  cpus?: number[],
): Promise<Result> {
  const args = [
    BIN,
    ...command,
    ...Object.entries({ ...flags, dir: sandbox.makeDir() }).map(([name, value]) => `--${name}=${value}`),
    '--json',
  ];
  const printed = await (cpus
    ? sandbox.output('taskset', ['--cpu-list', cpus.join(), process.execPath, ...args])
    : sandbox.output(process.execPath, args));
  return JSON.parse(printed) as Result;
}
