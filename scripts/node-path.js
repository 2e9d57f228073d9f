// node scripts/node-path.js MAJOR: prints the path of that Node.js, fetching it the first time.

import { main } from './lib/project.js';
import { fetchRuntime } from './lib/runtimes.js';

await main(async () => {
  const major = process.argv[2] ?? '';
  const isRunning = process.versions.node.startsWith(`${major}.`);
  console.log(isRunning ? process.execPath : await fetchRuntime(`node-${major}`));
});
