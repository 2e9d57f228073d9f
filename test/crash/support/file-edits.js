import { closeSync, openSync, readSync, writeSync } from 'node:fs';

/** Lets `change` edit `bytes` bytes of a file in place. */
export function patchFile(path, offset, bytes, change) {
  const file = openSync(path, 'r+');
  try {
    const buffer = Buffer.alloc(bytes);
    readSync(file, buffer, 0, bytes, offset);
    change(buffer);
    writeSync(file, buffer, 0, bytes, offset);
  } finally {
    closeSync(file);
  }
}

/** See native/engine/format/layout.h. */
export const OFFSETS = {
  state: 256,
  closed: 260,
  bootId: 272,
  clockOffset: 280,
  everythingLock: 320,
  sweep: 332,
  lastSerial: 464,
  lastToken: 528,
  shapeBytesUsed: 1152,
  firstSlot: 4096,
};
export const SLOT_BYTES = 1024;

export function moveToEarlierBoot(path) {
  patchFile(path, OFFSETS.bootId, 8, (id) => (id[4] ^= 0xff));
}

/** As if the machine had gone down while the segment was in use. */
export function markUnclean(path) {
  patchFile(path, OFFSETS.closed, 4, (mark) => mark.fill(0));
}
