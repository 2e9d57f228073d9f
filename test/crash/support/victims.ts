import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { createInterface, type Interface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { beforeAll } from 'vitest';
import { CHECKED_ADDON, makeTempDir, RELEASE_ADDON } from '../../support/system.js';

const fromHere = (path: string) => fileURLToPath(new URL(path, import.meta.url));

export { CHECKED_ADDON, RELEASE_ADDON };

export interface Plan {
  scenario: string;
  dir: string;
  /** The step after which the signal comes; 0 is none. */
  step: number;
  /** Counts and records only the steps whose `file:line` contains this. */
  site?: string;
  signal: 'SIGKILL' | 'SIGSTOP';
  /** Stop between the scenario's `prepare` and its `act`. */
  pause?: boolean;
}

/** A victim that has stopped or died. One that finishes is killed too, with all that it has open. */
export interface Victim {
  pid: number;
  signal: 'SIGKILL' | 'SIGSTOP';
  /** The `file:line` of each step that it has taken. */
  sites: string[];
  notes: string[];
  finished: boolean;
}

export interface Nursery {
  start(plan: Plan): Promise<Victim>;
  resume(victim: Victim): Promise<Victim>;
  kill(victim: Victim): Promise<Victim>;
}

/** Runs nursery.js for the tests of one file. It makes one victim at a time. */
export function useNursery(): Nursery {
  let child: ChildProcess;
  let answers: Interface;

  beforeAll(() => {
    if (!existsSync(CHECKED_ADDON)) throw new Error('Run `npm run build -- --checked` first.');
    const scratch = makeTempDir();
    child = spawn(process.execPath, ['--single-threaded', '--no-warnings', fromHere('nursery.js'), scratch], {
      stdio: ['pipe', 'pipe', 'inherit'],
      env: { ...process.env, SHMCACHE_ADDON: CHECKED_ADDON },
    });
    answers = createInterface(child.stdout!);
    return async () => {
      if (child.kill('SIGKILL')) await once(child, 'exit');
      rmSync(scratch, { recursive: true });
    };
  });

  async function ask(request: Plan | { pid: number; signal: string }): Promise<Victim> {
    child.stdin!.write(`${JSON.stringify(request)}\n`);
    const [answer] = await once(answers, 'line');
    const victim = JSON.parse(answer) as Omit<Victim, 'finished'>;
    const thrown = victim.notes.find((note) => note.startsWith('threw '));
    if (thrown !== undefined)
      throw new Error(`The victim threw ${JSON.parse(thrown.slice('threw '.length))}`);
    if (!['SIGKILL', 'SIGSTOP'].includes(victim.signal)) throw new Error(`The victim got ${victim.signal}.`);
    return { ...victim, finished: victim.notes.includes('finished') };
  }

  return {
    start: ask,
    resume: ({ pid }) => ask({ pid, signal: 'SIGCONT' }),
    kill: ({ pid }) => ask({ pid, signal: 'SIGKILL' }),
  };
}
