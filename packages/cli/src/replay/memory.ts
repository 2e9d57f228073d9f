// How much memory a replay may use unasked. It often runs beside the application that it is about.

import { readFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';

const MIB = 2 ** 20;
const MOST_BYTES = 2048 * MIB;
export const LEAST_MEMORY_BYTES = 16 * MIB;

export interface MemoryBounds {
  traceBytes: number;
  segmentBytes: number;
}

/** Half is for the trace, and half for the one segment that exists at a time. */
export function memoryBounds(givenBytes: number | undefined): MemoryBounds {
  const machineBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const available = Math.min(MOST_BYTES, machineBytes / 2, freeAddressSpace() / 2);
  const half = (givenBytes ?? Math.max(available, LEAST_MEMORY_BYTES)) / 2;
  const { heap_size_limit: heapBytes } = getHeapStatistics();
  return { traceBytes: Math.min(half, heapBytes / 3), segmentBytes: half };
}

/** Under `ulimit -v`, where V8 does not report running out, but crashes. Only Linux enforces that limit. */
function freeAddressSpace(): number {
  const figure = (file: string, pattern: RegExp): number =>
    Number(pattern.exec(readFileSync(`/proc/self/${file}`, 'latin1'))?.[1]);
  try {
    const free =
      figure('limits', /^Max address space +(\d+)/m) - 1024 * figure('status', /^VmSize:\s+(\d+)/m);
    return Number.isNaN(free) ? Infinity : free;
  } catch {
    return Infinity;
  }
}
