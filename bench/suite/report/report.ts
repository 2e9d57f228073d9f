import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, machine, release, totalmem } from 'node:os';
import type { Comparison } from '../../harness/figures.js';
import { inRoot } from '../../harness/paths.js';
import type { Versions } from '../peers.js';
import type { Effort } from '../rows/row.js';

export interface RowResult {
  name: string;
  seconds: number;
  comparisons: Comparison[];
  credit?: string;
  skipped?: string;
  failed?: string;
}

export interface Machine {
  cpu: string;
  cores: number;
  memoryBytes: number;
  kernel: string;
  /** The kernel's setting that the engine heeds: a segment gets huge pages unless it is `never`. */
  hugePages: string;
  /** Over the minute before the run. Near 0 on a quiet machine. */
  load: number;
  node: string;
  commit: string;
}

/** As results.json holds it. */
export interface Report {
  startedAt: string;
  quick: boolean;
  effort: Effort;
  machine: Machine;
  versions: Versions;
  rows: RowResult[];
}

function orUnknown(find: () => string | undefined): string {
  try {
    return find() ?? 'unknown';
  } catch {
    return 'unknown';
  }
}

export function describeMachine(): Machine {
  const hugePagesFile = '/sys/kernel/mm/transparent_hugepage/enabled';
  const describeCommit = ['-C', inRoot(), 'describe', '--always', '--dirty'];
  return {
    cpu: cpus()[0]?.model ?? 'unknown',
    cores: availableParallelism(),
    memoryBytes: totalmem(),
    kernel: `Linux ${release()} ${machine()}`,
    hugePages: orUnknown(() => /\[(\w+)]/.exec(readFileSync(hugePagesFile, 'utf8'))?.[1]),
    load: loadavg()[0] ?? 0,
    node: process.version,
    commit: orUnknown(() => execFileSync('git', describeCommit, { encoding: 'utf8', stdio: 'pipe' }).trim()),
  };
}

/** The hardware, the versions and the credits, a sentence each. */
export function describeRun({ startedAt, quick, machine: host, versions, rows }: Report): string[] {
  const installed = Object.entries(versions).flatMap(([name, version]) =>
    version ? `${name} ${version}` : [],
  );
  return [
    ...(quick
      ? ['A quick run, with short rounds and less data: its figures show only that the rows work.']
      : []),
    `${host.cpu}, ${host.cores} cores, ${(host.memoryBytes / 2 ** 30).toFixed(0)} GiB, ${host.kernel}, ` +
      `transparent huge pages: ${host.hugePages}.`,
    `Started ${startedAt} at a load average of ${host.load.toFixed(2)}, on commit ${host.commit}.`,
    `Node.js ${host.node}, ${installed.join(', ')}.`,
    ...new Set(rows.flatMap(({ credit }) => credit ?? [])),
  ];
}
