// npm start [-- STRESS FLAGS]: a short stress run, in the live monitor where there is a terminal for it.

import { buildAndRunCli } from './lib/cli.js';

const args = process.argv.slice(2);
/** @type {(...flags: string[]) => boolean} */
const given = (...flags) => args.some((arg) => flags.includes(arg.replace(/=.*/s, '')));

// More data than fits, so that there is eviction to see.
if (args.length === 0) args.push('--keys', '1000000', '--value-size', '50-500', '--reads', '70%');

const watch = process.stdin.isTTY && process.stdout.isTTY && process.env.TERM !== 'dumb';
if (watch && !given('--watch', '--json')) args.push('--watch');
if (!given('--duration', '--trace')) args.push('--duration', given('--watch') ? '10s' : '3s');
await buildAndRunCli(['stress', ...args]);
