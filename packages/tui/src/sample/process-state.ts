import { spawnSync } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';

/** Whether `pid`, which the segment at `path` names, is stopped by a signal or a debugger. */
export function isStopped(pid: number, path: string): boolean {
  return process.platform === 'linux' ? isStoppedByProc(pid, path) : stoppedByPs().has(pid);
}

/** A pid from another container means something else here, so it counts only if that process maps the segment. */
function isStoppedByProc(pid: number, path: string): boolean {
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

const LISTING_LIFE_MS = 1000;
let listing = { stopped: new Set<number>(), takenAtMs: -Infinity };

/** macOS has no /proc. Starting a program is slow, so one listing answers every question for a while. */
function stoppedByPs(): ReadonlySet<number> {
  if (performance.now() - listing.takenAtMs >= LISTING_LIFE_MS) {
    const { stdout, error } = spawnSync('/bin/ps', ['-A', '-o', 'pid=', '-o', 'stat='], {
      encoding: 'latin1',
    });
    const stopped = error ? [] : [...stdout.matchAll(/^ *(\d+) +T/gm)].map(([, pid]) => Number(pid));
    listing = { stopped: new Set(stopped), takenAtMs: performance.now() };
  }
  return listing.stopped;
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
