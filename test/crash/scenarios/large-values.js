import { keysNamed, LARGE, PER_ZONE, put, valueOf, ZONES } from '../support/small-segment.js';

/** The least that is stored in parts, and what fills most of a zone with them. */
const IN_PARTS = 4100;
const MOST_OF_A_ZONE = 6500;

const withValue = (bytes) => (cache) => put(cache, ['large'], bytes);

/** The value is in the oldest zone, and the next write needs room. */
function reclaiming(name, bytes, { read, raises }) {
  const value = valueOf('new', 'new', LARGE);
  return {
    name,
    fill(cache) {
      withValue(bytes)(cache);
      if (read) cache.get('large');
      const inFirstZone = bytes === IN_PARTS ? 1 : 0;
      put(cache, keysNamed('filler', (ZONES - 2) * PER_ZONE + inFirstZone), LARGE);
    },
    act: (cache) => cache.set('new', value),
    writes: { new: { value } },
    raises,
  };
}

export const largeValueScenarios = [
  {
    name: 'replace a value in parts by another',
    fill: withValue(IN_PARTS),
    act: (cache) => cache.set('large', valueOf('large', 'new', IN_PARTS)),
    writes: { large: { value: valueOf('large', 'new', IN_PARTS) } },
    raises: ['sets'],
  },
  reclaiming('evict a value in parts', IN_PARTS, { raises: ['evictions'] }),
  reclaiming('keep a zone of parts in place', MOST_OF_A_ZONE, { read: true, raises: ['reclaims'] }),
];
