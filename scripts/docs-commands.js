// npm run docs:commands

import { writeFileSync } from 'node:fs';
import { build } from './lib/build.js';
import { main } from './lib/project.js';

await main(async () => {
  await build();
  // Only now are its dependencies sure to be installed.
  const { COMMAND_DOCS, renderCommandDocs } = await import('./lib/command-docs.js');
  writeFileSync(COMMAND_DOCS, await renderCommandDocs());
});
