// npm run bench -- hot-key: what sharing costs two readers of one key: their rate on one segment, beside that on
// a segment each. Two virtual cores seldom give twice the work of one, and the second figure is that limit.
import { fileURLToPath } from 'node:url';
import { ShmCache } from 'shmcache';
import { compare } from '../harness/figures.js';
import { measureInRounds } from '../harness/rounds.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { printVerdicts } from '../harness/table.js';
import { serveRequests, startWorker, type Worker } from '../harness/workers.js';

const ROUNDS = 41;
const ROUND_MS = 200;
const BATCH = 1000;
const KEY = 'k'.repeat(20);
const VALUE = 'v'.repeat(100);
const AS_READER = '--as-reader';

interface Segment {
  name: string;
  dir: string;
}

function getsPerSecond({ name, dir }: Segment): number {
  const cache = ShmCache.open(name, { dir });
  cache.add(KEY, VALUE);
  let gets = 0;
  for (const end = performance.now() + ROUND_MS; performance.now() < end; gets += BATCH) {
    for (let n = 1; n < BATCH; n++) cache.get(KEY);
    if (cache.get(KEY) !== VALUE) throw new Error('Wrong value');
  }
  cache.close();
  return (gets * 1000) / ROUND_MS;
}

async function compareSharing(sandbox: Sandbox): Promise<void> {
  const dir = sandbox.makeDir();
  const startReader = (): Promise<Worker<Segment, number>> =>
    startWorker(sandbox, 'A reader', process.execPath, [fileURLToPath(import.meta.url), AS_READER]);
  const [first, second] = await Promise.all([startReader(), startReader()]);
  const both = async (firstName: string, secondName: string): Promise<number> => {
    const rates = await Promise.all([first({ name: firstName, dir }), second({ name: secondName, dir })]);
    return rates[0] + rates[1];
  };
  const [one, ...pairs] = await measureInRounds(ROUNDS, {
    '1 process': () => first({ name: 'a', dir }),
    '2 processes on one segment': () => both('a', 'a'),
    '2 processes on a segment each': () => both('a', 'b'),
  });
  console.log(`Gets of one key, medians of ${ROUNDS} rounds`);
  printVerdicts(pairs.map((pair) => compare(pair.label, 'per second', pair, one)));
}

await (process.argv[2] === AS_READER ? serveRequests(getsPerSecond) : withSandbox(compareSharing));
