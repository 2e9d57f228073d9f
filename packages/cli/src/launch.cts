// Starts the command line from dist/bundle, which scripts/lib/bundle.js builds, or else from its modules.

import fs = require('node:fs');
import path = require('node:path');
import vm = require('node:vm');

type Run = (argv: string[]) => Promise<void>;
type Wrapper = (
  require: NodeJS.Require,
  module: { exports: unknown },
  dirname: string,
  importOutside: (name: string) => Promise<unknown>,
) => void;

const DIST = path.dirname(__dirname);
const BUNDLE = `${DIST}/bundle/shmcache.cjs`;
const CODE_CACHE = `${DIST}/bundle/shmcache.v8cache`;

async function launch(argv: string[]): Promise<void> {
  // Only a checkout has these files, and there `npm run lint` can leave the bundle behind.
  const compiledAtMs = Math.max(
    ...['cli', 'core', 'tui'].map((name) => changedAtMs(`${DIST}/${name}.tsbuildinfo`)),
  );
  // The bundle is minified, which would make a stack trace useless.
  if (changedAtMs(BUNDLE) <= compiledAtMs || process.env['SHMCACHE_DEBUG']) {
    const { main } = await import('./main.js');
    return main(argv, { root: path.dirname(DIST) });
  }
  const { run, script } = loadBundle();
  await run(argv);
  // An installed package may have been built by another version of Node.js, whose cache V8 rejects.
  if (compiledAtMs < 0 && script.cachedDataRejected !== false) tryToSaveCodeCache(script);
}

function changedAtMs(file: string): number {
  return fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? -1;
}

function loadBundle(): { run: Run; script: vm.Script } {
  const source = fs.readFileSync(BUNDLE, 'latin1');
  const script = new vm.Script(source, { filename: BUNDLE, cachedData: readCodeCache() });
  const bundle = { exports: {} as { run: Run } };
  // import() does not work inside a cached script, so the bundle borrows ours.
  (script.runInThisContext() as Wrapper)(require, bundle, path.dirname(BUNDLE), (name) => import(name));
  return { run: bundle.exports.run, script };
}

function readCodeCache(): Buffer | undefined {
  try {
    return fs.readFileSync(CODE_CACHE);
  } catch {
    return undefined;
  }
}

/** It lies beside the code, so nobody can change it who could not change the code. */
function tryToSaveCodeCache(script: vm.Script): void {
  const temporary = `${CODE_CACHE}.${process.pid}`;
  try {
    fs.accessSync(path.dirname(CODE_CACHE), fs.constants.W_OK);
    fs.writeFileSync(temporary, script.createCachedData(), { flag: 'wx', flush: true });
    fs.renameSync(temporary, CODE_CACHE);
  } catch {
    // A read-only installation works without it, a little slower.
    fs.rm(temporary, () => {});
  }
}

export = { launch, loadBundle, CODE_CACHE };
