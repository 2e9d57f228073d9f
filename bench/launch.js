// npm run bench [-- FLAGS | NAME ARGS]: builds, then runs the suite or standalone/NAME.ts.
// JavaScript, because it runs before anything is installed.
//
//   harness/      what all benchmarks share: sandboxes, workers, rounds, figures and tables
//   suite/        shmcache beside other stores, as the rows of one report
//   standalone/   one program for each other measurement

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from '../scripts/lib/build.js';
import { inRoot, main } from '../scripts/lib/project.js';
import { compileBenchmarks } from './compile.js';

await main(async () => {
  await build();
  const args = process.argv.slice(2);
  const standalone = `standalone/${args[0]}`;
  const isStandalone = existsSync(inRoot('bench', `${standalone}.ts`));
  const entry = join(await compileBenchmarks(), `${isStandalone ? standalone : 'suite/main'}.js`);
  // npm moves to the package's root, but the user's paths are relative to where they typed the command.
  if (process.env.INIT_CWD) process.chdir(process.env.INIT_CWD);
  process.argv.splice(1, Infinity, entry, ...args.slice(isStandalone ? 1 : 0));
  await import(pathToFileURL(entry).href);
});
