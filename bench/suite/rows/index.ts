import * as misses from './misses.js';
import * as processes from './processes.js';
import * as reads from './reads.js';
import type { Row } from './row.js';
import * as writes from './writes.js';

export const ROWS: Row[] = [
  reads.getSmall,
  reads.getDefault,
  reads.getAsApplication,
  writes.overwrite,
  writes.overwriteAsApplication,
  writes.insert,
  reads.getObject,
  reads.getBuffer,
  reads.getLongString,
  reads.nearCache,
  reads.getMany,
  writes.namedLocks,
  processes.twoProcesses,
  processes.sixteenProcesses,
  writes.density,
  misses.againstLru,
  misses.againstServers,
  reads.tenTimesTheKeys,
];
