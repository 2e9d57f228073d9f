// Miss ratios on real traces: a get that misses is followed by a set. Nothing here is timed.
import { runCommand } from '../../harness/cli.js';
import { atMost, compare, type Comparison, type Figure, figureOf } from '../../harness/figures.js';
import { MIB } from '../../harness/memory.js';
import type { Sandbox } from '../../harness/sandbox.js';
import { startMemcached, startRedis } from '../../harness/servers.js';
import { connectMemcached, connectRedis, type ServerStore } from '../worker/stores.js';
import { strings } from '../workload/data.js';
import {
  readTrace,
  sizeFor,
  type Sizing,
  type Trace,
  TRACE_CREDIT,
  TRACE_NAMES,
} from '../workload/traces.js';
import { type Row, type RowContext, Skip } from './row.js';

const UNIT = 'miss ratio';
const SHARES_HELD = [0.07, 0.25];
/** Requests that share a round trip. */
const WINDOW = 50;

interface ReplayReport {
  requests: number;
  keys: number;
  results: { missRatio: number; lruMissRatio: number; peakEntries: number; tooLarge: number }[];
}

interface Replay {
  trace: Trace;
  sizing: Sizing;
  /** The trace, and the share of its keys that the segment did hold. */
  title: string;
  ours: Figure;
  lru: Figure;
}

function runReplay(sandbox: Sandbox, trace: Trace, sizing: Sizing, root?: string): Promise<ReplayReport> {
  const flags = {
    size: sizing.bytes,
    'value-size': sizing.valueBytes,
    policy: 's3fifo',
    limit: trace.requests.length,
  };
  return runCommand(sandbox, ['replay', trace.file], flags, { root });
}

async function replay({ sandbox }: RowContext, trace: Trace, share: number): Promise<Replay> {
  const sizing = sizeFor(sandbox, trace, share);
  const { requests, keys, results } = await runReplay(sandbox, trace, sizing);
  const [result] = results;
  if (!result || requests !== trace.requests.length || keys !== trace.keys) {
    throw new Error(`replay read ${requests} requests for ${keys} keys in ${trace.file}, unlike the suite`);
  }
  if (result.tooLarge > 0) throw new Error(`${trace.file} has too few keys to fill a segment`);
  return {
    trace,
    sizing,
    title: `${trace.name}, ${((100 * result.peakEntries) / keys).toFixed(1)}% of keys`,
    ours: figureOf('shmcache', [result.missRatio]),
    lru: figureOf('exact LRU', [result.lruMissRatio]),
  };
}

/** For each trace and share. A trace that is not in the directory is named and skipped. */
async function compareReplays(
  context: RowContext,
  limit: number,
  compareOne: (replayed: Replay) => Comparison[] | Promise<Comparison[]>,
): Promise<Comparison[]> {
  if (context.tracesDir === undefined) throw new Skip('needs --traces DIR');
  const comparisons: Comparison[] = [];
  for (const name of TRACE_NAMES) {
    const trace = readTrace(context.tracesDir, name, limit);
    if (trace) {
      for (const share of SHARES_HELD)
        comparisons.push(...(await compareOne(await replay(context, trace, share))));
    } else {
      const absent = { label: '', skipped: `no ${name}.txt.gz` };
      comparisons.push(compare(`misses, ${name}`, UNIT, absent, { ...absent, skipped: '' }));
    }
  }
  return comparisons;
}

/** Of each replay's misses as a share of the LRU's, so that each counts alike. */
function meanShare(comparisons: Comparison[]): Figure {
  const ratios = comparisons.map(({ ratio }) => ratio ?? NaN);
  if (ratios.includes(NaN)) return { label: 'shmcache', skipped: 'needs every trace' };
  return figureOf('shmcache', [ratios.reduce((sum, ratio) => sum + ratio) / ratios.length]);
}

/** In a segment of the same size, so that room which one build spends otherwise counts against it. */
async function replayOnBaseline({ sandbox, baseline }: RowContext, replayed: Replay): Promise<void> {
  if (!baseline) return;
  const { results } = await runReplay(sandbox, replayed.trace, replayed.sizing, baseline.root);
  const theirs = figureOf(baseline.label, [results[0]?.missRatio ?? NaN]);
  baseline.comparisons.push(compare(replayed.title, UNIT, replayed.ours, theirs));
}

export const againstLru: Row = {
  name: 'misses',
  summary: 'misses on traces, beside exact LRU at equal entries',
  credit: TRACE_CREDIT,
  async run(context) {
    const each = await compareReplays(context, context.effort.traceRequests, async (replayed) => {
      await replayOnBaseline(context, replayed);
      return [compare(`misses, ${replayed.title}`, UNIT, replayed.ours, replayed.lru, atMost(1))];
    });
    return [
      ...each,
      compare('misses, on average', 'times', meanShare(each), figureOf('exact LRU', [1]), atMost(0.96)),
    ];
  },
};

/** A full memcached now and then refuses a set, when its evictor lags. An application would go on, and miss later. */
function allowRefusal(error: Error): void {
  if (!error.message.includes('out of memory storing object')) throw error;
}

/** A key that repeats within a window misses at most once, as it would one request at a time. */
async function missRatioOf(server: ServerStore, { trace: { requests }, sizing }: Replay): Promise<number> {
  const values = strings(sizing.valueBytes);
  let misses = 0;
  for (let start = 0; start < requests.length; start += WINDOW) {
    const keys = requests.slice(start, start + WINDOW);
    const found = await server.getMany(keys);
    const missed = new Set(keys.filter((_, index) => found[index] == null));
    const wrong = keys.find((key, index) => !missed.has(key) && !values.belongsTo(found[index], key));
    if (wrong !== undefined) throw new Error(`Wrong value for ${wrong}`);
    misses += missed.size;
    await Promise.all([...missed].map((key) => server.set(key, values.make(key)).catch(allowRefusal)));
  }
  return misses / requests.length;
}

const SERVERS = [
  { label: 'memcached', store: 'memcached' },
  { label: 'Redis, allkeys-lru', store: 'Redis', policy: 'allkeys-lru' },
  { label: 'Redis, allkeys-lfu', store: 'Redis', policy: 'allkeys-lfu' },
] as const;

async function replayOn(
  context: RowContext,
  peer: (typeof SERVERS)[number],
  replayed: Replay,
): Promise<Figure> {
  const skipped = context.skipReason(peer.store);
  if (skipped !== undefined) return { label: peer.label, skipped };
  const { bytes } = replayed.sizing;
  const server = await (peer.store === 'Redis'
    ? connectRedis(await startRedis(context.sandbox, peer.policy), bytes)
    : connectMemcached(await startMemcached(context.sandbox, bytes)));
  try {
    return figureOf(peer.label, [await missRatioOf(server, replayed)]);
  } finally {
    server.close();
  }
}

export const againstServers: Row = {
  name: 'misses-servers',
  summary: 'misses on the start of each trace, beside memcached and Redis at equal bytes',
  credit: TRACE_CREDIT,
  run: (context) =>
    compareReplays(context, context.effort.serverTraceRequests, async (replayed) => {
      const { trace, sizing, ours } = replayed;
      const work = `misses, ${trace.name}, ${sizing.bytes / MIB} MiB, ${sizing.valueBytes}-byte values`;
      const peers = await Promise.all(SERVERS.map((peer) => replayOn(context, peer, replayed)));
      return peers.map((peer) => compare(work, UNIT, ours, peer));
    }),
};
