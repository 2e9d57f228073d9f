// Where the builds are. `npm run test:release` makes those of the releases.
import { inRoot, ROOT } from '../../../scripts/lib/project.js';
import { releaseDirectory, RELEASES } from '../../../scripts/lib/releases.js';

export interface Build {
  name: 'released' | 'today';
  root: string;
  /** For a peer's `library`, or for `import()`. */
  library: string;
  /** For `runCli`. */
  bin: string;
}

function buildIn(root: string, name: Build['name']): Build {
  return { name, root, library: `${root}/dist/core/index.js`, bin: `${root}/bin/shmcache.js` };
}

/** The working tree. */
export const today = buildIn(ROOT, 'today');

/** For `describe.each`. `directions` has both orders of the release and the working tree. */
export const releases = RELEASES.map((release) => {
  const released = buildIn(inRoot(releaseDirectory(release)), 'released');
  const directions = [
    { from: released, to: today },
    { from: today, to: released },
  ];
  return { version: release.version, format: release.format, released, directions };
});
