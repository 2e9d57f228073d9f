// Judges the journal of workload.js: which promises were broken, and which cases the run has met.
import { KIND_NAMES, SIDES } from './values.js';
import { COUNTER_RANGE } from './workload.js';

/** What each side must have done before a run counts. */
const CASES = [
  ...KIND_NAMES.map((kind) => `read the other side's ${kind} value`),
  "incremented the other side's count",
  'took a lock that the other side released',
  "took a lock from the other side's dead holder",
  'fetched a new value that the other side loaded',
  'fetched a stale key that the other side loaded',
  "refreshed the other side's stale value",
  "loaded after the other side's loader failed",
  "loaded after the other side's loader died",
  'was killed',
];

export function judge(journal, { evicting }) {
  const problems: string[] = [];
  const unmet = new Set(SIDES.flatMap((side) => CASES.map((name) => `${side} ${name}`)));
  const lastOf = new Map(journal.map(({ worker, index }) => [worker, index]));
  const killedAt = new Map(only(journal, 'killing').map(({ worker, index }) => [worker, index]));
  const verdict = {
    evicting,
    met: ({ side }, name) => unmet.delete(`${side} ${name}`),
    report: (problem, ...records) => problems.push(`${problem}: ${JSON.stringify(records)}`),
    /** A kill is logged before it is sent, so its victim is dead only once it has logged its last. */
    isDeadAt: ({ worker }, { index }) => killedAt.get(worker) < index && lastOf.get(worker) < index,
  };

  for (const record of only(journal, 'killing')) verdict.met(record, 'was killed');
  for (const record of only(journal, 'read')) {
    if (record.detail !== record.side) verdict.met(record, `read the other side's ${record.subject} value`);
  }
  const judges = { counter: judgeCounter, lock: judgeLock, new: judgeLoads, stale: judgeLoads };
  for (const [subject, records] of groupBy(journal, ({ subject }) => subject)) {
    judges[subject?.split(':')[0]]?.(records, verdict);
  }
  return { problems, unmet: [...unmet] };
}

/**
 * Each result must come once and leave no gap. An increment that a kill cut short may leave one gap, or cost the
 * counter. After that, or after eviction, the counter starts again in a range of its own.
 */
function judgeCounter(records, { evicting, met, report }) {
  const results = only(records, 'incremented').sort((a, b) => a.detail - b.detail);
  const cutShort = only(records, 'incrementing').length - results.length;
  const ranges = groupBy(results, ({ detail }) => Math.floor(detail / COUNTER_RANGE));
  let gaps = 0;
  for (const [range, inRange] of ranges) {
    let previous = { detail: range * COUNTER_RANGE, side: inRange[0].side };
    for (const result of inRange) {
      if (result.detail === previous.detail) report('An increment was lost', previous, result);
      else gaps += result.detail - previous.detail - 1;
      if (result.side !== previous.side) met(result, "incremented the other side's count");
      previous = result;
    }
  }
  const restarts = evicting ? 0 : ranges.size - 1;
  if (gaps + restarts > cutShort) {
    report('Kills do not explain a counter', { counter: records[0].subject, gaps, restarts, cutShort });
  }
}

/** A hold is logged from after its acquire until before its release, so logged holds must not overlap. */
function judgeLock(records, { met, report, isDeadAt }) {
  let previous;
  let held = false;
  for (const record of records) {
    if (record.event === 'releasing') {
      held = false;
      continue;
    }
    if (previous) {
      const { token, previousHolderDied } = record.detail;
      const leastToken = previous.detail.token + (record.worker === previous.worker ? 0 : 1);
      if (token < leastToken) report('A token did not rise', previous, record);
      if (held && !isDeadAt(previous, record)) report('A lock had two holders', previous, record);
      else if (held && !previousHolderDied) report("A holder's death went untold", previous, record);
      if (record.side !== previous.side) {
        met(
          record,
          `took a lock ${held ? "from the other side's dead holder" : 'that the other side released'}`,
        );
      }
    }
    [previous, held] = [record, true];
  }
}

/** A key's loads must not overlap, and one that never expires is loaded again only if its value was lost. */
function judgeLoads(records, { evicting, met, report, isDeadAt }) {
  const expires = records[0].subject.startsWith('stale:');
  let last;
  let stored = false;
  for (const record of records) {
    if (record.event === 'fetched') {
      if (record.detail !== record.side) {
        met(record, `fetched a ${expires ? 'stale key' : 'new value'} that the other side loaded`);
      }
      stored ||= last?.event === 'loaded' && last.worker === record.worker;
      continue;
    }
    if (record.event === 'loading' && last) {
      const died = isDeadAt(last, record);
      if (last.event === 'loading' && !died) report('Two loaders ran at once', last, record);
      if (last.event === 'loaded' && !expires && !evicting && (stored || !died)) {
        report('A key was loaded twice', last, record);
      }
      if (record.side !== last.side) {
        if (last.event === 'loading') met(record, "loaded after the other side's loader died");
        else if (last.event === 'failed') met(record, "loaded after the other side's loader failed");
        else if (expires) met(record, "refreshed the other side's stale value");
      }
    }
    last = record;
  }
}

const only = (records, event) => records.filter((record) => record.event === event);

function groupBy(records, keyOf) {
  const groups = new Map();
  for (const record of records) {
    const key = keyOf(record);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(record);
  }
  return groups;
}
