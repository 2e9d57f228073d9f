// npm run build [-- --checked --werror]

import { parseArgs } from 'node:util';
import { build } from './lib/build.js';
import { main } from './lib/project.js';

const { values } = parseArgs({ options: { checked: { type: 'boolean' }, werror: { type: 'boolean' } } });
await main(() => build(values));
