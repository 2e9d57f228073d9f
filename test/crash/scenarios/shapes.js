import assert from 'node:assert/strict';
import { OFFSETS, patchFile, regionOf } from '../support/file-edits.js';
import { keysNamed, put } from '../support/small-segment.js';

const KEPT = { kept: 1 };
const NEW = { first: 'new', second: { inner: 2 } };

function fill(cache) {
  put(cache, keysNamed('other', 5), 20);
  cache.set('kept', KEPT);
}

/** Whatever the victim had reserved or written, the same shapes and others can be added and read. */
function checkTableGoesOn({ survivor, reader }) {
  for (const value of [{ another: 3 }, NEW, KEPT]) {
    survivor.set('later', value);
    assert.deepEqual(reader.get('later'), value);
  }
  const { count, refusals } = reader.inspect({ sampleBuckets: 0 }).shapes;
  assert.deepEqual({ count, refusals }, { count: 4, refusals: 0 });
}

export const shapeScenarios = [
  {
    name: 'store an object of new shapes',
    fill,
    act: (cache) => cache.set('key', NEW),
    writes: { key: { value: JSON.stringify(NEW) } },
    raises: ['sets'],
    check: checkTableGoesOn,
  },
  {
    name: 'repair a damaged shape, and the size of the shape table',
    fill(cache) {
      fill(cache);
      cache.set('lost', { doomed: 1 });
    },
    edit(path, cache) {
      const { offset, bytes } = regionOf(cache, 'shapes');
      patchFile(path, offset, bytes, (region) => region.write('x', region.indexOf('doomed')));
      patchFile(path, OFFSETS.shapeBytesUsed, 4, (used) => used.fill(0));
    },
    act: (cache) => cache.verify({ repair: true }),
    damaged: ['lost'],
  },
];
