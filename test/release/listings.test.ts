// All that a release offered is offered today. test/compatibility/public-surface.test.ts keeps the listings
// true, but `--update` would accept a removal. A release's own copy comes from git history, where no update
// reaches it.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { LISTING_NAMES, offersOf, withdrawnOffers } from './support/listings.js';
import { releases, today } from './support/releases.js';

describe.each(releases)('release $version', ({ released }) => {
  test.each(LISTING_NAMES)("its %s is a subset of today's", (name) => {
    const [theirs, ours] = [released, today].map(({ root }) =>
      readFileSync(`${root}/test/compatibility/${name}`, 'utf8'),
    );
    expect(offersOf(name, theirs).size).toBeGreaterThan(100);
    expect(withdrawnOffers(name, theirs, ours)).toEqual([]);
  });
});
