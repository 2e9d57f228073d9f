// A dump crosses an upgrade, and a rollback. One version creates a segment, stores every kind of value and
// key, and dumps it with its command. The other's command restores that to a new segment, where its library
// must find the same.
import { readdirSync } from 'node:fs';
import { dumpLines } from 'shmcache';
import { describe, expect, test } from 'vitest';
import { contentsOf } from '../compatibility/contents.js';
import { runCli } from '../support/cli.js';
import { everyValue } from '../support/every-value.js';
import { openCache, tempDir } from '../support/segments.js';
import { openWith } from './support/handles.js';
import { releases } from './support/releases.js';

const HOUR_MS = 3_600_000;
const KEYS = ['', '\0', '\n', '\ud800', '日本😀', 'k'.repeat(4096)];
const serializer = { encode: (url) => Buffer.from(url.href), decode: (bytes) => new URL(bytes.toString()) };

/** Returns how many entries it stored. */
async function fill(build, dir) {
  const cache = await openWith(build, { dir });
  const pairs = [...Object.entries(everyValue()), ...KEYS.map((key) => [key, key.length])];
  cache.setMany(pairs);
  cache.set('expiring', 'fresh', { ttl: HOUR_MS });
  cache.set('with a stale window', 'fresh', { ttl: HOUR_MS, staleTtl: 60_000 });
  cache.increment('counter', 41);
  (await openWith(build, { dir, serializer })).set('serialized', new URL('file:///README.md'));
  return pairs.length + 4;
}

describe.each(releases)('release $version', ({ directions }) => {
  describe.each(directions)('from $from.name to $to.name', ({ from, to }) => {
    test.each([
      ['a dump', []],
      ['a compressed dump', ['--gzip']],
    ])('%s restores whole', async (_, flags) => {
      const [source, target] = [tempDir(), tempDir()];
      const original = await openWith(from, { dir: source, size: '4MiB', policy: 'fifo' });
      const count = await fill(from, source);

      const dump = await runCli(['dump', 'test', ...flags], { bin: from.bin, dir: source });
      expect(dump.status, dump.stderr).toBe(0);
      const restore = await runCli(['restore', 'test'], {
        bin: to.bin,
        dir: target,
        input: dump.stdoutBytes,
      });
      expect(restore.status, restore.stderr).toBe(0);

      const restored = await openWith(to, { dir: target });
      const expected = contentsOf(original).map((entry) => ({
        ...entry,
        expiresAt: entry.expiresAt && expect.closeTo(entry.expiresAt, -3),
      }));
      expect(expected).toHaveLength(count);
      expect(contentsOf(restored)).toEqual(expected);
      expect(restored.geometry).toMatchObject({ size: original.geometry.size, policy: 'fifo' });
      expect(restored.verify().problems).toEqual([]);
    });
  });
});

describe.each(releases.filter(({ format }) => format === 1))(
  'release $version, and what is newer',
  ({ released }) => {
    async function restore(lines) {
      const dir = tempDir();
      const input = lines.map((line) => `${JSON.stringify(line)}\n`).join('');
      const result = await runCli(['restore', 'test', '--skip-invalid'], { bin: released.bin, dir, input });
      return { ...result, files: readdirSync(dir) };
    }
    const refusal = { status: 3, stderr: expect.stringContaining('version 2'), files: [] };

    test('a dump with tags is refused whole, and restores once they have gone', async () => {
      const cache = openCache();
      cache.set('plain', 1);
      const begunEarlier = dumpLines(cache);
      const header = begunEarlier.next().value;
      cache.set('tagged', 2, { tags: ['t'] });
      expect(await restore([...dumpLines(cache)])).toMatchObject(refusal);
      expect(await restore([header, ...begunEarlier])).toMatchObject(refusal);

      cache.delete('tagged');
      expect(await restore([...dumpLines(cache)])).toMatchObject({
        status: 0,
        stderr: expect.stringContaining('Restored 1 entry'),
      });
    });

    test('a dump whose header has a mode, buckets and stripes restores', async () => {
      const cache = openCache({ mode: 0o640, buckets: 1000, lockStripes: 2 });
      cache.set('plain', 1);
      const lines = [...dumpLines(cache)];
      expect(lines[0]).toMatchObject({ mode: 0o640, buckets: 1000, lockStripes: 2 });
      expect(await restore(lines)).toMatchObject({
        status: 0,
        stderr: expect.stringMatching(/^Restored 1 entry[^;]*$/),
      });
    });

    test('a dump of a segment that must not evict is refused', async () => {
      expect(await restore([...dumpLines(openCache({ policy: 'none' }))])).toMatchObject(refusal);
    });
  },
);
