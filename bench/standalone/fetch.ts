// npm run bench -- fetch: a fetch that hits, beside an awaited get. Fails if it costs over 1.3 times as much.
// The keys are few and the values short strings, so that the get is at its cheapest.
import { ShmCache } from 'shmcache';
import { atMost, compare } from '../harness/figures.js';
import { measureInRounds, nsPerOperation } from '../harness/rounds.js';
import { withSandbox } from '../harness/sandbox.js';
import { printVerdicts } from '../harness/table.js';
import { keyOf, VALUES } from '../suite/workload/data.js';

const ROUNDS = 41;
const ROUND_MS = 40;
const TARGET = atMost(1.3);
const KEYS = Array.from({ length: 1000 }, (_, id) => keyOf(id));

function loader(): never {
  throw new Error('A fetch missed.');
}

function check(value: unknown): void {
  if (typeof value !== 'string') throw new Error('A read gave no string.');
}

await withSandbox(async (sandbox) => {
  const cache = ShmCache.create('bench', { dir: sandbox.makeDir() });
  for (const key of KEYS) cache.set(key, VALUES.string.make(key), { ttl: 600_000 });
  const timed = (pass: () => Promise<void>) => () => nsPerOperation(KEYS.length, ROUND_MS, pass);
  // A loop each, so that none shares a call site.
  const [get, ...fetches] = await measureInRounds(ROUNDS, {
    'an awaited get': timed(async () => {
      for (const key of KEYS) check(await cache.get(key));
    }),
    'fetch, no options': timed(async () => {
      for (const key of KEYS) check(await cache.fetch(key, loader));
    }),
    'fetch, { ttl, staleTtl, timeout }': timed(async () => {
      for (const key of KEYS)
        check(await cache.fetch(key, loader, { ttl: 60_000, staleTtl: 600_000, timeout: 2000 }));
    }),
  });
  console.log(`Hits on ${KEYS.length} keys with a TTL; medians of ${ROUNDS} rounds`);
  printVerdicts(fetches.map((fetch) => compare(fetch.label, 'ns', fetch, get, TARGET)));
});
