// How a failure reaches those who did not run the loader: other processes, `onError`, and the log.
import { inspect } from 'node:util';
import { ShmCacheError } from '../errors.js';
import type { Request } from './request.js';

/** At three bytes a character, it fits the room that the engine gives it. */
const MAX_FAILURE_LENGTH = 1024;
const MAX_SHOWN_KEY_LENGTH = 100;
const WARN_EVERY_MS = 60_000;

const WARNINGS = {
  SHMCACHE_LOAD_FAILED: 'failed with no caller to hear of it',
  SHMCACHE_NOT_STORED: 'gives a value that is not stored',
};
export type Unheard = keyof typeof WARNINGS;

/** A loader may throw anything at all, getters that throw included. */
function nameAndMessageOf(thrown: unknown): [name: string, message: string] {
  try {
    const { name, message } = Object(thrown) as Partial<Error>;
    if (typeof message === 'string') return [typeof name === 'string' ? name : 'Error', message];
    return ['Error', typeof thrown === 'string' ? thrown : inspect(thrown)];
  } catch {
    return ['Error', 'an error that cannot be read'];
  }
}

/** The text that the segment keeps: the name, a line feed, and the message. */
export function describeFailure(thrown: unknown): string {
  const [name, message] = nameAndMessageOf(thrown);
  return `${name.replaceAll('\n', ' ')}\n${message}`.slice(0, MAX_FAILURE_LENGTH);
}

export function loadFailedError(key: string, description: string): ShmCacheError {
  const [name = '', ...lines] = description.split('\n');
  const cause = Object.assign(new Error(lines.join('\n')), { name });
  // Ours would point at the poll, and not at what failed.
  cause.stack = `${name}: ${cause.message}`;
  return new ShmCacheError(
    'LOAD_FAILED',
    `Two loads of ${JSON.stringify(key)} failed in a row, the last in another process or handle: ${cause.stack}`,
    { cause },
  );
}

/** Tells a request's `onError` of what no caller hears, or else warns, once a minute for each kind. */
export class Reporter {
  readonly #warnedAt = new Map<Unheard, number>();

  report(
    kind: Unheard,
    { key, options: { onError } }: Pick<Request, 'key' | 'options'>,
    error: unknown,
  ): void {
    if (onError === undefined) return this.#warn(kind, key, error);
    // A handler that throws or rejects must not take the process down from a timer.
    new Promise((resolve) => resolve(onError(error, key))).catch((thrown: unknown) =>
      this.#warn(kind, key, thrown),
    );
  }

  #warn(kind: Unheard, key: string, error: unknown): void {
    const now = performance.now();
    if (now - (this.#warnedAt.get(kind) ?? -Infinity) < WARN_EVERY_MS) return;
    this.#warnedAt.set(kind, now);
    const shownKey = JSON.stringify(key.slice(0, MAX_SHOWN_KEY_LENGTH));
    process.emitWarning(`The load of ${shownKey} ${WARNINGS[kind]}: ${nameAndMessageOf(error).join(': ')}`, {
      code: kind,
      detail: 'This is said once a minute at most. Pass fetch an onError to hear of each.',
    });
  }
}
