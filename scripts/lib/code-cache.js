// Makes the bundle's V8 code cache. V8 keeps only the functions that have run, so this runs the commands first.
// Whether they succeed does not matter: one that fails leaves its functions to be compiled when they are needed.

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import launcher from '../../dist/cli/launch.cjs';

const REHEARSAL = [
  ...[
    'create s --size 1MiB',
    'set s k v --ttl 1h',
    'get s k',
    'incr s n',
    'touch s k --ttl 0',
    'keys s --long',
  ],
  ...['list', 'stats s', 'inspect s', 'verify s', 'dump s --output d', 'restore s d', 'lock s n -- true'],
  ...['delete s k', 'stress --stop-here', 'replay --stop-here', 'top --stop-here', 'get --help'],
];

const dir = mkdtempSync(`${tmpdir()}/shmcache-`);
try {
  process.chdir(dir);
  process.env.SHMCACHE_DIR = dir;
  const { run, script } = launcher.loadBundle();
  for (const line of REHEARSAL) await run(line.split(' '));
  writeFileSync(launcher.CODE_CACHE, script.createCachedData());
  process.exitCode = 0;
} finally {
  rmSync(dir, { recursive: true });
}
