import assert from 'node:assert/strict';
import { dumpLines } from 'shmcache';
import { InputError } from '../../dist/cli/input/text.js';
import { checkDump, storeDump } from '../../dist/cli/restore/passes.js';
import { everyValue } from '../support/every-value.js';
import { openVerifiedCache } from '../support/segments.js';
import { fuzz } from './mutations.js';

const HOUR = 3_600_000;

function inputOf(text: Buffer) {
  return {
    name: 'dump',
    open: () => ({
      name: 'dump',
      bytes: (async function* () {
        yield text;
      })(),
    }),
  };
}

const dumpOf = (cache) =>
  Buffer.from(Array.from(dumpLines(cache), (line) => JSON.stringify(line)).join('\n'));

fuzz('a damaged dump is refused by its line, or restores to entries that can be dumped again', 500, () => {
  const cache = openVerifiedCache({ size: '1MiB' });
  const restore = async (text: Buffer) => {
    await checkDump(inputOf(text), {});
    return storeDump(inputOf(text), cache, {});
  };
  const samples = Object.entries(everyValue()).flatMap(([key, value], index) => {
    cache.clear();
    cache.set(key, value, [{}, { ttl: HOUR, staleTtl: HOUR }, { tags: ['a', 'é'] }][index % 3]);
    const whole = dumpOf(cache);
    // The entry alone too, so that most damage falls on it.
    return [whole, Buffer.from(whole.toString().split('\n')[1])];
  });
  return [
    samples,
    async (dump, damage) => {
      cache.clear();
      try {
        await restore(damage(dump));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        return false;
      }
      assert.equal((await restore(dumpOf(cache))).invalid, 0);
      return true;
    },
  ];
});
