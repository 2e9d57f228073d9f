import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ShmCacheError } from '../errors.js';
import { platformId, unsupportedReason } from './platform.js';

/** Below the root: in either form of the library, in its workspace, or in the command's bundle. */
const OWN_LOCATION =
  /\/((dist\/core|dist\/module|packages\/core\/dist)\/native\/load-addon|dist\/bundle\/shmcache-\w+)\.js$/;

const BUILD_REMEDY =
  'Install Python 3, make and a C++20 compiler, then run `npm rebuild shmcache` with install scripts allowed.';
const BUNDLED_REMEDY =
  'In a bundled app, keep shmcache external or set SHMCACHE_ADDON to the path of shmcache.node.';
const TRACED_REMEDY =
  'If a build step copied only part of the package, have it copy the binary too: for a standalone build of ' +
  "Next.js, name it in outputFileTracingIncludes, as shmcache's docs/bundling.md shows.";

/**
 * Loads the native engine: the file that SHMCACHE_ADDON names and no other, or else a build made on this
 * machine, or else the binary that was packed for this platform. Throws UNSUPPORTED if none loads.
 */
export function loadAddon(): unknown {
  const reason = unsupportedReason();
  if (reason !== undefined) throw new ShmCacheError('UNSUPPORTED', reason);

  const override = process.env.SHMCACHE_ADDON;
  if (override) {
    return loadFirst(
      [resolve(override)],
      'Point SHMCACHE_ADDON at a shmcache.node for this platform, or unset it.',
    );
  }
  const root = packageRoot();
  if (root === undefined) return loadFirst([], BUNDLED_REMEDY);
  // Every tarball has this folder, so whatever copied the package left it out.
  const remedy = existsSync(`${root}/prebuilds`)
    ? BUILD_REMEDY
    : `${TRACED_REMEDY} Otherwise: ${BUILD_REMEDY}`;
  return loadFirst(
    [`${root}/build/Release/shmcache.node`, `${root}/prebuilds/${platformId()}/shmcache.node`],
    remedy,
  );
}

function packageRoot(): string | undefined {
  // In a bundle the URL is missing or names some other file, whose neighbours are not ours to load.
  const moduleUrl = import.meta.url as string | undefined;
  if (moduleUrl === undefined || !OWN_LOCATION.test(moduleUrl)) return undefined;
  return fileURLToPath(moduleUrl).replace(OWN_LOCATION, '');
}

function loadFirst(paths: string[], remedy: string): unknown {
  const failures: Error[] = [];
  for (const path of paths.filter((candidate) => existsSync(candidate))) {
    try {
      // Not require(), which bundlers and test runners rewrite.
      const addon = { exports: {} };
      process.dlopen(addon, path);
      return addon.exports;
    } catch (error) {
      failures.push(error as Error);
    }
  }
  if (failures.some((failure) => 'code' in failure && failure.code === 'ERR_DLOPEN_DISABLED')) {
    throw new ShmCacheError(
      'UNSUPPORTED',
      "shmcache's engine is a native addon, which this process may not load. Under Node's permission model, add " +
        '--allow-addons; otherwise leave out --no-addons.',
      { cause: failures[0] },
    );
  }
  const missing = paths.length > 0 ? `there is no ${paths.join(' or ')}` : 'its package was not found';
  const cause = failures.length > 0 ? failures.map((failure) => failure.message).join('; ') : missing;
  throw new ShmCacheError(
    'UNSUPPORTED',
    `shmcache cannot load its native engine on ${platformId()}: ${cause}. ${remedy}`,
    failures.length > 0 ? { cause: failures[0] } : undefined,
  );
}
