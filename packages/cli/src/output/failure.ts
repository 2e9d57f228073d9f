import { CommandError, errorCode, errorMessage, EXIT } from '../errors/command-error.js';
import { printJson, printMessage } from './print.js';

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
