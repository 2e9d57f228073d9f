// The bundle's entry point, two directories below the package's root.

import { fileURLToPath } from 'node:url';
import { lendEnvironment } from './base/environment.js';

// Before oclif is loaded, which already asks for the home directory.
lendEnvironment();
const { main } = await import('./main.js');
await main(process.argv.slice(2), fileURLToPath(new URL('../..', import.meta.url)));
