import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { ShmCache } from 'shmcache';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { markUnclean, moveToEarlierBoot } from '../../../test/crash/support/file-edits.js';
import { describeValue } from '../../../test/support/describe-value.js';
import { times } from '../../../test/support/loaders.js';
import { startPeer, startPeers } from '../../../test/support/peers.js';
import {
  attachTo,
  dirOf,
  diskDir,
  openCache,
  openVerifiedCache,
  tempDir,
} from '../../../test/support/segments.js';

// Handles that follow a destroyed segment warn of it.
vi.spyOn(process, 'emitWarning').mockReturnValue();

/** Past the point at which a shape gets code of its own. */
const MANY_READS = 300;
const shapesOf = (cache) => cache.inspect({ sampleBuckets: 0 }).shapes;
const row = (id) => ({
  identifier: id,
  description: `row ${id}`,
  createdAt: new Date(id),
  parts: [{ count: id }],
});

function fillWithDictionaries(cache, count = 3000) {
  for (let id = 0; id < count; id++) cache.set('dictionary', { [`name ${id}`]: id });
}

function expectEveryReadToGive(cache, key, value) {
  const reads = times(MANY_READS, () => cache.get(key));
  for (const at of [0, 1, 2, 20, MANY_READS - 1])
    expect(describeValue(reads[at])).toEqual(describeValue(value));
}

describe('the shape table', () => {
  test('keeps the names of objects once, for every handle', () => {
    const cache = openVerifiedCache();
    const other = attachTo(cache);
    cache.set('a', row(1));
    other.set('b', times(20, row));
    expect(shapesOf(cache)).toMatchObject({ count: 2, refusals: 0 });
    expect(readFileSync(cache.path, 'latin1').match(/description/g)).toHaveLength(1);
    expect(attachTo(cache, { readOnly: true }).getMany(['a', 'b'])).toEqual([row(1), times(20, row)]);
    expect([cache.info('a').type, cache.record('a').value]).toEqual(['object', row(1)]);
  });

  test('is left alone in format 1, whose objects are JSON', () => {
    const cache = openVerifiedCache({ format: 1 });
    cache.set('key', { id: 1, at: new Date(5) });
    expect(readFileSync(cache.path, 'latin1')).toContain('key!{"id":1,"at":{"$":"Date","v":5}}');
    expect(shapesOf(cache)).toEqual({ count: 0, usedBytes: 0, capacityBytes: 0, refusals: 0 });
  });

  test('outlasts a clear', () => {
    const cache = openVerifiedCache();
    cache.set('key', row(1));
    cache.clear();
    cache.set('key', row(2));
    expect(attachTo(cache).get('key')).toEqual(row(2));
  });

  test('has room for a shape that comes back, after any number that do not', () => {
    const cache = openVerifiedCache();
    fillWithDictionaries(cache);
    const { count, usedBytes, capacityBytes, refusals } = shapesOf(cache);
    expect(usedBytes).toBeLessThanOrEqual(capacityBytes / 4);
    expect(refusals).toBe(3000 - count);

    const sizes = times(2, () => (cache.set('key', row(1)), cache.info('key').bytes));
    expect(sizes[1]).toBeLessThan(sizes[0] / 2);
    expect(shapesOf(cache).count).toBe(count + 2);
  });

  test('takes thousands of shapes that come in turn, where it has the room', () => {
    const cache = openCache({ size: '512MiB' });
    for (let round = 0; round < 20; round++) fillWithDictionaries(cache, 6000);
    expect(shapesOf(cache).count).toBe(6000);
  });

  test('takes no dictionary with integer keys, or with very many', () => {
    const cache = openVerifiedCache();
    for (const value of [{ 7: 'a', 1e3: 'b' }, Object.fromEntries(times(1000, (id) => [`key ${id}`, id]))]) {
      times(10, () => cache.set('key', value));
      expectEveryReadToGive(cache, 'key', value);
    }
    expect(shapesOf(cache).count).toBe(0);
  });

  test('fills up, and then shapes are stored with their values', () => {
    const cache = openVerifiedCache();
    const wide = (id) => ({ [`${id}`.padStart(450, 'n')]: id });
    for (let id = 0; id < 20; id++) times(4096, () => cache.set(`key ${id}`, wide(id)));
    const { count, usedBytes, capacityBytes } = shapesOf(cache);
    expect([count < 20, capacityBytes - usedBytes < 472]).toEqual([true, true]);
    expect(attachTo(cache).getMany(times(20, (id) => `key ${id}`))).toEqual(times(20, wide));
  });

  test('gives processes that race to add the same shapes one record of each', async () => {
    const cache = openVerifiedCache({ size: '64MiB' });
    const peers = await startPeers(3, dirOf(cache));
    const startAt = Date.now() + 200;
    const store = ({ cache }, peer, startAt) => {
      while (Date.now() < startAt);
      for (let id = 0; id < 100; id++) cache.set(`${peer}:${id}`, { [`name ${id}`]: peer });
    };
    await Promise.all(peers.map((peer, index) => peer.run(store, index, startAt)));
    for (const [key, value] of cache.entries()) {
      const [peer, id] = key.split(':');
      expect(value).toEqual({ [`name ${id}`]: Number(peer) });
    }
    expect([cache.stats().entries, shapesOf(cache).count]).toEqual([300, 100]);
  });
});

