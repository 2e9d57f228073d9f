// Many loads pending at once, and many callers that wait on another process's.
import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from 'shmcache';
import { compare, figureOf, type Measured } from '../../harness/figures.js';
import { formatCount } from '../../harness/format.js';
import type { Sandbox } from '../../harness/sandbox.js';
import { Calls, overManyTurns, untilOneDeadline } from './event-loop.js';
import { nameOf, startHolder } from './holder.js';
import type { Report } from './report.js';

/** More than 1 MiB has room to announce. */
const PENDING_LOADS = 15_000;
/** Long enough for all to have arrived. */
const TIMEOUT_MS = 1500;
const WAITING_CALLERS = 1000;
/** By then, those who wait look as seldom as they ever will. */
const SETTLE_MS = 1000;
const SAMPLE_MS = 2000;

async function watchPending(sandbox: Sandbox, report: Report): Promise<void> {
  const cache = ShmCache.create('pending', { dir: sandbox.makeDir(), size: '1MiB' });
  const watch = (what: string, run: () => Promise<unknown>): Promise<unknown> =>
    report.watch(`pending loads in 1 MiB: ${what}`, PENDING_LOADS, run);
  const finishers: ((value: string) => void)[] = [];
  const hang = (): Promise<string> => new Promise((resolve) => finishers.push(resolve));
  const onError = (): void => {};

  const calls = new Calls();
  await watch('arriving', () =>
    overManyTurns(PENDING_LOADS, (index) => calls.add(cache.fetch(nameOf(index), hang, { onError }))),
  );
  await watch('ending', async () => {
    await overManyTurns(PENDING_LOADS, (index) => finishers[index]?.('loaded'));
    await calls.allEndAs('resolved');
  });

  cache.clear();
  const late = new Calls();
  const deadline = untilOneDeadline(TIMEOUT_MS);
  await overManyTurns(PENDING_LOADS, (index) =>
    late.add(cache.fetch(nameOf(index), hang, { ...deadline(), onError })),
  );
  await watch('all timing out', () => late.allEndAs('TIMEOUT'));
  cache.close();
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function cpuShare(label: string): Promise<Measured> {
  await sleep(SETTLE_MS);
  const [startMs, startCpuMs] = [performance.now(), cpuMs()];
  await sleep(SAMPLE_MS);
  return figureOf(label, [(cpuMs() - startCpuMs) / (performance.now() - startMs)]);
}

async function cpuShareOfWaiting(sandbox: Sandbox, report: Report, keys: number): Promise<Measured> {
  const dir = sandbox.makeDir();
  const cache = ShmCache.create('waiting', { dir });
  const holder = await startHolder(sandbox, cache.name, dir);
  await holder({ action: 'load', count: keys });
  const calls = new Calls();
  const refuse = (): never => {
    throw new Error('The load is the other process’s');
  };
  await overManyTurns(WAITING_CALLERS, (index) => calls.add(cache.fetch(nameOf(index % keys), refuse)));
  const share = await cpuShare(keys === 1 ? 'one load' : `${formatCount(keys)} loads`);
  await report.watch(`callers of another process’s ${share.label}: served`, WAITING_CALLERS, () =>
    Promise.all([holder({ action: 'finish loads' }), calls.allEndAs('resolved')]),
  );
  cache.close();
  return share;
}

export async function pendingLoads(sandbox: Sandbox, report: Report): Promise<void> {
  const idle = await cpuShare('nobody waiting');
  for (const keys of [1, WAITING_CALLERS]) {
    const share = await cpuShareOfWaiting(sandbox, report, keys);
    const work = `a processor’s share: ${formatCount(WAITING_CALLERS)} callers wait on ${share.label}`;
    report.comparisons.push(compare(work, 'share', share, idle));
  }
  await watchPending(sandbox, report);
}
