// node keyv6.js DIR: checks KeyvShm under Keyv 6, which needs a newer Node.js than the project does.

import assert from 'node:assert/strict';
import { Keyv } from 'keyv6';
import { ShmCache } from 'shmcache';
import { KeyvShm } from 'shmcache/keyv';
import { fillUntilFull } from '../../support/full.js';

const cache = ShmCache.open('test', { dir: process.argv[2], size: '4MiB' });
const open = (namespace) => new Keyv({ store: new KeyvShm(cache), namespace });
const [users, orders] = [open('users'), open('orders')];

cache.set('own', 1);
assert.equal(await users.set('a', { name: 'Ada' }, 60_000), true);
await orders.set('a', Buffer.from('bytes'));
assert.deepEqual(await open('users').get('a'), { name: 'Ada' });
assert.deepEqual(await orders.get('a'), Buffer.from('bytes'));

const { ttl } = cache.info([...cache.keys()].find((key) => key.includes('users')));
assert.ok(ttl > 0 && ttl <= 60_001, `the segment's TTL is ${ttl}`);

const entries = [
  { key: 'b', value: 0 },
  { key: 'c', value: null },
];
assert.deepEqual(await users.setMany(entries), [true, true]);
assert.deepEqual(await users.getMany(['b', 'c', 'd']), [0, null, undefined]);
assert.deepEqual(await users.hasMany(['b', 'd']), [true, false]);
assert.deepEqual(await users.deleteMany(['c', 'd']), [true, false]);
assert.deepEqual((await Array.fromAsync(users.iterator())).sort(), [
  ['a', { name: 'Ada' }],
  ['b', 0],
]);

const long = 'k'.repeat(5000);
await orders.set(long, 1);
assert.deepEqual(await orders.getMany([long, `${long}!`]), [1, undefined]);
assert.equal(new Map(await Array.fromAsync(orders.iterator())).get(long), 1);
await assert.rejects(orders.set(long, 'x'.repeat(cache.limits.maxEntryBytes)), { code: 'VALUE_TOO_LARGE' });
assert.equal(await orders.has(long), false);

await users.clear();
assert.deepEqual(await Array.fromAsync(users.iterator()), []);
assert.equal(await orders.has('a'), true);
await open(undefined).clear();
assert.equal(cache.get('own'), 1);

const small = ShmCache.open('full', { dir: process.argv[2], size: '1MiB', policy: 'none' });
fillUntilFull(small);
const full = new Keyv({ store: new KeyvShm(small) });
await assert.rejects(full.set('key', 'value'), { code: 'FULL' });
const heard = [];
full.on('error', ({ code }) => heard.push(code));
assert.deepEqual([await full.set('key', 'value'), heard], [false, ['FULL']]);

console.log('passed');
