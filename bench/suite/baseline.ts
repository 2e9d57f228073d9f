// Another build of shmcache, which runs beside this one so that a change can be judged within one run.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as Releases from '../../scripts/lib/releases.js';
import { inRoot } from '../harness/paths.js';

export interface Baseline {
  label: string;
  /** Of its built checkout. */
  root: string;
}

/** What `import 'shmcache'` loads in that checkout. */
export function libraryIn(root: string): string {
  return pathToFileURL(createRequire(join(root, 'package.json')).resolve('shmcache')).href;
}

/** `wanted` is a release's version, which is built if need be, or the directory of a built checkout. */
export async function findBaseline(wanted: string): Promise<Baseline> {
  // By its place in the checkout, because this runs from build/bench.
  const releases = (await import(pathToFileURL(inRoot('scripts/lib/releases.js')).href)) as typeof Releases;
  const release = releases.RELEASES.find(({ version }) => version === wanted);
  if (release) {
    await releases.buildRelease(release);
    return { label: `shmcache ${release.version}`, root: inRoot(releases.releaseDirectory(release)) };
  }
  if (existsSync(join(wanted, 'dist'))) return { label: 'the baseline', root: resolve(wanted) };
  const versions = releases.RELEASES.map(({ version }) => version).join(', ');
  throw new Error(`--baseline takes ${versions}, or the directory of a built checkout; not "${wanted}".`);
}
