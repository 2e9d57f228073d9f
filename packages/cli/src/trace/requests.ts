export const Operation = {
  /** A miss is followed by a set. */
  get: 0,
  /** A get that found nothing when it was traced, so there is no value to set after a miss. */
  getOnly: 1,
  set: 2,
  add: 3,
  replace: 4,
  /** Lengthens a value that is present, and keeps its expiry. */
  append: 5,
  /** Rewrites a value that is present, and keeps its length and expiry. */
  increment: 6,
  delete: 7,
} as const;

export type Operation = (typeof Operation)[keyof typeof Operation];

/** Consecutive requests, column by column. A column that the trace lacks is `undefined`. */
export interface Requests {
  /** None is empty or holds a line feed. */
  keys: string[];
  valueBytes?: number[] | undefined;
  operations?: Operation[] | undefined;
  timesSeconds?: number[] | undefined;
  /** 0 means no expiry. */
  ttlsSeconds?: number[] | undefined;
}

/** memcached's commands, as Twitter's traces name them, and Redis's `del`. */
const OPERATIONS = new Map<string, Operation>([
  ['get', Operation.get],
  ['gets', Operation.get],
  ['set', Operation.set],
  ['add', Operation.add],
  ['replace', Operation.replace],
  ['cas', Operation.replace],
  ['append', Operation.append],
  ['prepend', Operation.append],
  ['incr', Operation.increment],
  ['decr', Operation.increment],
  ['delete', Operation.delete],
  ['del', Operation.delete],
]);

export const OPERATION_NAMES = [...OPERATIONS.keys()];

export function operationNamed(name: string): Operation | undefined {
  return OPERATIONS.get(name) ?? OPERATIONS.get(name.toLowerCase());
}