describe.each([
  ['in the table', () => {}],
  ['inline', (cache) => fillWithDictionaries(cache, 100)],
])('a shape that is %s', (_, prepare) => {
  const open = () => {
    const cache = openVerifiedCache();
    prepare(cache);
    return cache;
  };

  test('gives the same object however often it is read, whatever its names', () => {
    const cache = open();
    const code = ['"]=1;throw 1;//', '\\', '\n', '`${a}`', '*/', '\u2028', '\ud800', '', 'source', 'name0'];
    for (const names of [code, ['__proto__', 'a'], ['constructor', 'toString'], ['b', '2', '1'], []]) {
      const value = Object.fromEntries(names.map((name, index) => [name, { index }]));
      cache.set('key', value);
      expectEveryReadToGive(attachTo(cache), 'key', value);
      expect(Object.getPrototypeOf(cache.get('key'))).toBe(Object.prototype);
    }
  });

  test('keeps cycles and shared references once it has code of its own', () => {
    const cache = open();
    cache.set('key', { next: null, when: 0 });
    expectEveryReadToGive(cache, 'key', { next: null, when: 0 });
    const when = new Date(1);
    const first = { next: null, when };
    first.next = { next: new Map([[first, [when]]]), when };
    cache.set('key', first);
    expectEveryReadToGive(cache, 'key', first);
  });

  test('may be one of hundreds in a value', () => {
    const cache = open();
    const value = times(300, (id) => ({ [`outer ${id}`]: { [`inner ${id % 70}`]: id }, after: `${id}` }));
    cache.set('key', value);
    expect(attachTo(cache).get('key')).toEqual(value);
  });
});

