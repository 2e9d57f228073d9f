// node --expose-gc entry-bytes.js CONTENT: prints the memory that an entry takes in lru-cache, once the garbage
// has gone. lru-cache cannot know that, and the length of an object's JSON is not it.
import { idOf, keyOf, openCache } from './caches.js';
import { type ContentName, CONTENTS } from './content.js';

const ENTRIES = 5000;
/** As long as the ids of a run. */
const FIRST_ID = 50_000;

function liveBytes(): number {
  // The second waits for the first to have freed its buffers.
  globalThis.gc?.();
  globalThis.gc?.();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const name = process.argv[2] as ContentName;
const content = CONTENTS[name];
const load = (key: string): Promise<object> => Promise.resolve(content.parse(content.source(idOf(key))));

async function filledCache(): Promise<unknown> {
  const read = await openCache({ name: 'lru-cache', maxEntries: ENTRIES }, name, load);
  for (let id = FIRST_ID; id < FIRST_ID + ENTRIES; id++) await read(keyOf(id));
  return read;
}

// The first also pays for the code.
const caches = [await filledCache()];
const before = liveBytes();
caches.push(await filledCache());
console.log((liveBytes() - before) / ENTRIES);
caches.length = 0;
