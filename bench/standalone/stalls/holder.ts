// The other process, which holds the locks and runs the loads that the measured one waits for.
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { type NamedLock, ShmCache } from 'shmcache';
import type { Sandbox } from '../../harness/sandbox.js';
import { serveRequests, startWorker, type Worker } from '../../harness/workers.js';

const PROGRAM = fileURLToPath(import.meta.url);

type Request =
  | { action: 'lock' | 'load'; count: number }
  | { action: 'release at once' | 'release one by one' | 'finish loads' };

/** Every reply is its pid. */
export type Holder = Worker<Request, number>;

export const nameOf = (index: number): string => `job:${index}`;

export function startHolder(sandbox: Sandbox, name: string, dir: string): Promise<Holder> {
  return startWorker(sandbox, 'The holder', process.execPath, [PROGRAM, name, dir]);
}

function serve(cache: ShmCache): Promise<never> {
  const locks: NamedLock[] = [];
  const finishers: ((value: string) => void)[] = [];
  const hang = (): Promise<string> => new Promise((resolve) => finishers.push(resolve));
  return serveRequests(async (request: Request) => {
    switch (request.action) {
      case 'lock':
        for (let index = 0; index < request.count; index++) locks.push(await cache.lock(nameOf(index)));
        break;
      case 'load':
        for (let index = 0; index < request.count; index++) void cache.fetch(nameOf(index), hang);
        break;
      case 'release at once':
      case 'release one by one':
        for (const lock of locks.splice(0)) {
          lock.release();
          if (request.action === 'release one by one') await sleep(1);
        }
        break;
      case 'finish loads':
        for (const finish of finishers.splice(0)) finish('loaded');
    }
    return process.pid;
  });
}

const [, program, name = '', dir] = process.argv;
if (program === PROGRAM) await serve(ShmCache.attach(name, { dir }));
