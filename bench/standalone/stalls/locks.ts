// Many named locks awaited at once, and many callers of one.
import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache, type WaitOptions } from 'shmcache';
import { atMost, compare, figureOf, type Measured } from '../../harness/figures.js';
import { formatCount } from '../../harness/format.js';
import type { Sandbox } from '../../harness/sandbox.js';
import { Calls, overManyTurns, untilOneDeadline } from './event-loop.js';
import { nameOf, startHolder } from './holder.js';
import type { Report } from './report.js';

const LOCK_COUNTS = [200, 2000];
/** Has slots for twice the most locks. */
const SIZE = '128MiB';
const IDLE_MS = 1000;
/** Long enough for all to have arrived. */
const TIMEOUT_MS = 500;
/** Callers that gave up still have to leave the segment's queue. */
const AFTERMATH_MS = 100;
/** Ten times the callers may cost each this much more, for a larger heap. Quadratic work would cost 10. */
const LINEAR = atMost(2);

async function watchWaits(sandbox: Sandbox, report: Report, count: number): Promise<void> {
  const dir = sandbox.makeDir();
  const cache = ShmCache.create('locks', { dir, size: SIZE });
  const holder = await startHolder(sandbox, cache.name, dir);
  const watch = (what: string, run: () => Promise<unknown>): Promise<unknown> =>
    report.watch(`awaited locks: ${what}`, count, run);
  let holderPid = NaN;
  const awaitAll = async (options?: () => WaitOptions): Promise<Calls> => {
    holderPid = await holder({ action: 'lock', count });
    const calls = new Calls();
    await overManyTurns(count, (index) => calls.add(cache.withLock(nameOf(index), () => {}, options?.())));
    return calls;
  };

  let calls = await awaitAll();
  await watch('idle', () => sleep(IDLE_MS));
  await watch('released one by one', () =>
    Promise.all([holder({ action: 'release one by one' }), calls.allEndAs('resolved')]),
  );

  calls = await awaitAll();
  await watch('released at once', () =>
    Promise.all([holder({ action: 'release at once' }), calls.allEndAs('resolved')]),
  );

  calls = await awaitAll(untilOneDeadline(TIMEOUT_MS));
  await watch('all timing out', () => calls.allEndAs('LOCK_TIMEOUT').then(() => sleep(AFTERMATH_MS)));
  await holder({ action: 'release at once' });

  const controller = new AbortController();
  calls = await awaitAll(() => ({ signal: controller.signal }));
  await watch('all aborted', () => {
    controller.abort();
    return calls.allEndAs('AbortError').then(() => sleep(AFTERMATH_MS));
  });
  await holder({ action: 'release at once' });

  calls = await awaitAll();
  await watch('the holder killed', () => {
    process.kill(holderPid, 'SIGKILL');
    return calls.allEndAs('resolved');
  });
  cache.close();
}

/** Gives the cost of each caller's turn. */
async function watchQueue(sandbox: Sandbox, report: Report, count: number): Promise<Measured> {
  const cache = ShmCache.create('queue', { dir: sandbox.makeDir() });
  const lock = await cache.lock('job');
  const calls = new Calls();
  await overManyTurns(count, () => calls.add(cache.withLock('job', () => {})));
  const { totalMs } = await report.watch('callers of one lock, served in turn', count, () => {
    lock.release();
    return calls.allEndAs('resolved');
  });
  cache.close();
  return figureOf(`of ${formatCount(count)}`, [(totalMs * 1e6) / count]);
}

export async function awaitedLocks(sandbox: Sandbox, report: Report): Promise<void> {
  for (const count of LOCK_COUNTS) await watchWaits(sandbox, report, count);
  const few = await watchQueue(sandbox, report, 10_000);
  const many = await watchQueue(sandbox, report, 100_000);
  report.comparisons.push(compare(`one lock: each caller ${many.label}`, 'ns', many, few, LINEAR));
}
