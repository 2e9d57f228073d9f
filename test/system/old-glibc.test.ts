// `npm pack` ships the binary of this machine's own compiler, and it must load on older systems too.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { symbolsTooNew } from '../../scripts/lib/symbol-versions.js';
import { requireTools } from '../support/requirements.js';
import { tempDir } from '../support/segments.js';
import { RELEASE_ADDON } from '../support/system.js';

test('the addon needs nothing newer than glibc 2.28 and the libstdc++ of its time', (context) => {
  requireTools(context, 'readelf');
  expect(symbolsTooNew(RELEASE_ADDON)).toEqual([]);
});

test('a call from glibc 2.30 would be noticed', (context) => {
  requireTools(context, 'readelf', 'gcc');
  const dir = tempDir();
  writeFileSync(
    `${dir}/new.c`,
    'int gettid(void), getpid(void); int both(void) { return gettid() + getpid(); }',
  );
  execFileSync('gcc', ['-shared', '-fPIC', '-o', `${dir}/new.so`, `${dir}/new.c`]);
  expect(symbolsTooNew(`${dir}/new.so`)).toEqual(['gettid@GLIBC_2.30']);
});
