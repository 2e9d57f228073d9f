import { describe, expect, test } from 'vitest';
import { withdrawnOffers } from './listings.js';

const LIBRARY = `// shmcache
export interface Options extends Location, Pick<Wait, 'timeout'> {
    ttl?: number | undefined;
    near?: {
        max: number;
    } | undefined;
    state: 'live' | 'dead';
}
export interface Report {
    ttl?: number | undefined;
    regions: {
        offset: number;
    }[];
}
export type Policy = 's3fifo' | 'fifo';
export declare class Cache<V = unknown> implements Disposable {
    get(key: string): V | undefined;
    increment(by: number): number;
    increment(by: bigint): bigint;
}
export declare function parseSize(size: Size): number;

// shmcache/keyv
export type Size = number | string;
`;

const COMMANDS = `create segment
  --json
  --policy s3fifo|fifo
  --size VALUE
  --yes -y
restore segment [file]
  --json
list
`;

const FIELDS = `get a k
  .key
  .value
incr a n
  .key
`;

const PARSE_SIZE = 'export declare function parseSize(size: Size): number;\n';

// A change is [what, the text to replace, its replacement], and a break also has a part of what is reported.
describe.each([
  {
    name: 'library.txt',
    listing: LIBRARY,
    breaks: [
      ['a function goes', PARSE_SIZE, '', 'parseSize'],
      ['a module goes', /\/\/ shmcache\/keyv.*/s, '', 'shmcache/keyv > export type Size'],
      ['an export moves to another module', '// shmcache/keyv\n', '', 'shmcache/keyv > export type Size'],
      ['a type is renamed', 'interface Report', 'interface Summary', 'interface Report'],
      ['a method goes', '    get(key: string): V | undefined;\n', '', 'get(key'],
      ['a method needs more', 'get(key: string)', 'get(key: string, at: number)', 'get(key'],
      ['an overload goes', '    increment(by: bigint): bigint;\n', '', 'by: bigint'],
      ['a member goes that another type has too', '    ttl?: number | undefined;\n', '', 'Options > ttl?:'],
      ['a member becomes required', 'ttl?:', 'ttl:', 'Options > ttl?:'],
      ['a member changes its type', 'offset: number', 'offset: bigint', 'offset: > number'],
      ['a nested member goes', '        max: number;\n', '', 'near?: { > max:'],
      ['a nested member moves out', '        max', '    max', 'near?: { > max:'],
      ['a list becomes one item', '}[];', '};', 'regions: { > }[];'],
      ['a union loses a member', "'s3fifo' | 'fifo'", "'s3fifo'", "Policy = > 'fifo'"],
      ["a member's union loses one", "'live' | 'dead'", "'live' | 'stale'", "state: > 'dead'"],
      ['a base goes', 'Location, ', '', 'extends Location'],
      ['a base narrows', "'timeout'", 'never', "extends Pick<Wait, 'timeout'>"],
      ['an implemented interface goes', ' implements Disposable', '', 'implements Disposable'],
      ['a type parameter loses its default', '<V = unknown>', '<V>', 'Cache<V = unknown>'],
    ],
    additions: [
      ['a function', PARSE_SIZE, `export declare function format(): string;\n${PARSE_SIZE}`],
      ['a member', '    state:', '    tags?: string[];\n    state:'],
      ['a nested member', '        max', '        min?: number;\n        max'],
      ['an overload', '    get(', '    get(key: Buffer): V;\n    get('],
      ['a member of a union', "'s3fifo' | 'fifo'", "'fifo' | 'lru' | 's3fifo'"],
      ["a member of a member's union", "'live' |", "'live' | 'stale' |"],
      ['a base', 'Location, ', 'Location, Tags, '],
      ['a first base', 'interface Report', 'interface Report extends Totals'],
    ],
  },
  {
    name: 'commands.txt',
    listing: COMMANDS,
    breaks: [
      ['a command goes', 'list\n', '', 'list'],
      ['a flag goes that another command has too', '  --json\n', '', 'create > --json'],
      ['a short flag goes', ' -y', '', '--yes > -y'],
      ['a flag loses an option', 's3fifo|fifo', 's3fifo', '--policy > fifo'],
      ['a flag takes only some values', '--size VALUE', '--size small|large', '--size > VALUE'],
      ['a flag takes no value', '--size VALUE', '--size', '--size > VALUE'],
      ['a flag needs a value', '--json', '--json VALUE', '--json > no value'],
      ['an argument goes', ' [file]', '', 'restore > segment > file'],
      ['an argument becomes required', '[file]', 'file', 'restore > segment'],
      ['a required argument comes', 'create segment', 'create segment size', 'create > segment'],
    ],
    additions: [
      ['a command', 'list\n', 'list\nmigrate segment\n  --json\n'],
      ['a flag', '  --json\n', '  --format VALUE\n  --json\n'],
      ['a short flag', '--size VALUE', '--size -s VALUE'],
      ['an option of a flag', 's3fifo|fifo', 's3fifo|lru|fifo'],
      ['an optional argument', 'list\n', 'list [pattern]\n'],
      ['a default for an argument', 'create segment', 'create [segment]'],
    ],
  },
  {
    name: 'json-fields.txt',
    listing: FIELDS,
    breaks: [
      ['a command goes', 'incr a n\n  .key\n', '', 'incr a n'],
      ['a field goes that another command has too', '  .key\n', '', 'get a k > .key'],
      ['a field becomes an object', '.value', '.value.text', 'get a k > .value'],
    ],
    additions: [
      ['a command', 'incr', 'list\n  .name\nincr'],
      ['a field', '  .value', '  .tags[]\n  .value'],
    ],
  },
])('$name', ({ name, listing, breaks, additions }) => {
  const withdrawnBy = (from, to) => {
    const today = listing.replace(from, to);
    expect(today).not.toBe(listing);
    return withdrawnOffers(name, listing, today);
  };

  test.each(breaks)('it is a break when %s', (_, from, to, reported) => {
    expect(withdrawnBy(from, to)).toContainEqual(expect.stringContaining(reported));
  });

  test.each(additions)('it is no break to add %s', (_, from, to) => {
    expect(withdrawnBy(from, to)).toEqual([]);
  });
});
