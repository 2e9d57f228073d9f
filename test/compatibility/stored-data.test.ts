// What users stored with any release must open whole in every later one.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { ShmCache } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { dirOf, openCache, openVerifiedCache, tempDir } from '../support/segments.js';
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

  function openFixture() {
    const dir = tempDir();
    writeFileSync(`${dir}/test.shmcache`, unpack('fixture.shmcache'));
    return openVerifiedCache({ dir, size: undefined });
  }

  test('a segment opens whole, and goes on working', async () => {
    const cache = openFixture();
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

  test('a segment migrates whole to the current format', async () => {
    const cache = openFixture();
    await ShmCache.migrate('test', { dir: dirOf(cache), size: '4MiB' });
    expect([contentsOf(cache), cache.format]).toEqual([contents, formats.length]);
  });

  test.runIf(format !== 'format-1')('its invalidations hold, and its tags can be invalidated', async () => {
    const cache = openFixture();
    const fetchAll = () =>
      Promise.all(['kept', 'gone', 'stale'].map((tag) => cache.fetch(`tagged ${tag}`, () => 'new')));
    expect(await fetchAll()).toEqual(['old', 'new', 'old']);
    cache.invalidateTags(['kept']);
    expect(cache.getMany(['tagged kept', 'in parts, with tags'])).toEqual([undefined, undefined]);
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