describe('a shaped value', () => {
  test('is written as documented', () => {
    const cache = openCache();
    const value = { 1: [5, 200, -1, 2 ** 20, 0.5, 'é', null, undefined, false, true, 1n, new Date(0)] };
    value[1].push(Buffer.from('b'), value, /x/, { a: '' });
    cache.set('key', value);
    const { offset, bytes } = cache.locate('key').entries.find(({ key }) => key === 'key');
    const stored = readFileSync(cache.path)
      .subarray(offset + 24 + 'key'.length)
      .subarray(0, bytes);
    const list = '05 29209396 00000000 07 03';
    const numbers = '85 e4c8 e5ffff e600001000 e7000000000000e03f';
    const items = `a1 eb10 ${numbers} 01 e0 e1 e2 e3 e80100000000000000 e90000000000000000 ed0162 ee00 ef1b000000 a0 00`;
    const text = Buffer.from('{"1":0}é{"$":"RegExp","v":["x",""]}', 'latin1').toString('hex');
    expect(stored.toString('hex')).toBe(`8a01 ${list} ${items} ${text}`.replaceAll(' ', ''));
  });

  test('keeps each number and length at which its encoding changes', () => {
    const cache = openCache();
    const edges = [0, 16, 32, 128, 256, 2 ** 14, 2 ** 15].flatMap((edge) => [edge - 1, edge]).slice(1);
    const value = [
      [...edges, 2 ** 31 - 1, 2 ** 31, 2 ** 53].flatMap((number) => [number, -number, -number - 1]),
      [2n ** 63n - 1n, 2n ** 63n, -(2n ** 63n), -(2n ** 63n) - 1n, NaN, new Date(NaN)],
      ...edges.map((length) => ['s'.repeat(length), Buffer.alloc(length, 7), times(length, () => 0)]),
      ['\ud83d', '\ude00'],
    ];
    for (const each of value) {
      cache.set('key', each);
      expect(describeValue(cache.get('key'))).toEqual(describeValue(each));
    }
  });

  test('may outgrow the exchange area by its numbers, by its text, or by its batch', async () => {
    const cache = openVerifiedCache({ size: '16MiB' });
    const near = times(24, (extra) => [Buffer.alloc(65_520 + extra, extra), 'text'.repeat(extra % 3)]);
    const values = [
      times(20_000, (n) => n + 0.5),
      { page: '€'.repeat(40_000) },
      ...near,
      row(1),
      Buffer.from('b'),
      row(2),
    ];
    const keys = values.map((_, index) => `key ${index}`);
    values.forEach((value, index) => cache.set(keys[index], value));
    const expected = describeValue(values);
    expect(describeValue(keys.map((key) => cache.get(key)))).toEqual(expected);
    expect(describeValue(cache.getMany(keys))).toEqual(expected);
    expect(cache.getMany(keys.slice(-3))).toEqual(values.slice(-3));

    const [one, other] = await Promise.all(times(2, () => cache.fetch('fetched', () => near[23])));
    one[0].fill(0);
    expect([other[0][0], cache.get('fetched')[0][0]]).toEqual([23, 23]);
  });

  test('leaves out a property that a getter deletes, and runs each getter once beside what has no tag', () => {
    const cache = openCache();
    let reads = 0;
    const value = {
      get first() {
        delete this.gone;
        cache.set('inner', { first: 0, gone: 1, last: 2 });
        return ++reads;
      },
      gone: 1,
      last: new Set([[, 1]]),
    };
    cache.set('key', value);
    expect([cache.get('key'), reads]).toStrictEqual([{ first: 1, last: new Set([[, 1]]) }, 1]);
  });

  test('keeps the values of a host object whose integer keys do not come first', () => {
    const cache = openCache();
    Object.assign(process.env, { 9: 'nine', 1: 'one' });
    onTestFinished(() => void (delete process.env[9], delete process.env[1]));
    cache.set('key', process.env);
    expect(cache.get('key')).toEqual({ ...process.env });
  });

  test('is read where code generation is forbidden, and where Object.prototype is frozen', () => {
    const cache = openCache();
    const value = [row(1), { toString: 'own' }];
    cache.set('key', value);
    const program = `import { ShmCache } from 'shmcache';
      const cache = ShmCache.attach('test', { dir: process.argv[1] });
      Object.freeze(Object.prototype);
      for (let read = 0; read < ${MANY_READS}; read++) cache.set('copy', cache.get('key'));`;
    const flags = ['--disallow-code-generation-from-strings', '--input-type=module'];
    execFileSync(process.execPath, [...flags, '--eval', program, dirOf(cache)]);
    expect(cache.get('copy')).toEqual(value);
  });

  test('puts no name in the code that it generates', () => {
    const cache = openCache();
    const sources = [];
    const recording = new Proxy(Function, {
      construct: (target, args) => (sources.push(args.join()), new target(...args)),
    });
    vi.stubGlobal('Function', recording);
    onTestFinished(() => void vi.unstubAllGlobals());
    cache.set('key', { conspicuous: 1 });
    times(MANY_READS, () => cache.get('key'));
    expect(sources).toEqual([expect.not.stringContaining('conspicuous')]);
  });

  test('leaves a process holding no more memory for more shapes', async () => {
    const peer = await startPeer(tempDir(), { size: '4MiB', nodeFlags: ['--expose-gc'] });
    const heapAfter = ({ cache }, first, count) => {
      for (let id = first; id < first + count; id++) {
        const value = { [`a ${id}`]: 1, [`${id}`.padStart(200, 'b')]: 'c'.repeat(2000) };
        cache.set('key', [value, { ...value }]);
        cache.get('key');
      }
      globalThis.gc();
      return process.memoryUsage().heapUsed;
    };
    const before = await peer.run(heapAfter, 0, 5000);
    // Keeping each would take 15 MB.
    expect((await peer.run(heapAfter, 5000, 20_000)) - before).toBeLessThan(3e6);
  });
});

