// What tests ask of the system, in a way that works on Linux and on macOS.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Set by `npm run test:darwin`: the folder of the addons that have the macOS back end, built for Linux. */
const STAND_IN = process.env.SHMCACHE_TEST_DARWIN;
const ADDONS = STAND_IN ?? fileURLToPath(new URL('../../build/Release', import.meta.url));

export const RELEASE_ADDON = join(ADDONS, 'shmcache.node');
export const CHECKED_ADDON = join(ADDONS, 'shmcache_checked.node');

/** Whether the engine under test has the Linux back end. */
export const ON_LINUX = process.platform === 'linux' && STAND_IN === undefined;

/** A directory for segments, on tmpfs where there is one. The caller removes it. */
export function makeTempDir() {
  return mkdtempSync(join(existsSync('/dev/shm') ? '/dev/shm' : realpathSync(tmpdir()), 'shmcache-test-'));
}

/** Likewise, on a disk. */
export function makeDiskDir() {
  return mkdtempSync(join(realpathSync(tmpdir()), 'shmcache-test-'));
}

/** A letter as `ps` gives it, such as T for stopped and Z for a zombie. Undefined if there is no such process. */
export function processState(pid) {
  if (process.platform !== 'linux')
    return spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout.trim()[0];
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    return stat[stat.lastIndexOf(')') + 2];
  } catch (error) {
    if (error.code !== 'ENOENT' && error.code !== 'ESRCH') throw error;
  }
}

/** The environment in which Node says that it runs on `{ platform, arch, release }`. The kernel stays the same. */
export function pretending(system) {
  const preload = fileURLToPath(new URL('pretend-system.cjs', import.meta.url));
  return {
    NODE_OPTIONS: `--require ${JSON.stringify(preload)}`,
    SHMCACHE_TEST_SYSTEM: JSON.stringify(system),
  };
}
