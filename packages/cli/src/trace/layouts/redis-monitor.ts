// `redis-cli MONITOR`: `1800000000.000001 [0 127.0.0.1:50000] "set" "user:1" "x" "EX" "60"`.

import { holdsForMost, type Layout } from '../layout.js';
import { EVERY_KEY } from '../requests.js';
import type { Sink } from '../sink.js';
import { type Argument, callsOf, HAS_NO_KEY } from './redis-commands.js';

/** Through telnet or nc, each line keeps the protocol's `+`. */
const COMMAND = /^\s*\+?(\d+\.\d+) \[(\d+) .*?\] (".*")\s*$/;
const GREETING = /^\s*(?:\+?OK|monitor|Warning: Using a password .*)?\s*$/i;
const ESCAPE = /\\x[\da-f]{2}|\\./g;

export const redisMonitor: Layout = ({ lines }) => {
  const commands = lines.filter(({ text }) => !GREETING.test(text));
  if (commands.length === 0 || !holdsForMost(commands, ({ text }) => COMMAND.test(text))) return undefined;
  return {
    description: "Redis's MONITOR: the commands on strings, and their TTLs",
    isFixed: true,
    sizes: 'the values that were set',
    columns: ['valueBytes', 'operations', 'timesSeconds', 'ttlsSeconds', 'keyBytes'],
    read: (batch, sink) => sink.eachLine(batch, (line) => readLine(line, sink)),
  };
};

function readLine(line: string, sink: Sink): void {
  if (GREETING.test(line)) return;
  const [, time, database, rest] = COMMAND.exec(line) ?? [];
  const [command, ...args] = rest === undefined ? [] : splitArguments(rest);
  if (!command) return sink.skipInDoubt('in another format');
  const name = command.text.toUpperCase();
  if (HAS_NO_KEY.has(name)) return sink.skip(name);

  const timeSeconds = Number(time);
  const calls = callsOf(name, args, timeSeconds);
  if (!calls) return sink.skipInDoubt(name);
  // Each database has keys of its own.
  const suffix = database === '0' ? '' : ` (database ${database})`;
  for (const { key, ...call } of calls) {
    sink.add({
      ...call,
      key: key ? (key.text || '""') + suffix : EVERY_KEY,
      keyBytes: key?.bytes,
      timeSeconds,
    });
  }
}

/** A quote inside an argument is escaped. A pattern for that would overflow the stack on a large value. */
function splitArguments(quoted: string): Argument[] {
  const args: Argument[] = [];
  let start = -1;
  for (let at = 0; at < quoted.length; at++) {
    if (quoted[at] === '\\') at++;
    else if (quoted[at] === '"' && start < 0) start = at + 1;
    else if (quoted[at] === '"') {
      const text = quoted.slice(start, at);
      args.push({ text, bytes: text.replace(ESCAPE, '.').length });
      start = -1;
    }
  }
  return args;
}
