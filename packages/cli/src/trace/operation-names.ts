// What logs call each operation.

import { Operation } from './requests.js';

/** From memcached, as Twitter's traces name its commands, and from Redis, CacheLib and applications' own logs. */
const NAMES: [Operation, string][] = [
  [Operation.get, 'get gets mget getlease leaseget fetch lookup read hit miss'],
  [Operation.set, 'set mset setex psetex setlease leaseset put store write insert update'],
  [Operation.add, 'add setnx'],
  [Operation.replace, 'replace cas'],
  [Operation.append, 'append prepend'],
  [Operation.increment, 'incr decr incrby decrby increment decrement'],
  [Operation.delete, 'delete del unlink remove invalidate'],
  [Operation.touch, 'touch'],
];

const OPERATIONS = new Map(
  NAMES.flatMap(([operation, names]) => names.split(' ').map((name) => [name, operation] as const)),
);

const HTTP_METHOD = /^(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|CONNECT|TRACE)$/;

/** As in `cache:get` and `lru.set`. */
const NAMESPACE = /^[a-z]+[:.]/;

/** Whatever the letter case, and with or without `_`, `-` and a namespace. */
export function operationNamed(name: string): Operation | undefined {
  return (
    OPERATIONS.get(name) ?? OPERATIONS.get(name.toLowerCase().replace(/[_-]/g, '').replace(NAMESPACE, ''))
  );
}

/** Also finds it as a word of a message, such as `cache get` or `cacheMiss`. */
export function operationMentioned(message: string): Operation | undefined {
  return operationNamed(message) ?? OPERATIONS.get(wordOfOperation(message) ?? '');
}

/** The first word that names one, in lower case. */
export function wordOfOperation(message: string): string | undefined {
  return message
    .split(/[^A-Za-z]+|(?<=[a-z])(?=[A-Z])/)
    .map((word) => word.toLowerCase())
    .find((word) => OPERATIONS.has(word));
}

export function isHttpMethod(name: string): boolean {
  return HTTP_METHOD.test(name);
}
