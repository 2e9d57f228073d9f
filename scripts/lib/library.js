// The library in the forms that users load. docs/contributing/architecture.md says why there are three.
//
//   dist/core/**/*.js     CommonJS: the one copy that Node.js, Bun, Deno and test runners run
//   dist/core/**/*.mjs    for each entry point, an ES module that hands on the same exports
//   dist/module/          ES modules, for bundlers alone

import { readFileSync } from 'node:fs';
import { basename, relative } from 'node:path';
import { build } from 'esbuild';
import ts from 'typescript';
import { inRoot } from './project.js';

/** @typedef {Map<string, string>} Files Their text, by their path in a directory. */

/**
 * What dist/core holds.
 * @param {Files} compiled The workspace, as ES modules with their declarations.
 * @returns {Promise<Files>}
 */
export async function commonJsLibrary(compiled) {
  /** @type {Files} */
  const files = new Map([['package.json', manifestOf('commonjs')]]);
  for (const [path, text] of compiled) files.set(path, path.endsWith('.js') ? toCommonJs(path, text) : text);
  for (const [path, names] of await exportsOfEntryPoints()) {
    const { code, declarations } = wrap(`./${basename(path)}`, names);
    files.set(path.replace(/js$/, 'mjs'), code).set(path.replace(/js$/, 'd.mts'), declarations);
  }
  return files;
}

/**
 * What dist/module holds.
 * @param {Files} compiled
 * @returns {Files}
 */
export function moduleLibrary(compiled) {
  return new Map([
    ['package.json', manifestOf('module')],
    ...[...compiled].filter(([path]) => path.endsWith('.js')),
  ]);
}

/**
 * The workspace's `browser` map comes along, with its paths from the library's own directory.
 * @param {'commonjs' | 'module'} type
 * @returns {string}
 */
function manifestOf(type) {
  /** @type {unknown} */
  const workspace = JSON.parse(readFileSync(inRoot('packages/core/package.json'), 'utf8'));
  const { browser } = /** @type {{ browser: object }} */ (workspace);
  return `${JSON.stringify({ type, browser }, null, 2).replaceAll('"./dist/', '"./')}\n`;
}

/**
 * Not with esbuild, whose exports are getters: V8 treats a plain property as a constant.
 * @param {string} fileName
 * @param {string} source
 * @returns {string}
 */
function toCommonJs(fileName, source) {
  const compilerOptions = {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ESNext,
    // Only for a default import, since it also turns `import * as` into an object of getters.
    esModuleInterop: /^import \w/m.test(source),
  };
  const withoutMeta = source.replaceAll(
    'import.meta.url',
    "require('node:url').pathToFileURL(__filename).href",
  );
  return ts.transpileModule(withoutMeta, { fileName, compilerOptions }).outputText;
}

/**
 * The names that each of package.json's `exports` has, by its path in dist/core.
 * @returns {Promise<[path: string, names: string[]][]>}
 */
async function exportsOfEntryPoints() {
  /** @type {unknown} */
  const manifest = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
  const { exports } = /** @type {{ exports: Record<string, { default?: string }> }} */ (manifest);
  const { metafile } = await build({
    entryPoints: Object.values(exports).flatMap((entry) =>
      entry.default === undefined ? [] : relative('dist/core', entry.default),
    ),
    absWorkingDir: inRoot('packages/core/dist'),
    outdir: 'unwritten',
    write: false,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    metafile: true,
  });
  return Object.values(metafile.outputs).map(({ entryPoint = '', exports }) => [entryPoint, exports]);
}

/**
 * Lists the names, since `export *` would add `__esModule` to them.
 * @param {string} specifier
 * @param {string[]} names
 * @returns {{ code: string, declarations: string }}
 */
function wrap(specifier, names) {
  const code = `export { ${names.filter((name) => name !== 'default').join(', ')} } from '${specifier}';\n`;
  const declarations = `export * from '${specifier}';\n`;
  if (!names.includes('default')) return { code, declarations };
  return {
    // Node.js gives all of `module.exports` as the default, and some other loaders its `default`.
    code: `${code}import entry from '${specifier}';\nexport default entry.__esModule ? entry.default : entry;\n`,
    declarations: `${declarations}import entry = require('${specifier}');\nexport default entry.default;\n`,
  };
}
