// The peak memory of `dump` and `restore` at one and ten million entries. Fails if it grows with the entries,
// or if the copy differs. It needs about 1.5 GiB in /dev/shm, and a few minutes.
//
//   npm run bench -- dump-memory [ENTRIES...]

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { ShmCache } from 'shmcache';

const BIN = fileURLToPath(new URL('../../bin/shmcache.js', import.meta.url));
const MEBIBYTE = 1024 * 1024;
const SEGMENT_BYTES_PER_ENTRY = 128;
const SAMPLE_MS = 10;
/** V8 sizes its heap by how busy it has been, so a longer run is allowed somewhat more. */
const MAX_GROWTH = 1.5;

const counts = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1e6, 1e7];
const dir = mkdtempSync('/dev/shm/shmcache-bench-');
const files = mkdtempSync(`${tmpdir()}/shmcache-bench-`);
process.on('exit', () => [dir, files].forEach((path) => rmSync(path, { recursive: true })));
process.on('SIGINT', () => process.exit(130));

/** @type {(index: number) => string} */
const keyOf = (index) => `user:${String(index).padStart(15, '0')}`;
/** @type {(index: number) => unknown} */
const valueOf = (index) =>
  [`text ${index}`.padEnd(40, '.'), index, { id: index, at: new Date(index) }, Buffer.from(String(index))][
    index % 4
  ];

/** @typedef {{ peakBytes: number, seconds: number }} Cost */

/**
 * RssAnon is the process's own memory. Plain RSS would also count the pages of the segment that it has touched.
 * @param {string[]} args
 * @returns {Promise<Cost>}
 */
async function measure(args) {
  const startMs = performance.now();
  const child = spawn(process.execPath, [BIN, ...args, '--dir', dir, '--json'], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  let peakBytes = 0;
  const sampler = setInterval(() => {
    const kibibytes = /RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'latin1'))?.[1] ?? 0;
    peakBytes = Math.max(peakBytes, Number(kibibytes) * 1024);
  }, SAMPLE_MS);
  await once(child, 'exit');
  clearInterval(sampler);
  if (child.exitCode !== 0) throw new Error(`shmcache ${args.join(' ')} failed`);
  return { peakBytes, seconds: (performance.now() - startMs) / 1000 };
}

/**
 * @param {number} count
 * @returns {Promise<{ dump: Cost, restore: Cost, fileBytes: number }>}
 */
async function roundTrip(count) {
  const size = 16 * MEBIBYTE + count * SEGMENT_BYTES_PER_ENTRY;
  const source = ShmCache.create('source', { dir, size });
  for (let index = 0; index < count; index++) {
    source.set(keyOf(index), valueOf(index), { ttl: index % 3 === 0 ? 86_400_000 : 0 });
  }
  source.close();
  const file = `${files}/dump.jsonl.gz`;
  const dump = await measure(['dump', 'source', '--output', file]);
  ShmCache.destroy('source', { dir });
  const restore = await measure(['restore', 'copy', file, '--policy', 'fifo']);

  const copy = ShmCache.attach('copy', { dir, readOnly: true });
  for (let index = 0; index < count; index++) {
    const record = copy.record(keyOf(index));
    const isSame =
      isDeepStrictEqual(record?.value, valueOf(index)) &&
      (record?.expiresAt !== undefined) === (index % 3 === 0);
    if (!isSame) throw new Error(`${keyOf(index)} did not come back as it was`);
  }
  copy.close();
  ShmCache.destroy('copy', { dir });
  return { dump, restore, fileBytes: statSync(file).size };
}

/** @type {(bytes: number) => string} */
const inMebibytes = (bytes) => `${(bytes / MEBIBYTE).toFixed(0)} MiB`;
let first;
for (const count of counts) {
  const result = await roundTrip(count);
  first ??= result;
  console.log(`${count.toLocaleString('en-US')} entries, ${inMebibytes(result.fileBytes)} gzipped`);
  for (const step of /** @type {const} */ (['dump', 'restore'])) {
    const { peakBytes, seconds } = result[step];
    const grew = peakBytes > first[step].peakBytes * MAX_GROWTH;
    console.log(
      `  ${step.padEnd(8)} peak ${inMebibytes(peakBytes)}, ${seconds.toFixed(1)} s${grew ? '  GREW' : ''}`,
    );
    if (grew) process.exitCode = 1;
  }
}
