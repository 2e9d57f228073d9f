// What sharing costs two readers of one key: their rate on one segment, beside that on a segment each. Two
// virtual cores seldom give twice the work of one, and the second figure is that limit.
//
//     npm run bench -- hot-key
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { ShmCache } from 'shmcache';

const ROUNDS = 41;
const ROUND_MS = 200;
const BATCH = 1000;
const KEY = 'k'.repeat(20);
const VALUE = 'v'.repeat(100);

/** The gets made in one round. @param {string} name @param {string | undefined} dir @returns {number} */
function readForOneRound(name, dir) {
  const cache = ShmCache.open(name, { dir });
  cache.add(KEY, VALUE);
  let gets = 0;
  for (const end = performance.now() + ROUND_MS; performance.now() < end; gets += BATCH) {
    for (let n = 1; n < BATCH; n++) cache.get(KEY);
    if (cache.get(KEY) !== VALUE) throw new Error('Wrong value');
  }
  cache.close();
  return gets;
}

/** @returns {Promise<void>} */
async function compare() {
  const dir = mkdtempSync('/dev/shm/shmcache-bench-');
  const readers = [1, 2].map(() => fork(fileURLToPath(import.meta.url), [dir]));
  /** @param {string[]} segments @returns {Promise<number>} */
  const round = async (segments) => {
    const replies = readers.slice(0, segments.length).map((reader, n) => {
      reader.send(segments[n] ?? '');
      return once(reader, 'message');
    });
    return (await Promise.all(replies)).reduce((sum, [gets]) => sum + Number(gets), 0);
  };
  const cases = [['a'], ['a', 'a'], ['a', 'b']].map((segments) => ({
    segments,
    gets: /** @type {number[]} */ ([]),
  }));
  try {
    for (let n = 0; n < ROUNDS; n++) {
      for (const { segments, gets } of cases) gets.push(await round(segments));
    }
  } finally {
    for (const reader of readers) reader.disconnect();
    rmSync(dir, { recursive: true });
  }
  const [one = NaN, shared = NaN, apart = NaN] = cases.map(
    ({ gets }) => gets.sort((a, b) => a - b)[ROUNDS >> 1],
  );
  console.log(`2 processes against 1, medians of ${ROUNDS} rounds`);
  console.log(
    `on one segment     ${(shared / one).toFixed(2)}\non a segment each  ${(apart / one).toFixed(2)}`,
  );
}

if (process.send)
  process.on('message', (name) => process.send?.(readForOneRound(String(name), process.argv[2])));
else await compare();
