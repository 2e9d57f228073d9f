import { fileURLToPath } from 'node:url';
import { run } from '@oclif/core';
import { errorCode, EXIT, reportFailure } from './failure.js';

/** Runs one command line and sets `process.exitCode`. It never rejects. */
export async function main(argv: string[]): Promise<void> {
  process.stdout.on('error', endOnFailedOutput);
  // With nobody to read the messages, the work is still worth finishing.
  process.stderr.on('error', () => {});
  try {
    await run(argv, fileURLToPath(new URL('../..', import.meta.url)));
  } catch (error) {
    reportFailure(error, { json: ownArguments(argv).includes('--json') });
  }
}

function ownArguments(argv: string[]): string[] {
  return argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv;
}

/** A reader that has seen enough, such as `head`, is no error. Clean-up belongs in `exit` listeners. */
function endOnFailedOutput(error: Error): never {
  if (errorCode(error) === 'EPIPE') process.exit();
  reportFailure(new Error(`Cannot write to standard output (${error.message}).`), { json: false });
  process.exit(EXIT.error);
}
