export type { RestorableEntry } from './entry.js';
export type { DumpEntry, DumpHeader, DumpLine, DumpTrailer } from './format.js';
export { DumpReader } from './reader.js';
export { dumpLines, toDumpEntry } from './writer.js';
