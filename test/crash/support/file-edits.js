import { closeSync, openSync, readSync, writeSync } from 'node:fs';

/** Lets `change` edit `bytes` bytes of a file in place, and returns them. */
export function patchFile(path, offset, bytes, change) {
  const file = openSync(path, 'r+');
  try {
    const buffer = Buffer.alloc(bytes);
    readSync(file, buffer, 0, bytes, offset);
    change(buffer);
    writeSync(file, buffer, 0, bytes, offset);
    return buffer;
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
  recordBelow: 308,
  everythingLock: 320,
  sweep: 332,
  openZone: 384,
  lastSerial: 464,
  lastToken: 528,
  shapeBytesUsed: 1152,
  recording: 1344,
  firstSlot: 4096,
};
const SLOT_BYTES = 1024;
export const IN_SLOT = { id: 0, generation: 4, hasSeatIn: 968, isLockedOutOf: 976 };
/** Of the stripes and of the zone table. */
export const ROW_BYTES = 64;

export const regionOf = (cache, name) =>
  cache.inspect().segment.regions.find((region) => region.name === name);

/** Whether calls on the segment look for a recorder. */
export function isSwitchedOn({ path }) {
  const file = openSync(path, 'r');
  const word = Buffer.alloc(4);
  readSync(file, word, 0, 4, OFFSETS.recordBelow);
  closeSync(file);
  return word.readUInt32LE() !== 0;
}

export function patchSlot(path, slot, offset, value) {
  patchFile(path, OFFSETS.firstSlot + slot * SLOT_BYTES + offset, 4, (word) => word.writeUInt32LE(value));
}

/** As if a handle of release 1.0, which raises only one of a slot's generations, had come and gone. */
export const leaveTraceOfOlderRelease = (path, slot) => patchSlot(path, slot, IN_SLOT.generation, 100);

export function moveToEarlierBoot(path) {
  patchFile(path, OFFSETS.bootId, 8, (id) => (id[4] ^= 0xff));
}

/** As if the machine had gone down while the segment was in use. */
export function markUnclean(path) {
  patchFile(path, OFFSETS.closed, 4, (mark) => mark.fill(0));
}
