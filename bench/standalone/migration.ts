// npm run bench -- migration [--entries N,...] [--format 1] [--rate N]: doubles a segment while two processes overwrite
// its keys, as fast as they can or N times a second each. Every call of theirs is timed, and none may take over 100 ms.
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { type Format, type MigrationProgress, ShmCache } from 'shmcache';
import { parseCount, parseOrExit } from '../harness/flags.js';
import { formatCount, formatNs } from '../harness/format.js';
import { MIB } from '../harness/memory.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { formatTable } from '../harness/table.js';
import { serveRequests, startWorker } from '../harness/workers.js';

const AS_WRITER = '--as-writer';
const TARGET_MS = 100;
const WRITERS = [0, 1];
const BYTES_PER_ENTRY = 200;
const WARM_UP_MS = 500;
const CALLS_PER_GET = 10;
const PADDING = 'v'.repeat(90);

interface Order {
  dir: string;
  writer: number;
  entries: number;
  /** Sets a second. */
  rate: number | undefined;
}

interface Report {
  sets: number;
  /** Every call that took over a millisecond. */
  slowCalls: { call: 'get' | 'set'; tookMs: number; startedAt: number }[];
}

const keyOf = (n: number): string => `key:${n}`;
const valueOf = (round: number): string => `${round % 1000}`.padStart(10) + PADDING;

/** Each writer has every second key, and at the end checks them all against what it wrote last. */
function write({ dir, writer, entries, rate }: Order): Report {
  using cache = ShmCache.attach<string>('bench', { dir });
  const rounds = new Uint32Array(entries / WRITERS.length);
  const report: Report = { sets: 0, slowCalls: [] };
  const note = (call: 'get' | 'set', tookMs: number): void => {
    if (tookMs > 1) report.slowCalls.push({ call, tookMs, startedAt: Date.now() - tookMs });
  };
  const pause = new Int32Array(new SharedArrayBuffer(4));
  const startedAt = performance.now();
  for (let at = 0; report.sets % 256 !== 0 || !cache.has('stop'); report.sets++) {
    if (rate !== undefined && report.sets > ((performance.now() - startedAt) * rate) / 1000)
      Atomics.wait(pause, 0, 0, 1);
    at = (at + 7919) % rounds.length;
    const key = keyOf(at * WRITERS.length + writer);
    const value = valueOf(++(rounds[at] as number));
    const beforeMs = performance.now();
    cache.set(key, value);
    const afterMs = performance.now();
    note('set', afterMs - beforeMs);
    if (report.sets % CALLS_PER_GET !== 0) continue;
    if (cache.get(key) !== value) throw new Error('A get did not give the last set.');
    note('get', performance.now() - afterMs);
  }
  rounds.forEach((round, at) => {
    if (cache.get(keyOf(at * WRITERS.length + writer)) !== valueOf(round))
      throw new Error('A write was lost.');
  });
  return report;
}

async function measure(
  sandbox: Sandbox,
  entries: number,
  format: Format,
  rate: number | undefined,
): Promise<string[]> {
  const dir = sandbox.makeDir();
  const size = Math.max(entries * BYTES_PER_ENTRY, 4 * MIB);
  using cache = ShmCache.create('bench', { dir, size, format });
  for (let n = 0; n < entries; n++) cache.set(keyOf(n), valueOf(0));
  const writers = await Promise.all(
    WRITERS.map(() =>
      startWorker<Order, Report>(sandbox, 'A writer', process.execPath, [
        fileURLToPath(import.meta.url),
        AS_WRITER,
      ]),
    ),
  );
  const writing = Promise.all(writers.map((run, writer) => run({ dir, writer, entries, rate })));
  const setsPerSecondDuring = async <T>(work: Promise<T>): Promise<[T, number, number]> => {
    const [sets, startedAt] = [cache.stats().sets, performance.now()];
    const result = await work;
    const tookMs = performance.now() - startedAt;
    return [result, ((cache.stats().sets - sets) * 1000) / tookMs, tookMs];
  };
  const [, rateBefore] = await setsPerSecondDuring(sleep(WARM_UP_MS));
  const reserving = { from: Date.now(), until: Infinity };
  const onProgress = ({ phase }: MigrationProgress): void => {
    if (phase !== 'reserving') reserving.until = Math.min(reserving.until, Date.now());
  };
  const [{ pauseMs }, rateDuring, tookMs] = await setsPerSecondDuring(
    ShmCache.migrate('bench', { dir, size: 2 * size, onProgress }),
  );
  await sleep(WARM_UP_MS);
  cache.set('stop', true);
  const calls = (await writing).flatMap(({ slowCalls }) => slowCalls);
  const longest = (kind: string, from: number, until: number): number =>
    calls.reduce((most, { call, tookMs, startedAt }) => {
      const counts = call === kind && startedAt + tookMs >= from && startedAt < until;
      return counts ? Math.max(most, tookMs) : most;
    }, 1);
  // While memory is reserved no lock is held, and writers wait only for a processor.
  const setsMs = [longest('set', reserving.from, reserving.until), longest('set', reserving.until, Infinity)];
  const missed = Math.max(...setsMs) > TARGET_MS;
  if (missed) process.exitCode = 1;
  return [
    formatCount(entries),
    ...[rateBefore, rateDuring].map(formatCount),
    ...[tookMs, pauseMs, longest('get', reserving.until, Infinity), ...setsMs].map((ms) =>
      formatNs(ms * 1e6),
    ),
    missed ? 'missed' : 'met',
  ];
}

async function main(): Promise<void> {
  const { counts, format, rate } = parseOrExit(() => {
    const text = { type: 'string' } as const;
    const { values } = parseArgs({ options: { entries: text, format: text, rate: text } });
    if (![undefined, '1', '2'].includes(values.format)) throw new Error('--format takes 1 or 2.');
    return {
      counts: (values.entries ?? '1000000,10000000')
        .split(',')
        .map((count) => 2 * Math.ceil(parseCount('--entries', count) / 2)),
      format: Number(values.format ?? 2) as Format,
      rate: values.rate === undefined ? undefined : parseCount('--rate', values.rate),
    };
  });
  const rows: string[][] = [];
  for (const entries of counts)
    rows.push(await withSandbox((sandbox) => measure(sandbox, entries, format, rate)));
  const headings = [
    'entries',
    'sets/s before',
    'during',
    'took',
    'pauseMs',
    'longest get',
    'longest set, reserving',
    'and after',
    `≤ ${TARGET_MS} ms`,
  ];
  console.log(formatTable(headings, rows));
}

await (process.argv[2] === AS_WRITER ? serveRequests(write) : main());
