// npm run bench -- large-values: a 7 MiB Buffer and a 600 KB page in a 64 MiB segment with default options, beside
// a plain copy of as many bytes. Each call builds its key, and each entry has a TTL.
import { randomBytes } from 'node:crypto';
import { ShmCache } from 'shmcache';
import { atMost, compare, type Comparison, type Target } from '../harness/figures.js';
import { measureInRounds } from '../harness/rounds.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { printVerdicts } from '../harness/table.js';

const ROUNDS = 15;
const ROUND_MS = 100;
const KEYS = 3;
const OPTIONS = { ttl: 3_600_000 };

/** Includes the collections that the results cause. */
function nsPerCall(call: (n: number) => unknown): number {
  const startedAt = performance.now();
  let calls = 0;
  while (performance.now() - startedAt < ROUND_MS) call(calls++);
  return ((performance.now() - startedAt) * 1e6) / calls;
}

async function compareWithCopy(
  dir: string,
  work: string,
  bytes: Buffer,
  asText: boolean,
  target?: Target,
): Promise<Comparison[]> {
  using cache = ShmCache.create<string | Buffer>('bench', { dir, size: '64MiB' });
  const value = asText ? bytes.toString('latin1') : bytes;
  const get = (n: number): string | Buffer | undefined => cache.get(`value:${n % KEYS}`);
  const set = (n: number): void => cache.set(`value:${n % KEYS}`, value, OPTIONS);
  for (let n = 0; n < KEYS; n++) set(n);
  const [copy, gets, sets] = await measureInRounds(ROUNDS, {
    [asText ? 'Buffer.toString' : 'Buffer.from']: () =>
      nsPerCall(() => (asText ? bytes.toString('latin1') : Buffer.from(bytes))),
    get: () => nsPerCall((n) => get(n) ?? fail('A get missed')),
    set: () => nsPerCall(set),
  });
  if (!bytes.equals(Buffer.from(get(0) as string, 'latin1'))) fail('Wrong value');
  if (gets === undefined || sets === undefined) return [];
  return [compare(`get, ${work}`, 'ns', gets, copy, target), compare(`set, ${work}`, 'ns', sets, copy)];
}

function fail(message: string): never {
  throw new Error(message);
}

await withSandbox(async (sandbox: Sandbox) => {
  const page = Buffer.from(randomBytes(300_000).toString('hex'));
  printVerdicts([
    ...(await compareWithCopy(sandbox.makeDir(), '7 MiB Buffer', randomBytes(7 * 2 ** 20), false, atMost(2))),
    ...(await compareWithCopy(sandbox.makeDir(), '600 KB page', page, true)),
  ]);
});
