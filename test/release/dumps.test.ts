// A dump crosses an upgrade, and a rollback. One version creates a segment, stores every kind of value and
// key, and dumps it with its command. The other's command restores that to a new segment, where its library
// must find the same.
import { describe, expect, test } from 'vitest';
import { contentsOf } from '../compatibility/contents.js';
import { runCli } from '../support/cli.js';
import { everyValue } from '../support/every-value.js';
import { tempDir } from '../support/segments.js';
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
