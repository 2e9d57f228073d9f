// npm run bench -- tags: invalidating a tag of a million entries beside that of one, and gets and sets with three tags
// beside those with none. Each call builds its key, and each entry has a TTL.
import { ShmCache } from 'shmcache';
import { atMost, compare, type Comparison, type Measured } from '../harness/figures.js';
import { measureInRounds, nsPerOperation } from '../harness/rounds.js';
import { withSandbox } from '../harness/sandbox.js';
import { printVerdicts } from '../harness/table.js';

const ROUNDS = 21;
const ROUND_MS = 40;
const MANY = 1_000_000;
const TTL = 3_600_000;
const VALUE = 'v'.repeat(100);
const BATCH = 1000;

const tagsOf = (n: number): string[] => [`product:${n}`, `category:${n % 100}`, 'catalogue'];

function timed(keys: number, call: (n: number) => unknown): () => Promise<number> {
  let next = 0;
  return () =>
    nsPerOperation(BATCH, ROUND_MS, () => {
      // The stride is prime, so this visits every key, and not in the order of their writes.
      for (let n = 0; n < BATCH; n++) call((next = (next + 7919) % keys));
      return Promise.resolve();
    });
}

/** Each invalidation is a first one, of live entries, and finds the processor's caches as a million writes leave them. */
async function compareInvalidations(dir: string): Promise<Comparison> {
  using cache = ShmCache.create('invalidations', { dir, size: '512MiB' });
  const invalidation = (count: number) => (): number => {
    for (let n = 0; n < MANY; n++) cache.set(`key:${n}`, n, { tags: [n < count ? 'hit' : 'spared'] });
    const startedAt = process.hrtime.bigint();
    cache.invalidateTags(['hit']);
    const ns = Number(process.hrtime.bigint() - startedAt);
    if (cache.has(`key:${count - 1}`) || cache.has(`key:${count}`) !== count < MANY)
      throw new Error('Wrong entries');
    return ns;
  };
  const [one, many] = await measureInRounds(7, { '1 entry': invalidation(1), many: invalidation(MANY) });
  return compare('invalidateTags, 1,000,000 entries', 'ns', many as Measured, one, atMost(1.5));
}

async function compareCalls(dir: string, keys: number): Promise<Comparison[]> {
  const open = (name: string): ShmCache => ShmCache.create(`${name}-${keys}`, { dir, size: '64MiB' });
  using plain = open('plain');
  using quiet = open('quiet');
  using busy = open('busy');
  for (let n = 0; n < keys; n++) {
    plain.set(`key:${n}`, VALUE, { ttl: TTL });
    for (const cache of [quiet, busy]) cache.set(`key:${n}`, VALUE, { ttl: TTL, tags: tagsOf(n) });
  }
  // With these after its write, an entry's tags all have to be looked up.
  busy.invalidateTags(Array.from({ length: busy.inspect().tags.capacity / 4 }, (_, n) => `other:${n}`));
  const gets = (cache: ShmCache): (() => Promise<number>) =>
    timed(keys, (n) => {
      if (cache.get(`key:${n}`) === undefined) throw new Error('A get missed.');
    });
  const [get, ...taggedGets] = await measureInRounds(ROUNDS, {
    'no tags': gets(plain),
    'nothing invalidated': gets(quiet),
    'other tags invalidated': gets(busy),
  });
  const [set, taggedSet] = await measureInRounds(ROUNDS, {
    'no tags': timed(keys, (n) => plain.set(`key:${n}`, VALUE, { ttl: TTL })),
    tags: timed(keys, (n) => quiet.set(`key:${n}`, VALUE, { ttl: TTL, tags: tagsOf(n) })),
  });
  const of = `3 tags, ${keys.toLocaleString('en-US')} keys`;
  return [
    ...taggedGets.map((tagged) => compare(`get, ${of}, ${tagged.label}`, 'ns', tagged, get, atMost(1.3))),
    compare(`set, ${of}`, 'ns', taggedSet as Measured, set),
  ];
}

await withSandbox(async (sandbox) => {
  const dir = sandbox.makeDir();
  printVerdicts([
    await compareInvalidations(dir),
    ...(await compareCalls(dir, 1000)),
    ...(await compareCalls(dir, 100_000)),
  ]);
});
