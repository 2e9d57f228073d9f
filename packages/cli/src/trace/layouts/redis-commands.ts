// What Redis's commands on strings do to a cache.

import { Operation, type Request } from '../requests.js';

export interface Argument {
  /** Escaped, as MONITOR shows it. */
  text: string;
  bytes: number;
}

/** A `clear` has no key. */
type Call = Pick<Request, 'operation' | 'valueBytes' | 'ttlSeconds'> & { key?: Argument };

/** Commands that neither read nor write a value. The commands that a script runs have lines of their own. */
export const HAS_NO_KEY = new Set(
  `AUTH CLIENT CLUSTER COMMAND CONFIG DBSIZE DISCARD ECHO EVAL EVALSHA EXEC EXISTS FCALL HELLO INFO KEYS MEMORY MULTI
   PING PSUBSCRIBE PTTL PUBLISH PUNSUBSCRIBE QUIT REPLCONF SCAN SCRIPT SELECT SLOWLOG SUBSCRIBE TIME TTL TYPE
   UNSUBSCRIBE UNWATCH WATCH`.split(/\s+/),
);

/** For each unit of expiry: how many make a second, and whether it counts from 1970. */
const EXPIRIES: Record<string, [perSecond: number, isDate: boolean] | undefined> = {
  EX: [1, false],
  PX: [1000, false],
  EXAT: [1, true],
  PXAT: [1000, true],
};
const EXPIRY_OF_COMMAND: Record<string, string | undefined> = {
  SETEX: 'EX',
  PSETEX: 'PX',
  EXPIRE: 'EX',
  PEXPIRE: 'PX',
  EXPIREAT: 'EXAT',
  PEXPIREAT: 'PXAT',
};
const COUNTER_BYTES = 8;

/** `undefined` for a command of another kind, such as those on hashes. */
export function callsOf(name: string, args: readonly Argument[], nowSeconds: number): Call[] | undefined {
  if (name === 'FLUSHALL' || name === 'FLUSHDB') return [{ operation: Operation.clear }];
  const [key, second, third] = args;
  if (!key) return undefined;
  const get: Call = { key, operation: Operation.lookup };
  const write = (operation: Operation, value?: Argument): Call => ({
    key,
    operation,
    valueBytes: value?.bytes,
  });
  const expiring = (call: Call, unit?: string, amount?: string): Call =>
    withExpiry(call, unit, amount, nowSeconds);
  const wordsFrom = (start: number): string[] => args.slice(start).map(({ text }) => text.toUpperCase());

  switch (name) {
    case 'GET':
    case 'MGET':
      return args.map((each) => ({ ...get, key: each }));
    case 'GETEX':
      return second ? [get, expiring(write(Operation.touch), ...wordsFrom(1))] : [get];
    case 'GETDEL':
      return [get, write(Operation.delete)];
    case 'GETSET':
      return [get, write(Operation.set, second)];
    case 'SET': {
      const words = wordsFrom(2);
      const at = words.findIndex((word) => EXPIRIES[word]);
      const set = expiring(write(operationOfSet(words), second), words[at], words[at + 1]);
      const sets = words.includes('KEEPTTL') ? [write(Operation.increment), set] : [set];
      return words.includes('GET') ? [get, ...sets] : sets;
    }
    case 'SETNX':
      return [write(Operation.add, second)];
    case 'SETEX':
    case 'PSETEX':
      return [expiring(write(Operation.set, third), EXPIRY_OF_COMMAND[name], second?.text)];
    case 'MSET':
    case 'MSETNX': {
      const operation = name === 'MSET' ? Operation.set : Operation.add;
      return args.flatMap((each, at) =>
        at % 2 === 0 ? [{ ...write(operation, args[at + 1]), key: each }] : [],
      );
    }
    case 'APPEND':
      return [write(Operation.append, second)];
    case 'INCR':
    case 'INCRBY':
    case 'INCRBYFLOAT':
    case 'DECR':
    case 'DECRBY':
      return [{ key, operation: Operation.add, valueBytes: COUNTER_BYTES }];
    case 'DEL':
    case 'UNLINK':
      return args.map((each) => ({ key: each, operation: Operation.delete }));
    case 'PERSIST':
      return [write(Operation.touch)];
    default:
      return EXPIRY_OF_COMMAND[name]
        ? [expiring(write(Operation.touch), EXPIRY_OF_COMMAND[name], second?.text)]
        : undefined;
  }
}

/** With KEEPTTL, an entry that is present is rewritten, and one that is not is added. */
function operationOfSet(words: readonly string[]): Operation {
  if (words.includes('NX') || words.includes('KEEPTTL')) return Operation.add;
  return words.includes('XX') ? Operation.replace : Operation.set;
}

/** An expiry that has passed deletes the key. */
function withExpiry(call: Call, unit = '', amount: string | undefined, nowSeconds: number): Call {
  const expiry = EXPIRIES[unit];
  if (!expiry) return call;
  const [perSecond, isDate] = expiry;
  const ttlSeconds = Number(amount) / perSecond - (isDate ? nowSeconds : 0);
  return ttlSeconds > 0 ? { ...call, ttlSeconds } : { key: call.key, operation: Operation.delete };
}
