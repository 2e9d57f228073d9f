import { isatty } from 'node:tty';
import { printMessage } from '../output/print.js';

const STANDARD_INPUT = ['-', '/dev/stdin', '/dev/fd/0'];

/** Before reading `path`, so that a wait for the keyboard does not look like a hang. `what` is "the value". */
export function promptIfTerminal(path: string, what: string): void {
  if (STANDARD_INPUT.includes(path) && isatty(0)) printMessage(`Type ${what}, then press Ctrl-D.`);
}
