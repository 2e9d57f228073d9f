import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { describeValue } from './support/describe-value.js';
import { everyValue } from './support/every-value.js';
import { nodePath } from './support/node-versions.js';
import { tempDir } from './support/segments.js';

const FETCH_TIMEOUT_MS = 10 * 60_000;

const PRELUDE = `
  import { ShmCache } from 'shmcache';
  import { describeValue } from './test/support/describe-value.js';
  import { everyValue } from './test/support/every-value.js';
  const cache = ShmCache.open('test', { size: '4MiB' });
  const report = (values) => console.log(JSON.stringify({ major: parseInt(process.versions.node), values }));
`;
const WRITE = 'cache.setMany(Object.entries(everyValue())); report();';
const READ = 'report(Object.keys(everyValue()).map((name) => [name, describeValue(cache.get(name))]));';

test.for([
  [20, 24],
  [24, 20],
] as const)(
  'what Node %i writes, Node %i reads',
  { timeout: FETCH_TIMEOUT_MS },
  ([writer, reader], context) => {
    const options = {
      cwd: resolve(import.meta.dirname, '..'),
      env: { ...process.env, SHMCACHE_DIR: tempDir() },
    };
    const run = (major, code) =>
      JSON.parse(
        String(
          execFileSync(nodePath(context, major), ['--input-type=module', '-e', PRELUDE + code], options),
        ),
      );

    const expected = Object.entries(everyValue()).map(([name, value]) => [name, describeValue(value)]);
    expect(run(writer, WRITE)).toEqual({ major: writer });
    expect(run(reader, READ)).toEqual({ major: reader, values: expected });
  },
);
