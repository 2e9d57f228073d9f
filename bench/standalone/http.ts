// npm run bench -- http [FLAGS]: one web application on cluster workers, with lru-cache in each worker, with Redis
// and with shmcache, in steady state and across a rolling restart. docs/contributing/benchmarks.md has the method.
import { median } from '../harness/figures.js';
import { parseOrExit } from '../harness/flags.js';
import { formatBytes, formatCount, formatNs, formatRatio } from '../harness/format.js';
import { interleave } from '../harness/rounds.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { formatTable } from '../harness/table.js';
import { CACHE_NAMES } from './http/caches.js';
import type { ContentName } from './http/content.js';
import { Deployment, prepareSite, type Sample } from './http/deployment.js';
import { type Options, parseOptions } from './http/options.js';

const COLUMNS: [heading: string, figure: keyof Sample, format: (value: number) => string][] = [
  ['requests a second', 'requestsPerSecond', formatCount],
  ['p99', 'p99Ns', formatNs],
  ['backend calls a second', 'backendCallsPerSecond', formatCount],
  ['per 100 requests', 'backendCallsPerRequest', (share) => formatRatio(100 * share)],
  ['total PSS', 'pssBytes', formatBytes],
];
const HEADINGS = ['serving', 'state', 'cache', ...COLUMNS.map(([heading]) => heading), 'requests by round'];

function cellsOf(rounds: Sample[]): string[] {
  const rates = rounds.map((sample) => sample.requestsPerSecond);
  return [
    ...COLUMNS.map(([, figure, format]) => format(median(rounds.map((sample) => sample[figure])))),
    rounds.length > 1 ? [Math.min(...rates), Math.max(...rates)].map(formatCount).join('–') : '',
  ];
}

async function compareCaches(sandbox: Sandbox, content: ContentName, options: Options): Promise<string[][]> {
  const { warmUpMs, rounds, roundMs, restartMs } = options.effort;
  const site = await prepareSite(sandbox, content, options);
  console.error(`Serving ${formatCount(site.keys)} ${content}...`);
  const deployments: Deployment[] = [];
  for (const cache of CACHE_NAMES) deployments.push(await Deployment.start(sandbox, site, cache));
  const steady = deployments.map((deployment) => () => deployment.serve(roundMs));
  const restarting = deployments.map((deployment) => () => deployment.serveAcrossRestart(restartMs));
  // Compiles the request path.
  for (const deployment of deployments) await deployment.serve(warmUpMs);
  const states = { steady: await interleave(rounds, steady), restarting: await interleave(1, restarting) };
  return Object.entries(states).flatMap(([state, samples]) =>
    CACHE_NAMES.map((cache, index) => [content, state, cache, ...cellsOf(samples[index] ?? [])]),
  );
}

const options = parseOrExit(parseOptions);
const rows: string[][] = [];
for (const content of options.contents) {
  rows.push(...(await withSandbox((sandbox) => compareCaches(sandbox, content, options))));
}
const { workers, connections, cacheBytes, delayMs } = options;
console.log(
  `${workers} workers, ${connections} connections, ${formatBytes(cacheBytes)} of cache in all, ` +
    `and a backend that takes ${delayMs} ms`,
);
console.log(formatTable(HEADINGS, rows));
