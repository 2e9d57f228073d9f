import * as reads from './reads.js';
import type { Row } from './row.js';
import * as writes from './writes.js';

export const ROWS: Row[] = [
  reads.getSmall,
  reads.getUsual,
  writes.overwrite,
  writes.insert,
  reads.getObject,
  reads.getBuffer,
  reads.getLongString,
  reads.nearCache,
  reads.getMany,
  writes.namedLocks,
  writes.density,
  reads.tenTimesTheKeys,
];
