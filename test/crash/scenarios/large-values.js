import { keysNamed, LARGE, PER_ZONE, put, valueOf, ZONES } from '../support/small-segment.js';

/** Each part costs a score of steps. Under a key this long, a value of two is already stored in parts. */
export const LONG_KEY = 'k'.repeat(3200);
export const inTwoParts = (edition) => valueOf('large', edition, 1000);
const NEW = valueOf('new', 'new', LARGE);

export const largeValueScenarios = [
  {
    name: 'replace a value in parts by another',
    fill: (cache) => cache.set(LONG_KEY, inTwoParts('old')),
    act: (cache) => cache.set(LONG_KEY, inTwoParts('new')),
    writes: { [LONG_KEY]: { value: inTwoParts('new') } },
    raises: ['sets'],
  },
  {
    name: 'keep a zone of parts in place, and evict a value in parts',
    fill(cache) {
      put(cache, ['read'], 6500);
      cache.get('read');
      put(cache, ['ends the first zone'], 1200);
      cache.set(LONG_KEY, inTwoParts('old'));
      put(cache, keysNamed('filler', 1 + (ZONES - 3) * PER_ZONE), LARGE);
    },
    act: (cache) => cache.set('new', NEW),
    writes: { new: { value: NEW } },
    raises: ['reclaims', 'evictions'],
  },
];
