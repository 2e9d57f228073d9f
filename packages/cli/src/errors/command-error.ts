// How the command line fails: an exit status, and one sentence or one JSON object.

import { getSystemErrorMap } from 'node:util';
import { printJson, printMessage } from '../output/print.js';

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

/** Prints the failure and sets the exit status. JSON goes to stdout, where the script is already reading. */
export function reportFailure(error: unknown, { json }: { json: boolean }): void {
  const message = errorMessage(error);
  const line = error instanceof Error && 'line' in error ? error.line : undefined;
  process.exitCode = error instanceof CommandError ? error.status : EXIT.error;
  if (json) printJson({ error: { code: errorCode(error) ?? 'ERROR', message, line } });
  else printMessage(`shmcache: ${message}`);
  if (process.env['SHMCACHE_DEBUG'] && error instanceof Error) {
    for (const frame of error.stack?.split('\n') ?? []) printMessage(frame);
  }
}

/** A failed system call as "Cannot `action`: permission denied." Any other error is returned as it is. */
export function systemFailure(action: string, error: unknown): unknown {
  const { errno, syscall } = error as NodeJS.ErrnoException;
  if (errno === undefined || syscall === undefined) return error;
  const cause = errorCode(error) === 'EISDIR' ? 'it is a directory' : getSystemErrorMap().get(errno)?.[1];
  return new CommandError('SYSTEM', `Cannot ${action}: ${cause ?? errorMessage(error)}.`);
}
