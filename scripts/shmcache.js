// npm run shmcache -- COMMAND ...

import { buildAndRunCli } from './lib/cli.js';

await buildAndRunCli(process.argv.slice(2));
