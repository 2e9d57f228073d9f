// What the workers did, in one order, kept apart from the cache under test.
//
// All append to one file. A kill can cut a write only at the end of a page, and the records' fixed width
// divides a page, so each is whole or absent.
import { openSync, readFileSync, writeSync } from 'node:fs';

const RECORD_BYTES = 128;

/** Returns `log(event, subject, detail)` for one worker. The process keeps the file open. */
export function journalWriter(path, worker) {
  const file = openSync(path, 'a');
  return (event, subject, detail) => writeSync(file, recordOf(worker, event, subject, detail));
}

export function recordOf(worker, event, subject, detail) {
  const text = JSON.stringify([worker.id, worker.side, event, subject, detail]);
  if (Buffer.byteLength(text) >= RECORD_BYTES) throw new RangeError(`Too long for the journal: ${text}`);
  const record = Buffer.alloc(RECORD_BYTES, ' ');
  record.write(`${text}\n`);
  return record;
}

export function readJournal(path) {
  const lines = readFileSync(path, 'utf8').split('\n').slice(0, -1);
  return lines.map((line, index) => {
    const [worker, side, event, subject, detail] = JSON.parse(line);
    return { index, worker, side, event, subject, detail };
  });
}
