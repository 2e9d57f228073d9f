// Runs the functions that peer.ts sends, one JSON line each way.
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';
import { ShmCache } from 'shmcache';

const self = { ShmCache, require: createRequire(import.meta.url), warnings: [] };
process.removeAllListeners('warning').on('warning', ({ code }) => self.warnings.push(code));

async function answer({ id, source, args }) {
  try {
    return { id, result: await (0, eval)(`(${source})`)(self, ...args) };
  } catch (error) {
    return { id, error: { code: error.code, message: error.message } };
  }
}

createInterface({ input: process.stdin }).on('line', async (line) => {
  console.log(JSON.stringify(await answer(JSON.parse(line))));
});
