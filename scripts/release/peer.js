// peer.js PACKAGE DIR: the other side of cross-check.js. Reads a command a line, and answers each with a line.

import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';

const [folder, dir] = process.argv.slice(2);
const require = createRequire(`${folder}/package.json`);
/** @type {(path: string) => unknown} */
const load = (path) => require(path);
const { ShmCache } = /** @type {typeof import('../../dist/core/index.js')} */ (load('./dist/core/index.js'));
const { platformId } = /** @type {typeof import('../../dist/core/native/platform.js')} */ (
  load('./dist/core/native/platform.js')
);
const cache = ShmCache.attach('check', { dir, lockTimeout: 60_000 });

/** @type {Record<string, (argument: string) => unknown>} */
const COMMANDS = {
  platform: platformId,
  copy(key) {
    cache.set(`copy of ${key}`, cache.get(key), { ttl: cache.info(key)?.ttl });
  },
  count(times) {
    for (let done = 0; done < Number(times); done++) cache.increment('total');
  },
  increment: (key) => cache.increment(key),
  async lock(name) {
    await cache.lock(name);
  },
  writeForEver(bytes) {
    const values = [1, 2].map((fill) => Buffer.alloc(Number(bytes), fill));
    for (let turn = 0; ; turn++) cache.set('contested', values[turn % 2]);
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const [command = '', argument = ''] = line.split(' ');
  try {
    console.log((await COMMANDS[command]?.(argument)) ?? 'done');
  } catch (error) {
    console.log(/** @type {NodeJS.ErrnoException} */ (error).code ?? String(error));
  }
}
