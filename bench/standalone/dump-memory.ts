// npm run bench -- dump-memory [ENTRIES...]: the peak memory of `dump` and `restore`, by default at one and ten
// million entries. Fails if it grows with the entries, or if the copy differs. It needs about 1.5 GiB in
// /dev/shm, and a few minutes.
import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { ShmCache } from 'shmcache';
import { BIN } from '../harness/cli.js';
import { atMost, compare, figureOf } from '../harness/figures.js';
import { parseCount, parseOrExit } from '../harness/flags.js';
import { formatBytes, formatCount, formatNs } from '../harness/format.js';
import { MIB, privateBytes } from '../harness/memory.js';
import { type Sandbox, withSandbox } from '../harness/sandbox.js';
import { formatTable, printVerdicts } from '../harness/table.js';

const SEGMENT_BYTES_PER_ENTRY = 128;
const SAMPLE_MS = 10;
/** V8 sizes its heap by how busy it has been, so a longer run is allowed somewhat more. */
const MAX_GROWTH = atMost(1.5);
const STEPS = ['dump', 'restore'] as const;

interface Cost {
  peakBytes: number;
  elapsedNs: number;
}

interface RoundTrip {
  entries: number;
  fileBytes: number;
  dump: Cost;
  restore: Cost;
}

const keyOf = (index: number): string => `user:${String(index).padStart(15, '0')}`;
const hasTtl = (index: number): boolean => index % 3 === 0;
const valueOf = (index: number): unknown =>
  [`text ${index}`.padEnd(40, '.'), index, { id: index, at: new Date(index) }, Buffer.from(String(index))][
    index % 4
  ];

async function costOf(sandbox: Sandbox, args: string[]): Promise<Cost> {
  const startMs = performance.now();
  const child = sandbox.spawn(process.execPath, [BIN, ...args, '--json']);
  let peakBytes = 0;
  const sample = (): number => (peakBytes = Math.max(peakBytes, privateBytes(child.process.pid)));
  const sampler = setInterval(sample, SAMPLE_MS);
  child.process.on('exit', () => clearInterval(sampler)).stdout.resume();
  const failure = await child.ended;
  if (failure) throw new Error(`shmcache ${args.join(' ')} ended with ${failure}`);
  return { peakBytes, elapsedNs: (performance.now() - startMs) * 1e6 };
}

function createSource(dir: string, entries: number): void {
  const source = ShmCache.create('source', { dir, size: 16 * MIB + entries * SEGMENT_BYTES_PER_ENTRY });
  for (let index = 0; index < entries; index++) {
    source.set(keyOf(index), valueOf(index), { ttl: hasTtl(index) ? 86_400_000 : 0 });
  }
  source.close();
}

function checkCopy(dir: string, entries: number): void {
  const copy = ShmCache.attach('copy', { dir, readOnly: true });
  for (let index = 0; index < entries; index++) {
    const record = copy.record(keyOf(index));
    const isSame =
      isDeepStrictEqual(record?.value, valueOf(index)) && (record?.expiresAt !== undefined) === hasTtl(index);
    if (!isSame) throw new Error(`${keyOf(index)} did not come back as it was`);
  }
  copy.close();
}

async function roundTrip(sandbox: Sandbox, entries: number): Promise<RoundTrip> {
  const dir = sandbox.makeDir();
  const file = `${sandbox.makeDirIn(tmpdir())}/dump.jsonl.gz`;
  createSource(dir, entries);
  const dump = await costOf(sandbox, ['dump', 'source', '--output', file, '--dir', dir]);
  ShmCache.destroy('source', { dir });
  const restore = await costOf(sandbox, ['restore', 'copy', file, '--policy', 'fifo', '--dir', dir]);
  checkCopy(dir, entries);
  return { entries, fileBytes: statSync(file).size, dump, restore };
}

const counts = parseOrExit(() => process.argv.slice(2).map((text) => parseCount('dump-memory', text)));
const trips: RoundTrip[] = [];
for (const entries of counts.length > 0 ? counts : [1e6, 1e7]) {
  trips.push(await withSandbox((sandbox) => roundTrip(sandbox, entries)));
}

const lines = trips.map((trip) => [
  formatCount(trip.entries),
  formatBytes(trip.fileBytes),
  ...STEPS.flatMap((step) => [formatBytes(trip[step].peakBytes), formatNs(trip[step].elapsedNs)]),
]);
console.log(formatTable(['entries', 'gzipped', 'dump: peak', 'time', 'restore: peak', 'time'], lines));

const growth = STEPS.flatMap((step) => {
  const [first, ...later] = trips.map((trip) =>
    figureOf(`${formatCount(trip.entries)} entries`, [trip[step].peakBytes]),
  );
  return first
    ? later.map((peak) => compare(`${step}, ${peak.label}`, 'bytes', peak, first, MAX_GROWTH))
    : [];
});
if (growth.length > 0) printVerdicts(growth);
