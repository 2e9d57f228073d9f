import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { layerProblems } from '../scripts/lib/layers.js';

const read = (file) => readFileSync(new URL(`../${file}`, import.meta.url), 'utf8');

test.each([
  ['native/engine/table/read.cc', '#include "engine/repair/verify.h"', 'lies above'],
  ['native/os/file.cc', '#include "engine/fault.h"', 'lies above'],
  ['packages/core/src/codec/values.ts', "import type { ShmCache } from '../cache.js';", 'lies above'],
  ['packages/tui/src/sample/sampler.ts', "import '../components/draw/line.js';", 'lies above'],
  ['packages/cli/src/errors/suggest.ts', "import '../output/print.js';", 'lies above'],
  ['packages/core/src/cache.ts', "await import('../../tui/src/index.js');", 'by its workspace'],
  ['packages/tui/src/index.ts', "import '../../cli/src/main.js';", 'by its workspace'],
  ['packages/cli/src/main.ts', "await import('../../core/src/errors.js');", 'by its workspace'],
  ['packages/core/src/cache.ts', "import '@oclif/core';", 'does not declare'],
  ['packages/core/src/cache.ts', "await import('@shmcache/tui');", 'does not declare'],
  ['packages/core/src/cache.ts', "import 'ink';", 'does not declare'],
  ['packages/tui/src/index.ts', "import '@shmcache/cli';", 'does not declare'],
  ['packages/tui/src/index.ts', "import '@shmcache/core/keyv';", 'needs #core/keyv'],
])('the lint refuses in %s: %s', (file, line, complaint) => {
  const problems = layerProblems((each) => (each === file ? `${line}\n` : '') + read(each));
  expect(problems).toEqual([expect.stringContaining(complaint)]);
});
