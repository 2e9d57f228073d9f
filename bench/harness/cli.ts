import { join } from 'node:path';
import { inRoot } from './paths.js';
import type { Sandbox } from './sandbox.js';

const BIN_IN_CHECKOUT = 'bin/shmcache.js';
export const BIN = inRoot(BIN_IN_CHECKOUT);

type Flags = Record<string, string | number>;

interface Placement {
  /** The processors to confine it to. */
  cpus?: number[] | undefined;
  /** The checkout whose build it is. Default: this one. */
  root?: string | undefined;
}

/** Runs the built `shmcache` with its segments in the sandbox, and gives its JSON. */
export async function runCommand<Result>(
  sandbox: Sandbox,
  command: string[],
  flags: Flags,
  { cpus, root = inRoot() }: Placement = {},
): Promise<Result> {
  const args = [
    join(root, BIN_IN_CHECKOUT),
    ...command,
    ...Object.entries({ ...flags, dir: sandbox.makeDir() }).map(([name, value]) => `--${name}=${value}`),
    '--json',
  ];
  const printed = await (cpus
    ? sandbox.output('taskset', ['--cpu-list', cpus.join(), process.execPath, ...args])
    : sandbox.output(process.execPath, args));
  return JSON.parse(printed) as Result;
}
