// What must hold of a simulation's journal. Each rule gives the cases that it judged and those that broke it.
// A case that a stall of the machine has touched is not judged, since its times then say nothing of the cache.
import { DEADLINE_MS, LOAD_MS, RETRY_AFTER_MS } from './simulation.js';

/** A waiter's longest pause, and timers that are late by less than a stall. */
const SLACK_MS = 25 + 125;

export function judge({ phases, keys, events }) {
  const all = (type) => events.filter((event) => event.type === type);
  const [kills, deletes, stalls] = ['kill', 'delete', 'stall'].map(all);
  const spansOf = (type) => {
    const ends = new Map(all(`${type} end`).map(({ at, ...end }) => [end.id, { ...end, until: at }]));
    const killOf = ({ pid }) => kills.find((kill) => kill.pid === pid);
    return all(type).map((span) => ({
      ...span,
      ...(ends.get(span.id) ?? { killed: !!killOf(span), until: killOf(span)?.at ?? Infinity }),
    }));
  };
  const loads = spansOf('load').sort((a, b) => a.at - b.at);
  const calls = spansOf('call').filter(({ killed }) => !killed);

  const overlaps = (spans, from, to) => spans.some(({ at, until }) => at <= to && until >= from);
  // A process that is killed in a stall has not noted it.
  const calm = (from, to) => !overlaps(stalls, from, to) && !overlaps(kills, from, to + SLACK_MS);
  const deleted = (key, from, to) =>
    overlaps(
      deletes.filter((each) => each.key === key),
      from,
      to,
    );
  const loadsOf = (key) => loads.filter((load) => load.key === key);
  const rule = (cases, holds) => ({
    judged: cases.length,
    broken: cases.filter((each) => !holds(each)).slice(0, 3),
  });
  const successive = Object.keys(keys).flatMap((key) =>
    loadsOf(key)
      .slice(1)
      .map((next, index) => ({ key, last: loadsOf(key)[index], next })),
  );

  /** Without a timeout: two loads that run to their deadlines, and one more for each that a blow cuts short. */
  function boundOf({ key, at, until, abortAfterMs = Infinity }) {
    const cutShort = Number(overlaps(kills, at, until)) + Number(deleted(key, at, until));
    return Math.min(keys[key].timeout ?? (2 + cutShort) * DEADLINE_MS, abortAfterMs) + SLACK_MS;
  }

  /** When the loads that it has waited for, from start to end, gave it its answer. */
  function answeredAt({ key, at, until }) {
    const awaited = loadsOf(key).filter((load) => load.at > at + 1 && load.until < until && !load.refresh);
    const secondFailure = awaited.filter(({ how }) => how === 'failed')[1];
    return Math.min(
      secondFailure?.until ?? until,
      awaited.find(({ how }) => how === 'nothing')?.until ?? until,
    );
  }

  const recovered = ({ key, at, until }) =>
    phases.some(
      (phase) =>
        phase.behaviour === 'healthy' &&
        at >= phase.from + DEADLINE_MS + LOAD_MS + SLACK_MS + (keys[key].retryAfter ?? 0) &&
        Math.min(until, at + SLACK_MS) < phase.until,
    );
  const isFresh = ({ value, at }) =>
    Number(value?.split(' from ')[1]) > at - RETRY_AFTER_MS - DEADLINE_MS - LOAD_MS;

  return {
    'every call settles within its bound': rule(
      calls.filter(({ at, until }) => until === Infinity || !overlaps(stalls, at, until)),
      (call) => call.until - call.at <= boundOf(call),
    ),
    'nobody waits on after two failures, or after nothing was found': rule(
      calls.filter(({ key, at, until }) => calm(at, until) && !deleted(key, at, until)),
      (call) => call.until - answeredAt(call) <= SLACK_MS,
    ),
    'a call gets its own key, or an error that the rules allow': rule(calls, ({ key, value, error }) =>
      error === undefined
        ? (value?.startsWith(`${key} from`) ?? true)
        : ['down', 'aborted', 'TIMEOUT', 'LOAD_FAILED'].includes(error),
    ),
    'a key has one load at a time': rule(
      successive.filter(
        ({ key, last, next }) =>
          !deleted(key, last.at - SLACK_MS, next.at) && !overlaps(stalls, last.at - SLACK_MS, next.at),
      ),
      ({ last, next }) => next.at >= last.until,
    ),
    'a failed refresh is not tried again before retryAfter': rule(
      successive.filter(
        ({ key, last, next }) =>
          last.refresh &&
          last.how === 'failed' &&
          !deleted(key, last.at - SLACK_MS, next.at) &&
          calm(last.until, last.until),
      ),
      ({ last, next }) => next.at - last.until >= RETRY_AFTER_MS - 2,
    ),
    'service is back within one deadline and one load of a recovery': rule(
      calls.filter(
        (call) =>
          recovered(call) && call.abortAfterMs === undefined && calm(call.at - DEADLINE_MS, call.until),
      ),
      isFresh,
    ),
  };
}
