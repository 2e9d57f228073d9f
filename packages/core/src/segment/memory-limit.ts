// A tmpfs may be larger than the memory that a container may use. The kernel then kills whoever reserves a
// segment there, and says nothing.
import { readFileSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { ShmCacheError } from '../errors.js';
import { formatBytes } from '../format.js';

const TMPFS = 0x01021994;
const GROUPS = '/sys/fs/cgroup';

/** Empty where it is missing or may not be read. */
function textOf(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

/** The least of a group's and its parents'. A container sees only the last few of those. */
function leastIn(root: string, group: string, file: string): number {
  const own = Number.parseInt(textOf(`${root}${group}/${file}`), 10);
  const above = group === '/' ? Infinity : leastIn(root, dirname(group), file);
  return Number.isNaN(own) ? above : Math.min(own, above);
}

/** This process's control group's, with the swap that it may use. */
function memoryLimit(): number {
  const membership = textOf('/proc/self/cgroup');
  const swapBytes = 1024 * Number(/^SwapTotal: +(\d+)/m.exec(textOf('/proc/meminfo'))?.[1] ?? 0);
  const [, version1] = /^\d+:(?:\w+,)*memory(?:,\w+)*:(\/.*)$/m.exec(membership) ?? [];
  if (version1 !== undefined) {
    const least = (file: string): number => leastIn(`${GROUPS}/memory`, version1, `memory.${file}`);
    return Math.min(least('limit_in_bytes') + swapBytes, least('memsw.limit_in_bytes'));
  }
  const [, version2] = /^0::(\/.*)$/m.exec(membership) ?? [];
  if (version2 === undefined) return Infinity;
  return (
    leastIn(GROUPS, version2, 'memory.max') +
    Math.min(leastIn(GROUPS, version2, 'memory.swap.max'), swapBytes)
  );
}

function isInMemory(dir: string): boolean {
  try {
    return statfsSync(dir).type === TMPFS;
  } catch {
    return false; // creating the segment says what is wrong
  }
}

/** Refuses only what cannot fit however little the container's other processes use. */
export function checkMemoryLimit(path: string, size: number, oldSize = 0): void {
  if (!isInMemory(dirname(path))) return;
  const limit = memoryLimit();
  if (size + oldSize + process.memoryUsage().heapTotal < limit) return;
  const beside = oldSize === 0 ? '' : `, beside the old one of ${formatBytes(oldSize)},`;
  throw new ShmCacheError(
    'NO_SPACE',
    `A segment of ${formatBytes(size)}${beside} does not fit in this container's memory limit of ${formatBytes(limit)}, ` +
      `which ${dirname(path)} counts towards. Choose a smaller size, or raise the limit.`,
  );
}
