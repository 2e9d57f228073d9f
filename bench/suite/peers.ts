// Which peers this machine has, and in what version.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { inRoot } from '../harness/paths.js';
import type { StoreName } from './worker/protocol.js';

function packageVersion(...folder: string[]): string | undefined {
  const file = inRoot(...folder, 'package.json');
  if (!existsSync(file)) return undefined;
  return (JSON.parse(readFileSync(file, 'utf8')) as { version: string }).version;
}

function programVersion(program: string, ...args: string[]): string | undefined {
  const { status, stdout } = spawnSync(program, args, { encoding: 'utf8' });
  return status === 0 ? /\d+\.\d+\.\d+/.exec(stdout)?.[0] : undefined;
}

const NEEDS = {
  shmcache: [],
  'shmcache, nearCache': [],
  'lru-cache': ['lru-cache'],
  lmdb: ['lmdb'],
  'lmdb, getBinaryFast': ['lmdb'],
  'lmdb, batched': ['lmdb'],
  'cluster IPC': ['lru-cache-for-clusters-as-promised'],
  Redis: ['redis-server', 'ioredis'],
  memcached: ['memcached', 'memcache-client'],
  APCu: ['php-cli', 'php-apcu'],
} as const satisfies Record<StoreName, string[]>;

export const PEER_NAMES: StoreName[] = ['lru-cache', 'lmdb', 'cluster IPC', 'Redis', 'memcached', 'APCu'];

/** By npm or Debian package; undefined where it is not installed. */
export type Versions = Record<string, string | undefined>;

export function findVersions(): Versions {
  const fromNpm = [...NEEDS['cluster IPC'], 'lru-cache', 'lmdb', 'ioredis', 'memcache-client', 'tinybench'];
  return {
    shmcache: packageVersion(),
    ...Object.fromEntries(fromNpm.map((name) => [name, packageVersion('node_modules', name)])),
    'redis-server': programVersion('redis-server', '--version'),
    memcached: programVersion('memcached', '--version'),
    'php-cli': programVersion('php', '--version'),
    'php-apcu': programVersion('php', '-r', 'echo phpversion("apcu");'),
  };
}

/** Why a store cannot take part, if it cannot. */
export function skipReason(store: StoreName, versions: Versions, leftOut: string[]): string | undefined {
  if (leftOut.some((peer) => store.startsWith(peer))) return 'left out by --without';
  const lacking = NEEDS[store].find((name) => versions[name] === undefined);
  return lacking && `${lacking} is not installed`;
}
