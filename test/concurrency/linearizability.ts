// Checks one key's history against a register, by the search of Wing and Gong (1993) with a memo of states seen.
//
// A call is { op, start, end, ... }. Values written are unique, so a value also stands for its version.
// Where a history has invalidations, all its values carry the tag.

/** The state after `call`, or undefined when its result is impossible in `state`. An absent key is null. */
function apply(state, { op, value, expected, result }) {
  const present = state !== null;
  const only = (condition, next) => (condition ? next : undefined);
  switch (op) {
    case 'get':
      return only(result === state, state);
    case 'set':
      return value;
    case 'add':
      return only(result === !present, present ? state : value);
    case 'delete':
      return only(result === present, null);
    case 'invalidate':
      return null;
    case 'increment':
      return only(result === (state ?? value) + 1, result);
    case 'compareAndSet':
      return only(result === (state === expected), result ? value : state);
    default:
      throw new Error(`unknown op ${op}`);
  }
}

/** `threads` holds each thread's calls in its own order. */
export function isLinearizable(threads) {
  const seen = new Set();
  const stack = [{ done: threads.map(() => 0), state: null }];
  while (stack.length > 0) {
    const { done, state } = stack.pop();
    const next = threads.map((calls, thread) => calls[done[thread]]);
    const firstEnd = Math.min(...next.map((call) => call?.end ?? Infinity));
    if (firstEnd === Infinity) return true;
    next.forEach((call, thread) => {
      // A call cannot take effect before one that had ended when it started.
      const after = call && call.start <= firstEnd ? apply(state, call) : undefined;
      if (after === undefined) return;
      const advanced = done.with(thread, done[thread] + 1);
      const id = `${advanced} ${after}`;
      if (!seen.has(id)) stack.push({ done: advanced, state: after });
      seen.add(id);
    });
  }
  return false;
}
