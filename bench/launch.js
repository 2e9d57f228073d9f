// npm run bench [-- FLAGS | SCRIPT ARGS]: builds, then becomes the suite or one of the scripts in bench/.
// JavaScript, because it runs before anything is installed.

import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { build } from '../scripts/lib/build.js';
import { inRoot, main } from '../scripts/lib/project.js';
import { compileSuite } from './compile.js';

await main(async () => {
  await build();
  const args = process.argv.slice(2);
  const script = inRoot('bench', `${args[0]}.js`);
  const [entry, rest] = existsSync(script) ? [script, args.slice(1)] : [await compileSuite(), args];
  // npm moves to the package's root, but the user's paths are relative to where they typed the command.
  if (process.env.INIT_CWD) process.chdir(process.env.INIT_CWD);
  process.argv.splice(1, Infinity, entry, ...rest);
  await import(pathToFileURL(entry).href);
});
