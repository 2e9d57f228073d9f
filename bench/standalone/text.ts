// npm run bench -- text: what text that is not ASCII costs, beside an ASCII page of as many stored bytes.
// Keys are built for each call, and entries have a TTL.
import { ShmCache } from 'shmcache';
import { type Random, seededRandom } from '../../test/support/random.js';
import { atMost, compare, type Comparison, type Target } from '../harness/figures.js';
import { measureInRounds } from '../harness/rounds.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { printVerdicts } from '../harness/table.js';

const ROUNDS = 21;
const CALLS = 500;
/** Each holds a different text, since a processor learns the branches of one that repeats. */
const KEYS = 20;
const OPTIONS = { ttl: 3_600_000 };
const PAGE_BYTES = 50_000;
const PROSE_BYTES = 30_000;

type Alphabet = [first: number, size: number];
const LATIN: Alphabet = [0x61, 26];
const ACCENTED: Alphabet = [0xe0, 23];
const CYRILLIC: Alphabet = [0x430, 32];
const QUOTES: Alphabet = [0x2018, 2];
const CJK: Alphabet = [0x4e00, 20_000];
const EMOJI: Alphabet = [0x1f600, 80];

const random: Random = seededRandom(1);

function letters([first, size]: Alphabet, count: number): string {
  return String.fromCodePoint(...Array.from({ length: count }, () => first + random(size)));
}

const word = (alphabet: Alphabet): string => `${letters(alphabet, 1 + random(10))} `;
const oneIn = (chances: number, text: string): string => (random(chances) === 0 ? text : '');

function textOf(bytes: number, nextPiece: () => string): string {
  const pieces: string[] = [];
  for (let left = bytes; left > 0;) {
    const piece = nextPiece();
    left -= Buffer.byteLength(piece);
    pieces.push(left >= 0 ? piece : '.'.repeat(left + Buffer.byteLength(piece)));
  }
  return pieces.join('');
}

const ascii = (bytes: number): string => textOf(bytes, () => word(LATIN));
const prose = (nextPiece: () => string) => (): string => textOf(PROSE_BYTES, nextPiece);

function pageWithQuote(): string {
  const before = random(PAGE_BYTES - 3);
  return [ascii(before), '’', ascii(PAGE_BYTES - 3 - before)].join('');
}

const TEXTS: [name: string, make: () => string, target?: Target][] = [
  ['50 KB page with one curly quote', pageWithQuote, atMost(3)],
  ['10,000 CJK characters', () => letters(CJK, 10_000), atMost(4)],
  ['30 KB of CJK with numbers', prose(() => letters(CJK, 1 + random(60)) + String(random(2000)))],
  ['30 KB of Cyrillic words', prose(() => word(CYRILLIC))],
  [
    '30 KB of words with accents and quotes',
    prose(() => oneIn(5, letters(ACCENTED, 1)) + oneIn(15, letters(QUOTES, 1)) + word(LATIN)),
  ],
  ['30 KB of words with emoji', prose(() => word(LATIN) + oneIn(10, letters(EMOJI, 1)))],
  ['30 KB of emoji', prose(() => letters(EMOJI, 1))],
];

function nsPerCall(call: (index: number) => unknown): number {
  const start = process.hrtime.bigint();
  for (let count = 0; count < CALLS; count++) call(count % KEYS);
  return Number(process.hrtime.bigint() - start) / CALLS;
}

function callsOn(cache: ShmCache, prefix: string, texts: string[]): Record<'get' | 'set', () => number> {
  const get = (index: number): unknown => cache.get(`${prefix}:${index}`);
  const set = (index: number): unknown => cache.set(`${prefix}:${index}`, texts[index], OPTIONS);
  texts.forEach((text, index) => {
    set(index);
    if (get(index) !== text) throw new Error('Wrong value');
  });
  return { get: () => nsPerCall(get), set: () => nsPerCall(set) };
}

async function compareTexts(sandbox: Sandbox): Promise<void> {
  const cache = ShmCache.open('text', { dir: sandbox.makeDir() });
  const comparisons: Comparison[] = [];
  for (const [name, make, target] of TEXTS) {
    const texts = Array.from({ length: KEYS }, make);
    const pages = texts.map((text) => ascii(Buffer.byteLength(text)));
    const [onTexts, onPages] = [callsOn(cache, 'text', texts), callsOn(cache, 'page', pages)];
    for (const call of ['get', 'set'] as const) {
      const [page, ...others] = await measureInRounds(ROUNDS, { ASCII: onPages[call], text: onTexts[call] });
      comparisons.push(...others.map((text) => compare(`${call}, ${name}`, 'ns', text, page, target)));
    }
  }
  cache.close();
  console.log(`Node.js ${process.version}, medians of ${ROUNDS} rounds`);
  printVerdicts(comparisons);
}

await withSandbox(compareTexts);
