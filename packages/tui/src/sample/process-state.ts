import { readFileSync, statSync } from 'node:fs';

/**
 * Whether `pid` is stopped, by a signal or a debugger. A pid from another container means something
 * else here, so it counts only when that process maps the segment at `path`.
 */
export function isStopped(pid: number, path: string): boolean {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    if (!/^\) [Tt]/.test(stat.slice(stat.lastIndexOf(')')))) return false;
    const mapping = new RegExp(` ${statSync(path).ino} +/`);
    return mapping.test(readFileSync(`/proc/${pid}/maps`, 'latin1'));
  } catch {
    // Gone, or not ours to look at.
    return false;
  }
}

const PIDS_PER_SNAPSHOT = 16;

/** Knows which of many processes are stopped, by asking about a few at a time, in turn. */
export class StoppedProcesses {
  #stopped = new Set<number>();
  #next = 0;

  update(pids: number[], path: string): ReadonlySet<number> {
    const stopped = new Set(pids.filter((pid) => this.#stopped.has(pid)));
    if (this.#next >= pids.length) this.#next = 0;
    for (const pid of pids.slice(this.#next, this.#next + PIDS_PER_SNAPSHOT)) {
      if (isStopped(pid, path)) stopped.add(pid);
      else stopped.delete(pid);
    }
    this.#next += PIDS_PER_SNAPSHOT;
    this.#stopped = stopped;
    return stopped;
  }
}
