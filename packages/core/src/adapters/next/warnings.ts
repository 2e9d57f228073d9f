import { ShmCacheError } from '../../errors.js';

const WARN_EVERY_MS = 60_000;

const warnedAt = new Map<string, number>();

/** Says what follows from a fault and what the fault was, once a minute at most for each kind. */
export function warn(consequence: string, fault: unknown): void {
  const kind = `${consequence} ${fault instanceof ShmCacheError ? fault.code : ''}`;
  if (performance.now() - (warnedAt.get(kind) ?? -Infinity) < WARN_EVERY_MS) return;
  warnedAt.set(kind, performance.now());
  process.emitWarning(`${consequence}: ${fault instanceof Error ? fault.message : String(fault)}`, {
    code: 'SHMCACHE_NEXT',
  });
}
