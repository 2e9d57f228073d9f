// Programs that Debian lacks in the version needed. Each is fetched into node_modules/.cache the first time.
//
// None is a devDependency: they are large and fit one platform, and a `node` among them would shadow the real
// one in every npm script.

import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { npmInstall } from './dependencies.js';
import { exclusively } from './incremental.js';
import { inRoot, run } from './project.js';

/**
 * @param {string} name
 * @param {string} version
 * @returns {Promise<string>} The folder that has the package's `bin`.
 */
export function fromCondaForge(name, version) {
  return fetchOnce(`conda-${name}-${version}`, (prefix) => {
    const options = [
      '--yes',
      '--quiet',
      '--override-channels',
      '--channel=conda-forge',
      `--prefix=${prefix}`,
    ];
    run(
      'micromamba',
      ['create', ...options, `${name}==${version}`],
      `Fetching ${name} ${version} from conda-forge failed. It needs micromamba.`,
    );
  });
}

/**
 * Only for a package that the program's own makers publish.
 * @param {string} name
 * @param {string} version
 * @returns {Promise<string>} The package's folder.
 */
export async function fromNpm(name, version) {
  const folder = await fetchOnce(`${name.replace('/', '-')}-${version}`, (prefix) =>
    npmInstall([`--prefix=${prefix}`, `${name}@${version}`], `Fetching ${name} ${version} failed.`),
  );
  return `${folder}/node_modules/${name}`;
}

/**
 * Has `install` fill a folder of the cache, unless an earlier run did. A mark says that the folder is whole: a rename
 * would not do, since conda writes the path into what it installs.
 * @param {string} label
 * @param {(prefix: string) => void} install
 * @returns {Promise<string>}
 */
export async function fetchOnce(label, install) {
  const prefix = inRoot('node_modules/.cache', label);
  await exclusively(label, () => {
    if (existsSync(`${prefix}/complete`)) return;
    rmSync(prefix, { recursive: true, force: true });
    install(prefix);
    writeFileSync(`${prefix}/complete`, '');
  });
  return prefix;
}
