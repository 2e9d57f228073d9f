// npm run bench -- stalls [--only GROUP,...] [--entries N,...]: the longest that each long call holds the event
// loop. Fails if an asynchronous one holds it for over 10 ms.
import { parseArgs } from 'node:util';
import { parseChoices, parseCount, parseOrExit } from '../harness/flags.js';
import { withSandbox } from '../harness/sandbox.js';
import { deletes, scans, synchronousCalls } from './stalls/entries.js';
import { collectGarbage } from './stalls/event-loop.js';
import { pendingLoads } from './stalls/loads.js';
import { awaitedLocks } from './stalls/locks.js';
import { Report } from './stalls/report.js';

const GROUPS = {
  scans,
  deletes,
  synchronous: synchronousCalls,
  locks: awaitedLocks,
  loads: pendingLoads,
};
const FLAGS = { only: { type: 'string' }, entries: { type: 'string', default: '1000000,10000000' } } as const;

const { groups, sizes } = parseOrExit(() => {
  const { only, entries } = parseArgs({ options: FLAGS }).values;
  return {
    groups: parseChoices('--only', only, GROUPS),
    sizes: entries.split(',').map((text) => parseCount('--entries', text)),
  };
});

const report = new Report();
for (const [name, run] of groups) {
  console.error(`Measuring ${name}...`);
  collectGarbage();
  await withSandbox((sandbox) => run(sandbox, report, sizes));
}
report.print();
