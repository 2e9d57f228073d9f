// A made-up web worker, to give the monitor's picture something to show. Its traffic comes in waves.
// Arguments: the segment and the worker's number. It ends with its parent.
import { setTimeout as sleep } from 'node:timers/promises';
import { ShmCache } from 'shmcache';

const [segment = '', number = '0'] = process.argv.slice(2);
process.title = `web-${number}`;
const cache = ShmCache.attach(segment);

/** Low numbers are by far the most likely. @param {number} count @returns {number} */
const popular = (count) => Math.floor(count ** (Math.random() ** 1.5));
/** @param {number} most @returns {string} */
const filler = (most) => 'x'.repeat(Math.ceil(most * (0.2 + 0.8 * Math.random())));

/** @param {string} key @param {number} bytes @param {number} [ttl] @returns {void} */
function readThrough(key, bytes, ttl) {
  if (cache.get(key) === undefined) cache.set(key, filler(bytes), { ttl });
}

/** @returns {void} */
function serveRequest() {
  readThrough(`product:${popular(200_000)}`, 900);
  readThrough(`user:${popular(100_000)}:profile`, 400, 300_000);
  const dice = Math.random();
  if (dice < 0.1) cache.increment(`rate:client-${popular(5000)}`, 1, { ttl: 1000 });
  if (dice < 0.05) cache.set(`session:${popular(20_000)}`, { cart: [popular(99)], note: filler(500) });
  if (dice < 0.02) readThrough(`page:/category/${popular(5000)}`, 8000, 5000);
}

while (process.connected) {
  const seconds = Date.now() / 1000;
  const wave = 1 + 0.5 * Math.sin(seconds / 1.7) + 0.25 * Math.sin(seconds / 0.6);
  for (let request = 0; request < 100 * wave; request++) serveRequest();
  await cache.withLock(`order:${popular(8)}`, () => sleep(5));
  await sleep(5);
}
