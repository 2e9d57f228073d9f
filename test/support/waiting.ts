import { vi } from 'vitest';

/** For `vi.waitFor` and `vi.waitUntil`: long enough for a loaded machine. */
export const LONG_WAIT = { timeout: 50_000, interval: 5 };

/** Retries `check` until it stops throwing. */
export const eventually = <T>(check: () => T | Promise<T>) => vi.waitFor(check, LONG_WAIT);
