// What can go wrong with the loaders of `fetch`.
import { countOf, formatCount, formatHolder, quote } from '../../format/index.js';
import { duration } from '../../format/narrow.js';
import { type Rule, warning } from './rule.js';

export const HUNG_LOAD_MS = 10_000;
/** Fewer are a hiccup. */
const REPEATED_FAILURES = 3;

export const hungLoad: Rule = ({ loads }) => {
  const [oldest, ...others] = loads.filter(({ age }) => age >= HUNG_LOAD_MS);
  if (oldest === undefined) return undefined;
  const more = others.length > 0 ? `, and ${formatCount(others.length)} more` : '';
  return warning(
    `a load has hung for ${duration(oldest.age)} in ${formatHolder(oldest.holder, 'short')}: ${quote(oldest.key)}${more}`,
    'Every fetch of that key waits for it, or gets the stale value. Give fetch a loadTimeout. To let ' +
      'another load start now, delete the key. The Processes view lists the loads in flight.',
  );
};

export const failingLoads: Rule = ({ recent: { counts, ms }, stats }) => {
  const { loads, loadFailures, loadTimeouts } = counts;
  // A refresh is tried again only once a second, so a short look sees few failures, but no success.
  const allFail = loadFailures > 0 && loadFailures >= loads && stats.loadFailures >= REPEATED_FAILURES;
  if (loadFailures < REPEATED_FAILURES && !allFail) return undefined;
  const late = loadTimeouts > 0 ? `, ${formatCount(loadTimeouts)} by timeout` : '';
  return warning(
    `loads keep failing: ${countOf(loadFailures, 'failure')} in the last ${duration(ms)}${late}`,
    'Check the source that the loaders read. Their errors go to the callers of fetch, and for a refresh to ' +
      'onError. With a staleTtl the old values are served meanwhile.',
  );
};
