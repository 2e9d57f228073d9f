// Node takes longer to find and load the command line's two hundred modules than to start. So they are joined
// into one file, beside V8's compiled form of it and the manifest that spares oclif from loading every command.
// packages/cli/src/launch.cts loads the result, and bench/standalone/startup.ts measures it.

import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { inRoot, ROOT } from './project.js';

const DIRECTORY = inRoot('dist/bundle');

/** oclif loads these at once, but needs them only for help. They are bundled, to be run on first use. */
const FOR_HELP = ['ejs', 'string-width', 'widest-line', 'wrap-ansi'];
/** It needs these only for plugins, spinners and the like. They are loaded from outside on first use. */
const UNUSED = [
  ...['ansi-escapes', 'clean-stack', 'cli-spinners', 'get-package-type', 'lilconfig', 'minimatch', 'semver'],
  ...['tinyglobby', 'typescript', 'wordwrap', 'node:child_process', 'node:perf_hooks', 'node:readline'],
];

/** @type {Record<string, string>} */
const REPLACED = {
  // It probes the system at every start, and to us WSL is Linux.
  'wsl-utils': 'exports.isWsl = false;',
  // Reading one small manifest is not worth starting the thread pool.
  'node:fs/promises': `const fs = require('node:fs');
    for (const name of ['access', 'readdir', 'readFile', 'stat']) exports[name] = async (...args) => fs[name + 'Sync'](...args);`,
};

/**
 * Builds dist/bundle from dist/cli and what it imports.
 * @returns {Promise<void>}
 */
export async function bundleCli() {
  rmSync(DIRECTORY, { recursive: true, force: true });
  mkdirSync(DIRECTORY);
  const { Plugin } = await import('@oclif/core');
  const plugin = new Plugin({ root: ROOT, ignoreManifest: true, errorOnManifestCreate: true });
  await plugin.load();
  writeFileSync(`${DIRECTORY}/oclif.manifest.json`, JSON.stringify(plugin.manifest));

  const pjson = Object.fromEntries(
    Object.entries(plugin.pjson).filter(([field]) =>
      ['name', 'version', 'description', 'oclif'].includes(field),
    ),
  );
  const { build } = await import('esbuild');
  const { metafile, outputFiles } = await build({
    stdin: {
      contents: `import { main } from './dist/cli/main.js';
        export const run = (argv) => main(argv, { root: __dirname, pjson: ${JSON.stringify(pjson)} });`,
      resolveDir: ROOT,
    },
    absWorkingDir: ROOT,
    outfile: `${DIRECTORY}/shmcache.cjs`,
    bundle: true,
    platform: 'node',
    target: 'node20.19',
    format: 'cjs',
    minify: true,
    lineLimit: 200,
    legalComments: 'none',
    metafile: true,
    write: false,
    // launch.cts evaluates the file and calls the result.
    banner: { js: '(function (require, module, __dirname, importOutside) {' },
    footer: { js: '})' },
    logLevel: 'warning',
    logOverride: { 'require-resolve-not-external': 'silent' },
    plugins: [adaptOwnModules(), slimOclif()],
  });
  writeFileSync(`${DIRECTORY}/shmcache.cjs`, toAscii(outputFiles[0]?.text ?? ''));
  writeFileSync(`${DIRECTORY}/LICENSES.txt`, licencesOf(Object.keys(metafile.inputs)));
  // In a process of its own, since it runs commands. What they print is of no interest.
  execFileSync(process.execPath, [inRoot('scripts/lib/code-cache.js')], { stdio: 'pipe' });
}

/**
 * `import.meta.url` goes on naming the unbundled module, so the addon and worker files are found from it. What
 * is loaded by name with import(), such as the monitor, is heavy and seldom needed, and stays outside.
 * @returns {import('esbuild').Plugin}
 */
function adaptOwnModules() {
  return {
    name: 'adapt-own-modules',
    setup(build) {
      build.onLoad({ filter: /\.js$/, namespace: 'file' }, ({ path }) => {
        if (!path.startsWith(inRoot('dist/'))) return undefined;
        const fromBundle = JSON.stringify(`/${relative(DIRECTORY, path)}`);
        const contents = readFileSync(path, 'utf8')
          .replaceAll('import.meta.url', `require('node:url').pathToFileURL(__dirname + ${fromBundle}).href`)
          .replace(/\bimport\((?=['"][^./])/g, 'importOutside(');
        return { contents };
      });
    },
  };
}

/**
 * Spares oclif the work that most commands have no use for.
 * @returns {import('esbuild').Plugin}
 */
function slimOclif() {
  const filter = new RegExp(`^(${[...FOR_HELP, ...UNUSED, ...Object.keys(REPLACED)].join('|')})$`);
  return {
    name: 'slim-oclif',
    setup(build) {
      build.onResolve({ filter }, ({ path, importer }) =>
        importer.includes('/@oclif/core/lib/') ? { path, namespace: 'stand-in' } : undefined,
      );
      // Its one use of localeCompare, to sort the commands, sets up ICU: a fifth of a command's time.
      build.onLoad({ filter: /@oclif\/core\/lib\/config\/plugin\.js$/ }, ({ path }) => ({
        contents: readFileSync(path, 'utf8').replace('a.id.localeCompare(b.id)', '(a.id < b.id ? -1 : 1)'),
      }));
      build.onLoad({ filter, namespace: 'stand-in' }, ({ path }) => ({
        contents: standInFor(path),
        resolveDir: inRoot('node_modules/@oclif/core'),
      }));
    },
  };
}

/**
 * @param {string} name
 * @returns {string}
 */
function standInFor(name) {
  if (name in REPLACED) return REPLACED[name] ?? '';
  const outside = "require('node:module').createRequire(require.resolve('@oclif/core'))";
  return `const real = () => ${FOR_HELP.includes(name) ? 'require' : outside}('${name}');
    module.exports = new Proxy(function () {}, {
      get: (_, property) => (property === '__esModule' ? undefined : real()[property]),
      apply: (_, self, args) => real().apply(self, args),
    });`;
}

/**
 * ASCII is read without decoding. esbuild escapes everything but the characters in regular expressions.
 * @param {string} source
 * @returns {string}
 */
function toAscii(source) {
  return source.replace(/[\x80-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/**
 * @param {string[]} files
 * @returns {string}
 */
function licencesOf(files) {
  const packages = files.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []);
  const notices = [...new Set(packages)].sort().map((directory) => {
    const licence = readdirSync(inRoot(directory)).find((file) => /^licen[cs]e/i.test(file));
    const text = readFileSync(inRoot(directory, licence ?? 'package.json'), 'utf8');
    return `--- ${directory.replace(/.*node_modules\//, '')} ---\n\n${text.trim()}\n`;
  });
  return ['shmcache.cjs includes these packages.\n', ...notices].join('\n');
}
