// The errors that commands throw, and the exit status of each.

import { getSystemErrorMap } from 'node:util';

export const EXIT = {
  done: 0,
  /** A miss, or a condition or check that failed. */
  no: 1,
  usage: 2,
  error: 3,
} as const;

/** `code` is for scripts, in the style of the library's: `KEY_NOT_FOUND`. */
export class CommandError extends Error {
  override readonly name = 'CommandError';

  constructor(
    readonly code: string,
    message: string,
    readonly status: number = EXIT.error,
  ) {
    super(message);
  }
}

export class UsageError extends CommandError {
  constructor(message: string) {
    super('USAGE', message, EXIT.usage);
  }
}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Why a system call failed, such as "permission denied". `undefined` for any other error. */
export function systemCause(error: unknown): string | undefined {
  const { code, errno, syscall } = error as NodeJS.ErrnoException;
  if (errno === undefined || syscall === undefined) return undefined;
  return code === 'EISDIR'
    ? 'it is a directory'
    : (getSystemErrorMap().get(errno)?.[1] ?? errorMessage(error));
}

/** A failed system call as "Cannot `action`: permission denied." Any other error is returned as it is. */
export function systemFailure(action: string, error: unknown): unknown {
  const cause = systemCause(error);
  return cause === undefined ? error : new CommandError('SYSTEM', `Cannot ${action}: ${cause}.`);
}

/** `throw` as a callback or an expression. */
export function raise(error: Error): never {
  throw error;
}
