// Long work is done in steps, and lets the event loop run once this turn's slice is used up. All such work in
// a thread shares the slice, so several jobs at once hold the loop little longer than one.
import * as timers from 'node:timers';

// Taken at once, since fake timers replace it, and a turn that they hold back would never come.
const { setImmediate } = timers;

const SLICE_MS = 2;

let sliceEndsAt: number | undefined;
let nextTurn: NodeJS.Immediate | undefined;
/** One resumes in each turn. If all did, the first would use up every slice and starve the rest. */
const pausedJobs: (() => void)[] = [];

function onNextTurn(): void {
  sliceEndsAt = undefined;
  pausedJobs.shift()?.();
  nextTurn = pausedJobs.length > 0 ? setImmediate(onNextTurn) : undefined;
}

/** A slice begins with the first such question in a turn of the event loop. */
export function isSliceOver(): boolean {
  const now = performance.now();
  if (sliceEndsAt === undefined) {
    sliceEndsAt = now + SLICE_MS;
    nextTurn ??= setImmediate(onNextTurn);
  }
  return now >= sliceEndsAt;
}

/** Resolves when the caller has a slice to itself. */
export function nextSlice(): Promise<void> {
  nextTurn ??= setImmediate(onNextTurn);
  return new Promise((resolve) => pausedJobs.push(resolve));
}

const backlog: (() => void)[] = [];

/** For short tasks that may come by the thousand. Runs them in order, and at once while the slice lasts. */
export function runInSlice(task: () => void): void {
  if (backlog.length === 0 && !isSliceOver()) return task();
  queueInSlice(task);
}

/** The same for a loop that settles promises, whose callbacks would otherwise all run after it, in one turn. */
export function queueInSlice(task: () => void): void {
  if (backlog.push(task) === 1) void workOffBacklog();
}

async function workOffBacklog(): Promise<void> {
  for (const task of backlog) {
    // Waits either way, so that the callbacks of the promises that tasks settle count against the slice.
    await (isSliceOver() ? nextSlice() : Promise.resolve());
    // On its own, so that one that throws does not stop the rest.
    queueMicrotask(task);
  }
  backlog.length = 0;
}

/** Runs `task` at once, unless it has run in this turn. All such calls then share one run in the next. */
export function oncePerTurn(task: () => void): () => void {
  let hasRun = false;
  let isDue = false;
  return function run(): void {
    isDue = hasRun;
    if (hasRun) return;
    hasRun = true;
    setImmediate(() => {
      hasRun = false;
      if (isDue) run();
    });
    task();
  };
}
