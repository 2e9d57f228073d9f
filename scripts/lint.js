// npm run lint [-- --fix]: layers, ESLint, both formatters and tsc. Runs them all, so that one pass shows everything.

import { parseArgs } from 'node:util';
import { buildTypeScript } from './lib/build.js';
import { filesUnder } from './lib/incremental.js';
import { inRoot, main, run, ScriptError } from './lib/project.js';

const { fix } = parseArgs({ options: { fix: { type: 'boolean' } } }).values;
const cppFiles = ['native', 'test', 'bench']
  .flatMap(filesUnder)
  .filter((file) => /\.(c|cc|cpp|h|hpp)$/.test(file));

/** @type {(name: string) => string} */
const tool = (name) => inRoot('node_modules/.bin', name);

/** @type {[name: string, program: string, args: string[]][]} */
const checks = [
  ['ESLint', tool('eslint'), ['--max-warnings=0', ...(fix ? ['--fix'] : [])]],
  ['Prettier', tool('prettier'), [fix ? '--write' : '--check', '--log-level=warn', '.']],
  ['clang-format', 'clang-format', [...(fix ? ['-i'] : ['--dry-run', '--Werror']), ...cppFiles]],
  ['tsc on scripts', tool('tsc'), ['--project', 'scripts']],
  ['tsc on bench', tool('tsc'), ['--project', 'bench']],
  ['tsc on examples', tool('tsc'), ['--project', 'docs/examples', '--noEmit']],
];

/** @returns {Promise<void>} */
async function checkLayers() {
  console.error('Layers...');
  // Only now are its dependencies sure to be installed.
  const { layerProblems } = await import('./lib/layers.js');
  const problems = layerProblems();
  if (problems.length > 0) throw new ScriptError(problems.join('\n'));
}

await main(async () => {
  // This type-checks packages/, and gives the other checks the declarations that they import.
  await buildTypeScript();
  await main(checkLayers);
  for (const [name, program, args] of checks) {
    console.error(`${name}...`);
    await main(() => run(program, args, `${name} failed.`));
  }
});