describe.each([2, 1])('a value that was encoded for a segment whose successor has format %i', (format) => {
  function replace(cache) {
    ShmCache.destroy(cache.name, { dir: dirOf(cache) });
    openCache({ dir: dirOf(cache), format }).set('unrelated', { other: 'shape' });
  }

  test.each([
    ['set', (cache, value) => cache.set('key', value)],
    ['add', (cache, value) => cache.add('key', value)],
    [
      'setMany',
      (cache, value) =>
        cache.setMany([
          ['first', row(0)],
          ['key', value],
        ]),
    ],
  ])('is stored there by %s', (_, store) => {
    for (const movesInGetter of [false, true]) {
      const cache = openVerifiedCache();
      cache.set('key', row(0));
      let reads = 0;
      store(cache, {
        before: row(1),
        get moving() {
          replace(cache);
          if (movesInGetter) cache.set('inner', row(3));
          return ++reads;
        },
        after: row(2),
      });
      expect(attachTo(cache).get('key')).toEqual({ before: row(1), moving: 1, after: row(2) });
      expect(cache.format).toBe(format);
    }
  });

  test('still reaches those who wait for its load', async () => {
    const cache = openVerifiedCache();
    const ttl = () => (replace(cache), cache.has('key'), 60_000);
    expect(await Promise.all(times(2, () => cache.fetch('key', () => row(1), { ttl })))).toEqual([
      row(1),
      row(1),
    ]);
    expect(cache.has('key')).toBe(false);
  });
});

test('a getter that closes its handle adds no shape to the segment of the next', () => {
  const cache = openCache();
  let next;
  const value = {
    get closing() {
      cache.close();
      next = openCache();
      return 1;
    },
  };
  expect(() => cache.set('key', value)).toThrow(expect.objectContaining({ code: 'CLOSED' }));
  expect(shapesOf(next).count).toBe(0);
});

test('a load that outlasts its handle gives its caller the value', async () => {
  const cache = openCache();
  cache.set('known', row(0));
  expect(await cache.fetch('key', () => row(1), { ttl: () => (cache.close(), 1000) })).toEqual(row(1));
});

test.each([
  ['whole', () => {}, row(1)],
  ['empty', markUnclean, undefined],
])('a reader follows a segment that opens %s after a reboot', (_, shutDown, survivor) => {
  const first = openCache();
  first.set('old', row(1));
  first.close();
  const dir = diskDir();
  const path = `${dir}/test.shmcache`;
  writeFileSync(path, readFileSync(first.path), { mode: 0o600 });
  moveToEarlierBoot(path);
  shutDown(path);

  const reader = openCache({ dir, readOnly: true });
  expect(reader.get('old')).toEqual(survivor);
  openVerifiedCache({ dir }).set('new', [{ other: 1 }, row(2)]);
  expect(reader.getMany(['old', 'new'])).toEqual([survivor, [{ other: 1 }, row(2)]]);
});
