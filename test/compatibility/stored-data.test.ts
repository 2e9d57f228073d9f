// What users stored with any release must open whole in every later one.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { openCache, openVerifiedCache, tempDir } from '../support/segments.js';
import { contentsOf } from './contents.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const formats = readdirSync(here('.')).filter((name) => name.startsWith('format-'));

test('there are fixtures of every format up to the current one', () => {
  const { format } = openCache().inspect().segment;
  expect(formats).toEqual(Array.from({ length: format }, (_, n) => `format-${n + 1}`));
});

describe.each(formats)('%s', (format) => {
  const unpack = (name) => gunzipSync(readFileSync(here(`${format}/${name}.gz`)));
  const expected = JSON.parse(unpack('expected.json').toString());
  const roughly = (ms) => expect.closeTo(ms, -5);
  const contents = expected.contents.map((entry) => ({
    ...entry,
    expiresAt: entry.expiresAt && roughly(entry.expiresAt),
  }));

  test('a segment opens whole, and goes on working', async () => {
    const dir = tempDir();
    writeFileSync(`${dir}/test.shmcache`, unpack('fixture.shmcache'));
    const cache = openVerifiedCache({ dir, size: undefined });
    expect(cache.verify().problems).toEqual([]);
    expect(contents.length).toBeGreaterThan(500);
    expect(contentsOf(cache)).toEqual(contents);
    expect(cache.geometry).toMatchObject(expected.geometry);
    expect(cache.stats()).toMatchObject(expected.stats);

    expect(cache.compareAndSet('counter', 42, expected.version)).toBe(true);
    expect(await Promise.all(['stale', 'loading'].map((key) => cache.fetch(key, () => 'new')))).toEqual([
      'old',
      'new',
    ]);
    const [held, idle] = [cache.tryLock('held'), cache.tryLock('idle')];
    expect([held.previousHolderDied, idle.previousHolderDied, held.token > expected.token]).toEqual([
      true,
      false,
      true,
    ]);
    for (let n = 0; n < 3000; n++) cache.set(`more:${n}`, 'x'.repeat(1000));
  });

  test('a dump restores whole', async () => {
    const dir = tempDir();
    const cache = openVerifiedCache({ dir });
    expect(await runCli(['restore', 'test', here(`${format}/dump.jsonl.gz`)], { dir })).toMatchObject({
      status: 0,
    });
    expect(contentsOf(cache)).toEqual(contents);
  });
});
