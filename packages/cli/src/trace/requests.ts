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
  /** Gives a value that is present a new expiry. */
  touch: 8,
  /** Removes every key. Its own key means nothing. */
  clear: 9,

  // Gets from a log that also holds the sets that followed its misses.
  /** Found a value. Its TTL is what that value had left. */
  hit: 10,
  miss: 11,
  /** The log does not say which. */
  lookup: 12,
} as const;

export type Operation = (typeof Operation)[keyof typeof Operation];

/** In place of a size that a row does not give. Sizes are kept in 32 bits. */
export const UNKNOWN_BYTES = 2 ** 32 - 1;

/** The key of a `clear`. */
export const EVERY_KEY = '*';

/** Consecutive requests, column by column. A column that the trace lacks is `undefined`. */
export interface Requests {
  /** None is empty or holds a line feed. */
  keys: string[];
  valueBytes?: number[] | undefined;
  operations?: Operation[] | undefined;
  timesSeconds?: number[] | undefined;
  /** 0 means no expiry. */
  ttlsSeconds?: number[] | undefined;
  /** Where `keys` only stand for the real keys: the lengths of those, or 0 if unknown. */
  keyBytes?: number[] | undefined;
  /** Where `keys` only stand for the real keys: as much of the start of those as the trace shows. */
  labels?: string[] | undefined;
}

export type OptionalColumn = Exclude<keyof Requests, 'keys'>;

/** One row of `Requests`. */
export interface Request {
  key: string;
  valueBytes?: number | undefined;
  operation?: Operation | undefined;
  timeSeconds?: number | undefined;
  ttlSeconds?: number | undefined;
  keyBytes?: number | undefined;
  label?: string | undefined;
}

export function isGet(operation: number): boolean {
  return operation <= Operation.getOnly || operation >= Operation.hit;
}

export function emptyRequests(columns: Iterable<OptionalColumn>): Requests {
  const requests: Requests = { keys: [] };
  for (const column of columns) requests[column] = [];
  return requests;
}

export function append(requests: Requests, request: Request): void {
  requests.keys.push(request.key);
  requests.valueBytes?.push(request.valueBytes ?? UNKNOWN_BYTES);
  requests.operations?.push(request.operation ?? Operation.get);
  requests.timesSeconds?.push(request.timeSeconds ?? 0);
  requests.ttlsSeconds?.push(request.ttlSeconds ?? 0);
  requests.keyBytes?.push(request.keyBytes ?? 0);
  requests.labels?.push(request.label ?? request.key);
}

export function requestAt(requests: Requests, index: number): Request {
  return {
    key: requests.keys[index] ?? '',
    valueBytes: requests.valueBytes?.[index],
    operation: requests.operations?.[index],
    timeSeconds: requests.timesSeconds?.[index],
    ttlSeconds: requests.ttlsSeconds?.[index],
    keyBytes: requests.keyBytes?.[index],
    label: requests.labels?.[index],
  };
}
